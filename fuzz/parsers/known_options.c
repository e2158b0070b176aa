#include "parsers/known_options.h"

#include "driver/require.h"
#include "known/choices.h"
#include "known/forecast.h"
#include "options/options.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

enum { MOST_ITEMS = 6, VALUE_CAPACITY = CM_LOG_PATH_CAPACITY + 8, QUOTED = 64, MIB = 1 << 20 };

typedef enum form { FLAG, NUMBER, POWER, BYTES, WORD, SIGNAL, TEXT } form;

/* From the table in docs/running.md. `usual` is by profile. A text's value is its length. */
typedef struct known_option {
    const char *name;
    form form;
    uint64_t value;
    uint64_t least;
    uint64_t most;
    uint64_t usual[3];
} known_option;

enum { PROFILE, WIPE_LIMIT, QUARANTINE, RED_ZONE, SAMPLE_RATE = 6, GUARD_SIDE, GUARD_ALIGN };
enum { GUARD_BUDGET = 9, FOCUS, STACK_DEPTH, LEAKS, LOG_PATH, FORMAT, DUMP = 16, ONLY = 19 };
enum { SEED = 25, SUPERVISOR, OPTIONS = 28 };

static const char *const words[OPTIONS][3] = {[PROFILE] = {"default", "debug", "guard"},
                                              [GUARD_SIDE] = {"after", "before"},
                                              [FORMAT] = {"text", "json"}};

static void list_options(const cm_options *o, known_option list[OPTIONS])
{
    const uint64_t held = 16UL * MIB;
    const known_option all[OPTIONS] = {
        {"profile", WORD, o->profile, 0, 2, {0, 1, 2}},
        {"wipe_limit", BYTES, o->wipe_limit, 0, SIZE_MAX, {4096, SIZE_MAX, SIZE_MAX}},
        {"quarantine", BYTES, o->quarantine, 0, SIZE_MAX, {held, held, held}},
        {"red_zone", BYTES, o->red_zone, 16, 4096, {32, 32, 32}},
        {"check_pairing", FLAG, o->check_pairing, 0, 1, {0, 1, 1}},
        {"shuffle", FLAG, o->shuffle, 0, 1, {0}},
        {"sample_rate", NUMBER, o->sample_rate, 0, UINT32_MAX, {0}},
        {"guard_side", WORD, o->guard_side, 0, 1, {0}},
        {"guard_align", POWER, o->guard_align, 1, 16, {16, 16, 16}},
        {"guard_budget", NUMBER, o->guard_budget, 0, UINT32_MAX, {4096, 32768, 131072}},
        {"focus", NUMBER, o->focus, 0, UINT32_MAX, {0}},
        {"stack_depth", NUMBER, o->stack_depth, 0, 64, {16, 16, 16}},
        {"leaks", FLAG, o->leaks, 0, 1, {0}},
        {"log_path", TEXT, strlen(o->log_path), 1, 1023, {0}},
        {"format", WORD, o->format, 0, 1, {0}},
        {"continue", FLAG, o->continue_after_fault, 0, 1, {0}},
        {"dump", FLAG, o->dump, 0, 1, {1, 1, 1}},
        {"keep_stderr", FLAG, o->keep_stderr, 0, 1, {0}},
        {"suppressions", TEXT, strlen(o->suppressions), 1, 1023, {0}},
        {"only", TEXT, strlen(o->only), 1, 511, {0}},
        {"snapshot_signal", SIGNAL, o->snapshot_signal, 0, 64, {0}},
        {"stats", FLAG, o->stats, 0, 1, {0}},
        {"huge_pages", FLAG, o->huge_pages, 0, 1, {1, 1, 1}},
        {"limit", BYTES, o->limit, 0, SIZE_MAX, {0}},
        {"fail_rate", NUMBER, o->fail_rate, 0, UINT32_MAX, {0}},
        {"seed", NUMBER, o->seed, 0, UINT64_MAX, {0}},
        {"supervisor", TEXT, strlen(o->supervisor), 1, 127, {0}},
        {"help", FLAG, o->help, 0, 1, {0}},
    };
    memcpy(list, all, sizeof all);
}

static known_option known[OPTIONS];
static bool given[OPTIONS];

static const char *text_of_length(uint64_t length)
{
    static char letters[VALUE_CAPACITY];
    memset(letters, 'x', sizeof letters - 1);
    return letters + sizeof letters - 1 - length;
}

/* ---- Spelling. Each of these sets the value, and returns false if no option takes the text. ----
 */

static bool spell_number(known_option *option, char *text)
{
    static const char *const units[] = {"",    "b", " bytes", "k",   " KB", "KiB", "M",  "mb",
                                        "MiB", "G", "gb",     "GiB", "T",   "tb",  "TiB"};
    const uint64_t edges[] = {option->least, option->least - 1, option->most, option->most + 1};
    uint64_t number = fuzz_either()   ? FUZZ_ONE_OF(edges)
                      : fuzz_either() ? fuzz_pick(18)
                                      : fuzz_number();
    unsigned unit = option->form == BYTES && fuzz_either() ? fuzz_pick(FUZZ_COUNT(units)) : 0;
    /* b is also a digit. */
    if (fuzz_rarely())
        sprintf(text, "0x%" PRIX64 " %s", number, units[unit]);
    else
        sprintf(text, "%" PRIu64 "%s", number, units[unit]);
    option->value = number << unit / 3 * 10;
    return option->value >> unit / 3 * 10 == number &&
           (option->form != POWER || __builtin_popcountll(number) == 1);
}

static bool spell_nonsense(const known_option *option, char *text)
{
    static const char *const values[] = {"",
                                         "0x",
                                         "1a",
                                         "-1",
                                         "1 1",
                                         "1,x=1",
                                         "1kk",
                                         "k",
                                         "sig",
                                         "ohup",
                                         "18446744073709551616",
                                         "0x10000000000000000"};
    unsigned which = fuzz_pick(FUZZ_COUNT(values) + 2);
    sprintf(text, "%s",
            option->form == TEXT         ? ""
            : which < FUZZ_COUNT(values) ? values[which]
                                         : text_of_length(QUOTED + which % 2));
    return false;
}

static bool spell(known_option *option, char *text)
{
    static const char *const flags[] = {"0", "1", "off", "on", "No", "YES", "false", "True"};
    static const char *const signals[] = {"USR1", "SIGUSR2", "hup", "sigQuit", "URG", "WINCH"};
    static const int numbers[] = {SIGUSR1, SIGUSR2, SIGHUP, SIGQUIT, SIGURG, SIGWINCH};
    if (fuzz_pick(16) == 15)
        return spell_nonsense(option, text);
    if (option->form == FLAG) {
        sprintf(text, "%s", flags[option->value = fuzz_pick(FUZZ_COUNT(flags))]);
        option->value %= 2;
    } else if (option->form == WORD) {
        sprintf(text, "%s", words[option - known][option->value = fuzz_pick(option->most + 1)]);
    } else if (option->form == TEXT) {
        option->value = fuzz_rarely() ? option->most + fuzz_pick(2) : 1 + fuzz_pick(3);
        sprintf(text, "%s", text_of_length(option->value));
    } else if (option->form == SIGNAL && fuzz_either()) {
        unsigned which = fuzz_pick(FUZZ_COUNT(signals));
        sprintf(text, "%s", signals[which]);
        option->value = (uint64_t)numbers[which];
    } else if (option->form == BYTES && fuzz_rarely()) {
        sprintf(text, "MAX");
        option->value = SIZE_MAX;
    } else {
        return spell_number(option, text);
    }
    return true;
}

/* ---- Messages ---- */

static void foresee_choices(const known_option *option)
{
    static const char *const kinds[] = {[NUMBER] = "a whole number",
                                        [POWER] = "a power of two",
                                        [BYTES] = "a size",
                                        [SIGNAL] = "USR1, USR2, HUP, QUIT, URG, WINCH or a number",
                                        [TEXT] = "text"};
    const char *const *own = words[option - known];
    if (option->form == FLAG)
        fuzz_foresee("0 or 1");
    else if (option->form == WORD && option->most == 1)
        fuzz_foresee("%s or %s", own[0], own[1]);
    else if (option->form == WORD)
        fuzz_foresee("%s, %s or %s", own[0], own[1], own[2]);
    else if (option->most == UINT64_MAX)
        fuzz_foresee("%s from 0 to 2^64 - 1", kinds[option->form]);
    else
        fuzz_foresee("%s from %" PRIu64 " to %" PRIu64, kinds[option->form], option->least,
                     option->most);
    fuzz_foresee("%s", option->form == BYTES  ? " bytes, with K, M or G if you like"
                       : option->form == TEXT ? " bytes long"
                                              : "");
}

static void foresee_refusal(const known_option *option, char *value)
{
    size_t length = strlen(value);
    length -= length > 0 && value[length - 1] == ' ';
    fuzz_foresee("bad value '%.*s%s' for %s; it takes ", (int)(length < QUOTED ? length : QUOTED),
                 value, length > QUOTED ? "..." : "", option->name);
    foresee_choices(option);
    fuzz_foresee(". %s", strchr(value, '=') != NULL ? "Separate options with ':'." : FUZZ_WORDS);
}

static void check_unknown_name(void)
{
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    cm_options parsed;
    REQUIRE(!cm_options_parse("\x7f=1", &parsed, message));
    fuzz_foresee("unknown option '\\x7f'; the options are ");
    for (size_t row = 0; row < OPTIONS; row++)
        fuzz_foresee("%s%s", known[row].name, row < OPTIONS - 1 ? ", " : ".");
    fuzz_expect_forecast(message);
}

static void check_listing(const cm_options *parsed)
{
    static char listing[16 << 10];
    for (const known_option *option = known; option < known + OPTIONS; option++) {
        fuzz_foresee("  %s=", option->name);
        if (option->form == TEXT || option->form == WORD)
            fuzz_foresee("%s", option->form == TEXT ? text_of_length(option->value)
                                                    : words[option - known][option->value]);
        else if (option->form == BYTES && option->value == SIZE_MAX)
            fuzz_foresee("max");
        else if (option != &known[SEED] || given[SEED])
            fuzz_foresee("%" PRIu64, option->value);
        fuzz_foresee("\n      " FUZZ_WORDS "\n      Takes ");
        foresee_choices(option);
        fuzz_foresee(".\n");
    }
    cm_text text = {.bytes = listing, .capacity = sizeof listing - 1};
    cm_options_describe(parsed, &text);
    listing[text.length] = '\0';
    fuzz_expect_forecast(listing);
}

/* ---- Options beside each other ---- */

static void note_idle(const char *sentence, void *idle)
{
    for (size_t row = 0; row < OPTIONS; row++)
        if (strstr(sentence, known[row].name) == sentence)
            *(uint32_t *)idle += UINT32_C(1) << row;
}

static void check_idle(const cm_options *parsed)
{
    bool plain = known[PROFILE].value == CM_PROFILE_DEFAULT;
    bool guards = !plain || known[SAMPLE_RATE].value != 0;
    const bool idle[OPTIONS] = {[WIPE_LIMIT] = !plain && known[WIPE_LIMIT].value != SIZE_MAX,
                                [QUARANTINE] = plain,
                                [RED_ZONE] = plain,
                                [SAMPLE_RATE] = known[PROFILE].value == CM_PROFILE_GUARD &&
                                                known[SAMPLE_RATE].value != 0,
                                [GUARD_SIDE] = !guards,
                                [GUARD_ALIGN] = !guards,
                                [GUARD_BUDGET] = !guards && known[GUARD_BUDGET].value != 0,
                                [FOCUS] = plain && known[FOCUS].value != 0,
                                [STACK_DEPTH] = !guards && known[STACK_DEPTH].value != 0};
    uint32_t said = 0;
    cm_options_find_idle(parsed, note_idle, &said);
    for (size_t row = 0; row < OPTIONS; row++)
        REQUIRE((said >> row & 1) == (given[row] && idle[row]));
}

/* A program that `only` leaves out keeps just what says where its reports go, and how. */
static void check_narrowing(cm_options *parsed)
{
    cm_options_narrow(parsed, "xx");
    bool left_out = given[ONLY] && known[ONLY].value != 2;
    known_option found[OPTIONS];
    list_options(parsed, found);
    REQUIRE(parsed->unchecked == left_out);
    for (size_t row = 0; row < OPTIONS; row++) {
        bool stays =
            !left_out || row == LOG_PATH || row == FORMAT || row == DUMP || row == SUPERVISOR;
        REQUIRE(found[row].value == (stays ? known[row].value : known[row].usual[0]));
    }
}

static bool add_item(char *end)
{
    static const size_t frequent[] = {PROFILE, SAMPLE_RATE, LEAKS, ONLY};
    size_t row = fuzz_pick(4) == 0 ? FUZZ_ONE_OF(frequent) : fuzz_pick(OPTIONS);
    known_option *option = &known[row];
    char value[VALUE_CAPACITY];
    bool valid =
        spell(option, value) && option->value >= option->least && option->value <= option->most;
    given[row] = true;
    if (!valid)
        foresee_refusal(option, value);
    if (valid && option->form == FLAG && option->value == 1 && fuzz_either())
        sprintf(end, "%s:", option->name);
    else if (value[0] == '\0' && option->form != FLAG && fuzz_either())
        sprintf(end, "%s", option->name);
    else
        sprintf(end, fuzz_rarely() ? "\t%s = %s\r\n: :" : "%s=%s:", option->name, value);
    bool shouts = fuzz_rarely();
    for (; shouts && *end != '=' && *end != '\0'; end++)
        *end = (char)toupper(*end);
    return valid;
}

void fuzz_check_known_options(void)
{
    static const cm_options blank;
    char text[MOST_ITEMS * (VALUE_CAPACITY + 32)] = "";
    list_options(&blank, known);
    memset(given, 0, sizeof given);
    bool valid = true;
    for (unsigned items = fuzz_pick(MOST_ITEMS + 1); items > 0 && valid; items--)
        valid = add_item(text + strlen(text));
    cm_options parsed;
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    memset(message, 'x', sizeof message);
    REQUIRE(cm_options_parse(text[0] != '\0' ? text : NULL, &parsed, message) == valid);
    fuzz_expect_forecast(message);
    if (!valid) {
        check_unknown_name();
        return;
    }
    uint64_t profile = given[PROFILE] ? known[PROFILE].value : known[LEAKS].value;
    for (size_t row = 0; row < OPTIONS; row++)
        known[row].value = given[row] ? known[row].value : known[row].usual[profile];
    if (!given[STACK_DEPTH] && known[LEAKS].value != 0)
        known[STACK_DEPTH].value = 30;
    REQUIRE(parsed.has_seed == given[SEED]);
    check_idle(&parsed);
    if (fuzz_rarely())
        check_listing(&parsed);
    check_narrowing(&parsed);
}
