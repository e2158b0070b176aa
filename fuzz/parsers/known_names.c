/* Names are mangled as section 5.1 of the Itanium C++ ABI has it. */
#include "driver/require.h"
#include "known/choices.h"
#include "parsers/known_options.h"
#include "report/names.h"
#include "report/suppressions.h"

#include <string.h>

enum { CAPACITY = 256, MOST_PARTS = 4 };

static char symbol[CAPACITY];
static char name[CAPACITY];

static void add(const char *mangled, const char *plain)
{
    sprintf(symbol + strlen(symbol), "%s", mangled);
    if (plain != NULL)
        sprintf(name + strlen(name), "%s%s", name[0] != '\0' ? "::" : "", plain);
}

static void make_name(void)
{
    static const char *const qualifiers[] = {"N", "NK", "NVK", "NR", "NO"};
    static const char *const parts[][2] = {{"1a", "a"},
                                           {"9ninebytes", "ninebytes"},
                                           {"10Dozen_less", "Dozen_less"},
                                           {"L6hidden", "hidden"},
                                           {"12_GLOBAL__N_1", "(anonymous namespace)"}};
    bool nested = !fuzz_rarely();
    sprintf(symbol, "_Z%s", nested ? FUZZ_ONE_OF(qualifiers) : "");
    name[0] = '\0';
    if (fuzz_rarely())
        add("St", "std");
    size_t last = 0;
    for (unsigned count = nested ? 1 + fuzz_pick(MOST_PARTS) : 1; count > 0; count--) {
        last = fuzz_pick(FUZZ_COUNT(parts) - (count == 1));
        add(parts[last][0], parts[last][1]);
    }
    char destructor[32];
    sprintf(destructor, "~%s", parts[last][1]);
    unsigned ending = nested ? fuzz_pick(5) : 4;
    /* The fourth is cut short. The last is followed by the class of a parameter. */
    const char *const endings[][2] = {
        {"Ei", NULL}, {"C2Ev", destructor + 1}, {"D1Ev", destructor}, {"4cut", NULL}, {NULL, NULL}};
    add(ending < 4 ? endings[ending][0] : nested ? "E3Big" : "3Big", endings[ending][1]);
}

static bool matches(const char *before, const char *after, cm_misuse kind, const char *candidate)
{
    char rule[2 * CAPACITY];
    int length = sprintf(rule, "%s%s%s", before, name, after);
    return cm_suppressions_match_overloads(&(cm_suppressions){rule, (size_t)length}, kind,
                                           candidate);
}

void fuzz_check_known_name(void)
{
    make_name();
    char found[CAPACITY + 2] = "x";
    cm_qualified_name(symbol + 1, &(cm_text){.bytes = found, .capacity = sizeof found});
    cm_qualified_name(symbol, &(cm_text){.bytes = found + 1, .capacity = CAPACITY});
    REQUIRE(found[0] == 'x' && strcmp(found + 1, name) == 0);

    REQUIRE(matches("leak:^", "(int)", CM_MISUSE_LEAK, name));
    REQUIRE(matches("memory-leak:", "(", CM_MISUSE_LEAK, found));
    REQUIRE(!matches("leak:^", "(int)", CM_MISUSE_LEAK, found));
    REQUIRE(!matches("leak:^", "(int)", CM_MISUSE_DOUBLE_FREE, name));
    REQUIRE(!matches("leak:^", "", CM_MISUSE_LEAK, name));
    REQUIRE(!matches("leak:", "*(int)", CM_MISUSE_LEAK, name));
    REQUIRE(!matches("leak:(", ")", CM_MISUSE_LEAK, name));
    sprintf(found + strlen(found), "x");
    REQUIRE(!matches("leak:^", "(int)", CM_MISUSE_LEAK, found + 1));
}
