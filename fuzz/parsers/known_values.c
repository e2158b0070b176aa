#include "parsers/known_values.h"

#include "driver/require.h"
#include "options/options.h"
#include "report/names.h"
#include "report/suppressions.h"

#include <inttypes.h>
#include <string.h>

enum { CHOICE_SIZE = 4, MOST_CHOICES = 12, ITEM_CAPACITY = 80 };

typedef enum form { FLAG, NUMBER, BYTES, WORD } form;

/* From the table in docs/running.md. `usual` is by profile. */
typedef struct known_option {
    const char *name;
    form form;
    uint64_t value;
    uint64_t least;
    uint64_t most;
    uint64_t usual[3];
    const char *words[3];
} known_option;

enum { PROFILE, LEAKS, KNOWN_OPTIONS = 19, MIB = 1 << 20 };

static void list_options(const cm_options *o, known_option list[KNOWN_OPTIONS])
{
    const known_option all[KNOWN_OPTIONS] = {
        [PROFILE] = {"profile", WORD, o->profile, 0, 2, {0, 1, 2}, {"default", "debug", "guard"}},
        [LEAKS] = {"leaks", FLAG, o->leaks, 0, 1, {0}, {0}},
        {"wipe_limit", BYTES, o->wipe_limit, 0, SIZE_MAX, {4096, SIZE_MAX, SIZE_MAX}, {0}},
        {"red_zone", BYTES, o->red_zone, 16, 4096, {32, 32, 32}, {0}},
        {"limit", BYTES, o->limit, 0, SIZE_MAX, {0}, {0}},
        {"quarantine",
         BYTES,
         o->quarantine,
         0,
         SIZE_MAX,
         {16UL * MIB, 16UL * MIB, 16UL * MIB},
         {0}},
        {"check_pairing", FLAG, o->check_pairing, 0, 1, {0, 1, 1}, {0}},
        {"shuffle", FLAG, o->shuffle, 0, 1, {0}, {0}},
        {"continue", FLAG, o->continue_after_fault, 0, 1, {0}, {0}},
        {"dump", FLAG, o->dump, 0, 1, {1, 1, 1}, {0}},
        {"stats", FLAG, o->stats, 0, 1, {0}, {0}},
        {"huge_pages", FLAG, o->huge_pages, 0, 1, {1, 1, 1}, {0}},
        {"keep_stderr", FLAG, o->keep_stderr, 0, 1, {0}, {0}},
        {"sample_rate", NUMBER, o->sample_rate, 0, UINT32_MAX, {0}, {0}},
        {"fail_rate", NUMBER, o->fail_rate, 0, UINT32_MAX, {0}, {0}},
        {"guard_budget", NUMBER, o->guard_budget, 0, UINT32_MAX, {4096, 32768, 131072}, {0}},
        {"seed", NUMBER, o->seed, 0, UINT64_MAX, {0}, {0}},
        {"guard_side", WORD, o->guard_side, 0, 1, {0}, {"after", "before"}},
        {"format", WORD, o->format, 0, 1, {0}, {"text", "json"}},
    };
    memcpy(list, all, sizeof all);
}

/* Returns the value, which may be out of range. */
static uint64_t spell(const known_option *option, const uint8_t *choice, char *text)
{
    static const char *const flags[] = {"0", "1", "off", "on", "No", "YES", "false", "True"};
    static const char *const units[] = {"", "k", "M", "G", "B", " KiB", "mb", "GiB"};
    const uint64_t edges[] = {option->least, option->least - 1, option->most, option->most + 1};
    unsigned spelling = choice[1] % 8U;
    uint64_t value = choice[3] < 192 ? (uint64_t)choice[2] << choice[3] % 32 : edges[choice[3] % 4];
    if (option->form == FLAG) {
        sprintf(text, "%s", flags[spelling]);
        return spelling % 2;
    }
    if (option->form == WORD) {
        value = choice[2] % (option->most + 1);
        sprintf(text, "%s", option->words[value]);
        return value;
    }
    bool has_unit = option->form == BYTES && value >> 32 == 0;
    if (choice[1] >= 128)
        sprintf(text, "0x%" PRIX64, value);
    else
        sprintf(text, "%" PRIu64 "%s", value, has_unit ? units[spelling] : "");
    return has_unit && choice[1] < 128 ? value << spelling % 4 * 10 : value;
}

void fuzz_check_known_options(const uint8_t *data, size_t size)
{
    known_option list[KNOWN_OPTIONS];
    list_options(&(cm_options){0}, list);
    char text[MOST_CHOICES * ITEM_CAPACITY] = "";
    uint64_t values[KNOWN_OPTIONS] = {0};
    bool given[KNOWN_OPTIONS] = {false};
    bool valid = true;
    for (size_t i = 0; i < size / CHOICE_SIZE && i < MOST_CHOICES && valid; i++) {
        const uint8_t *choice = data + i * CHOICE_SIZE;
        size_t row = choice[0] % KNOWN_OPTIONS;
        char value[ITEM_CAPACITY / 2];
        values[row] = spell(&list[row], choice, value);
        given[row] = true;
        valid = values[row] >= list[row].least && values[row] <= list[row].most;
        snprintf(text + strlen(text), ITEM_CAPACITY,
                 (choice[1] & 8) != 0 ? " %s = %s :" : "%s=%s:", list[row].name, value);
    }
    cm_options parsed;
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    REQUIRE(cm_options_parse(text, &parsed, message) == valid);
    if (!valid)
        return;
    list_options(&parsed, list);
    uint64_t profile = given[PROFILE] ? values[PROFILE] : values[LEAKS];
    for (size_t row = 0; row < KNOWN_OPTIONS; row++)
        REQUIRE(list[row].value == (given[row] ? values[row] : list[row].usual[profile]));
}

void fuzz_check_known_name(const uint8_t *data, size_t size)
{
    enum { LONGEST = 48, CAPACITY = 4 * LONGEST };
    char symbol[CAPACITY] = "_ZN";
    char known[CAPACITY] = "";
    size = size < LONGEST ? size : LONGEST;
    for (size_t at = 0, end = 0; at < size; at = ++end) {
        while (end < size && data[end] >= 'a' && data[end] <= 'z')
            end++;
        if (end == at)
            continue;
        int length = (int)(end - at);
        sprintf(symbol + strlen(symbol), "%d%.*s", length, length, data + at);
        sprintf(known + strlen(known), "%s%.*s", known[0] != '\0' ? "::" : "", length, data + at);
    }
    if (known[0] == '\0')
        return;
    sprintf(symbol + strlen(symbol), "Ei");
    char found[CAPACITY] = "";
    cm_qualified_name(symbol, &(cm_text){.bytes = found, .capacity = sizeof found - 1});
    REQUIRE(strcmp(found, known) == 0);

    char rule[2 * CAPACITY];
    cm_suppressions rules = {rule, (size_t)sprintf(rule, "leak:^%s(int)", known)};
    REQUIRE(cm_suppressions_match_overloads(&rules, CM_MISUSE_LEAK, found));
    REQUIRE(!cm_suppressions_match_overloads(&rules, CM_MISUSE_DOUBLE_FREE, found));
    sprintf(found + strlen(found), "x");
    REQUIRE(!cm_suppressions_match_overloads(&rules, CM_MISUSE_LEAK, found));
}
