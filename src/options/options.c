/* One table drives the parser, its error messages and `help`. */
#include "options/options.h"

#include <signal.h>
#include <string.h>

#include "options/wildcard.h"
#include "text/scan.h"

/* Suppressions written for LeakSanitizer may name any of the 30 frames that it keeps. */
enum { DEFAULT_STACK_DEPTH = 16, LEAK_STACK_DEPTH = 30, QUOTED_BYTES = 64 };

typedef enum option_type { FLAG, CHOICE, NUMBER, POWER_OF_TWO, BYTES, STRING, SIGNAL } option_type;

typedef struct option {
    const char *name;
    option_type type;
    size_t offset;
    size_t width;
    uint64_t least;
    uint64_t most;
    const char *const *choices; /* In the order of the enumeration; ends with NULL. */
    const char *meaning;
} option;

static const char *const profiles[] = {"default", "debug", "guard", NULL};
static const char *const sides[] = {"after", "before", NULL};
static const char *const formats[] = {"text", "json", NULL};
static const char *const flag_words[] = {"0", "1", "false", "true", "off", "on", "no", "yes", NULL};

#define FIELD(member) offsetof(cm_options, member), sizeof(((cm_options *)NULL)->member)

static const option table[] = {
    {"profile", CHOICE, FIELD(profile), 0, 0, profiles, "The set of checks to start from."},
    {"wipe_limit", BYTES, FIELD(wipe_limit), 0, SIZE_MAX, NULL,
     "How much of a freed block is wiped."},
    {"quarantine", BYTES, FIELD(quarantine), 0, SIZE_MAX, NULL,
     "Freed memory that debug and guard hold back from reuse."},
    {"red_zone", BYTES, FIELD(red_zone), 16, 4096, NULL,
     "Checked bytes on each side of a block under debug."},
    {"check_pairing", FLAG, FIELD(check_pairing), 0, 0, NULL,
     "Report new paired with free, and a sized free with the wrong size."},
    {"shuffle", FLAG, FIELD(shuffle), 0, 0, NULL, "Hand out small blocks in random order."},
    {"sample_rate", NUMBER, FIELD(sample_rate), 0, UINT32_MAX, NULL,
     "Put one block in N against a guard page; 0 for none."},
    {"guard_side", CHOICE, FIELD(guard_side), 0, 0, sides,
     "The side of a guarded block that touches its guard page."},
    {"guard_align", POWER_OF_TWO, FIELD(guard_align), 1, 16, NULL,
     "Alignment of guarded blocks; 1 leaves no gap before the guard page."},
    {"guard_budget", NUMBER, FIELD(guard_budget), 0, UINT32_MAX, NULL,
     "The most blocks that lie against a guard page at once; 0 for none."},
    {"focus", NUMBER, FIELD(focus), 0, UINT32_MAX, NULL,
     "Guard every block of this site, which a report names, with no gap; 0 for none."},
    {"stack_depth", NUMBER, FIELD(stack_depth), 0, CM_MAX_STACK_DEPTH, NULL,
     "Frames kept for each allocation and free; 0 turns all stacks off."},
    {"leaks", FLAG, FIELD(leaks), 0, 0, NULL,
     "List unreachable blocks at exit. Selects debug unless a profile is named."},
    {"log_path", STRING, FIELD(log_path), 0, 0, NULL,
     "Append reports to this file instead of stderr; %p is the process id."},
    {"format", CHOICE, FIELD(format), 0, 0, formats,
     "Reports as text, or as one JSON object a line."},
    {"continue", FLAG, FIELD(continue_after_fault), 0, 0, NULL,
     "Go on after a report instead of aborting."},
    {"dump", FLAG, FIELD(dump), 0, 0, NULL, "Show the bytes around a fault, which may be private."},
    {"keep_stderr", FLAG, FIELD(keep_stderr), 0, 0, NULL,
     "Report to a copy of stderr from start-up, whatever the program does with its own."},
    {"suppressions", STRING, FIELD(suppressions), 0, 0, NULL,
     "A file of KIND:PATTERN lines, for findings that are not to be reported."},
    {"only", STRING, FIELD(only), 0, 0, NULL,
     "Check only programs whose name matches one of these patterns, with commas between."},
    {"snapshot_signal", SIGNAL, FIELD(snapshot_signal), 0, 64, NULL,
     "List the live blocks and the leaks whenever this signal arrives; 0 for none."},
    {"stats", FLAG, FIELD(stats), 0, 0, NULL, "Print the heap's totals at exit."},
    {"huge_pages", FLAG, FIELD(huge_pages), 0, 0, NULL,
     "Ask for transparent huge pages once the heap is large."},
    {"limit", BYTES, FIELD(limit), 0, SIZE_MAX, NULL,
     "Fail requests that would take the live bytes past this; 0 for no cap."},
    {"fail_rate", NUMBER, FIELD(fail_rate), 0, UINT32_MAX, NULL,
     "Fail one request in N, at random; 0 for none."},
    {"seed", NUMBER, FIELD(seed), 0, UINT64_MAX, NULL,
     "Fix the keys and every random choice. For tests only."},
    {"supervisor", STRING, FIELD(supervisor), 0, 0, NULL,
     "Set by `coalmine run`: how to reach it."},
    {"help", FLAG, FIELD(help), 0, 0, NULL, "Print this list, then run the program."},
};
enum { OPTION_COUNT = sizeof table / sizeof table[0] };
_Static_assert(OPTION_COUNT <= 64, "each has a bit in `given`");

static cm_options profile_values(cm_profile profile)
{
    static const size_t guard_budgets[] = {
        [CM_PROFILE_DEFAULT] = 4096, [CM_PROFILE_DEBUG] = 32768, [CM_PROFILE_GUARD] = 131072};
    bool thorough = profile != CM_PROFILE_DEFAULT;
    return (cm_options){
        .profile = profile,
        .wipe_limit = thorough ? SIZE_MAX : 4096,
        .quarantine = (size_t)16 << 20,
        .red_zone = 32,
        .check_pairing = thorough,
        .guard_align = 16,
        .guard_budget = guard_budgets[profile],
        .stack_depth = DEFAULT_STACK_DEPTH,
        .dump = true,
        .huge_pages = true,
    };
}

/* ---- Fields ---- */

static void store(cm_options *options, const option *entry, uint64_t value)
{
    char *field = (char *)options + entry->offset;
    uint32_t narrow = (uint32_t)value;
    if (entry->type == FLAG)
        *(bool *)field = value != 0;
    else if (entry->width == sizeof narrow)
        memcpy(field, &narrow, sizeof narrow);
    else
        memcpy(field, &value, sizeof value);
}

static uint64_t load(const cm_options *options, const option *entry)
{
    const char *field = (const char *)options + entry->offset;
    if (entry->type == FLAG)
        return *(const bool *)field;
    if (entry->width == sizeof(uint32_t)) {
        uint32_t narrow = 0;
        memcpy(&narrow, field, sizeof narrow);
        return narrow;
    }
    uint64_t value = 0;
    memcpy(&value, field, sizeof value);
    return value;
}

/* ---- Values ---- */

static bool parse_signal(cm_span text, uint64_t *number)
{
    static const char *const names[] = {"usr1", "usr2", "hup", "quit", "urg", "winch", NULL};
    static const int numbers[] = {SIGUSR1, SIGUSR2, SIGHUP, SIGQUIT, SIGURG, SIGWINCH};
    size_t prefix = text.length > 3 && cm_spells((cm_span){text.bytes, 3}, "sig") ? 3 : 0;
    if (!cm_scan_word((cm_span){text.bytes + prefix, text.length - prefix}, names, number))
        return false;
    *number = (uint64_t)numbers[*number];
    return true;
}

static bool parse_value(const option *entry, cm_span text, uint64_t *value)
{
    if (entry->type == SIGNAL && parse_signal(text, value))
        return true;
    if (entry->type == CHOICE)
        return cm_scan_word(text, entry->choices, value);
    if (entry->type == FLAG) {
        bool known = cm_scan_word(text, flag_words, value);
        *value %= 2;
        return known;
    }
    bool parsed = entry->type == BYTES ? cm_scan_size(text, value) : cm_scan_number(text, value);
    return parsed && *value >= entry->least && *value <= entry->most &&
           (entry->type != POWER_OF_TWO || (*value & (*value - 1)) == 0);
}

static bool assign(cm_options *options, const option *entry, cm_span text)
{
    if (entry->type == STRING) {
        char *field = (char *)options + entry->offset;
        if (text.length == 0 || text.length >= entry->width)
            return false;
        memset(field, 0, entry->width);
        memcpy(field, text.bytes, text.length);
        return true;
    }
    uint64_t value = 0;
    if (!parse_value(entry, text, &value))
        return false;
    store(options, entry, value);
    return true;
}

/* ---- Messages ---- */

static void add_quoted(cm_text *message, cm_span text)
{
    bool cut = text.length > QUOTED_BYTES;
    cm_text_char(message, '\'');
    cm_text_foreign(message, text.bytes, cut ? QUOTED_BYTES : text.length);
    cm_text_add(message, cut ? "...'" : "'");
}

static void add_range(cm_text *text, const char *what, uint64_t least, uint64_t most)
{
    cm_text_add(text, what);
    cm_text_add(text, " from ");
    cm_text_unsigned(text, least);
    cm_text_add(text, " to ");
    if (most == UINT64_MAX)
        cm_text_add(text, "2^64 - 1");
    else
        cm_text_unsigned(text, most);
}

static void add_choices(cm_text *text, const option *entry)
{
    switch (entry->type) {
    case FLAG:
        cm_text_add(text, "0 or 1");
        break;
    case CHOICE:
        for (const char *const *choice = entry->choices; *choice != NULL; choice++) {
            if (choice != entry->choices)
                cm_text_add(text, choice[1] == NULL ? " or " : ", ");
            cm_text_add(text, *choice);
        }
        break;
    case NUMBER:
        add_range(text, "a whole number", entry->least, entry->most);
        break;
    case POWER_OF_TWO:
        add_range(text, "a power of two", entry->least, entry->most);
        break;
    case BYTES:
        add_range(text, "a size", entry->least, entry->most);
        cm_text_add(text, " bytes, with K, M or G if you like");
        break;
    case SIGNAL:
        add_range(text, "USR1, USR2, HUP, QUIT, URG, WINCH or a number", entry->least, entry->most);
        break;
    case STRING:
        add_range(text, "text", 1, entry->width - 1);
        cm_text_add(text, " bytes long");
        break;
    }
}

static void explain_name(cm_text *message, cm_span name)
{
    cm_text_add(message, "unknown option ");
    add_quoted(message, name);
    cm_text_add(message, "; the options are ");
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        cm_text_add(message, table[i].name);
        cm_text_add(message, i + 1 < OPTION_COUNT ? ", " : ".");
    }
}

static void explain_value(cm_text *message, const option *entry, cm_span value)
{
    cm_text_add(message, "bad value ");
    add_quoted(message, value);
    cm_text_add(message, " for ");
    cm_text_add(message, entry->name);
    cm_text_add(message, "; it takes ");
    add_choices(message, entry);
    cm_text_add(message, ". ");
    if (memchr(value.bytes, '=', value.length) != NULL)
        cm_text_add(message, "Separate options with ':'.");
    else
        cm_text_add(message, entry->meaning);
}

void cm_options_describe(const cm_options *options, cm_text *text)
{
    for (const option *entry = table; entry < table + OPTION_COUNT; entry++) {
        const char *field = (const char *)options + entry->offset;
        cm_text_add(text, "  ");
        cm_text_add(text, entry->name);
        cm_text_char(text, '=');
        if (entry->type == STRING)
            cm_text_foreign(text, field, strlen(field));
        else if (entry->type == CHOICE)
            cm_text_add(text, entry->choices[load(options, entry)]);
        else if (entry->type == BYTES && load(options, entry) == SIZE_MAX)
            cm_text_add(text, "max");
        else if (entry->offset != offsetof(cm_options, seed) || options->has_seed)
            cm_text_unsigned(text, load(options, entry));
        cm_text_add(text, "\n      ");
        cm_text_add(text, entry->meaning);
        cm_text_add(text, "\n      Takes ");
        add_choices(text, entry);
        cm_text_add(text, ".\n");
    }
}

/* ---- The list ---- */

/* Sets one `name=value` and marks the option as given. A flag's bare name sets it. */
static bool apply_item(cm_span item, cm_options *options, cm_text *message)
{
    const char *end = item.bytes + item.length;
    const char *equals = memchr(item.bytes, '=', item.length);
    cm_span name = cm_trimmed(item.bytes, equals != NULL ? equals : end);
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        if (!cm_spells(name, table[i].name))
            continue;
        cm_span value = cm_trimmed(equals != NULL ? equals + 1 : end, end);
        if (equals == NULL && table[i].type == FLAG)
            value = (cm_span){"1", 1};
        options->given |= UINT64_C(1) << i;
        bool valid = assign(options, &table[i], value);
        if (!valid)
            explain_value(message, &table[i], value);
        return valid;
    }
    explain_name(message, name);
    return false;
}

static bool apply_list(const char *text, cm_options *options, cm_text *message)
{
    while (*text != '\0') {
        const char *end = text + strcspn(text, ":");
        cm_span item = cm_trimmed(text, end);
        if (item.length > 0 && !apply_item(item, options, message))
            return false;
        text = *end == ':' ? end + 1 : end;
    }
    return true;
}

static bool was_given(const cm_options *options, size_t offset)
{
    for (size_t i = 0; i < OPTION_COUNT; i++)
        if (table[i].offset == offset)
            return (options->given >> i & 1) != 0;
    return false;
}

bool cm_options_parse(const char *text, cm_options *options,
                      char message[CM_OPTIONS_MESSAGE_CAPACITY])
{
    cm_text error = {.bytes = message, .capacity = CM_OPTIONS_MESSAGE_CAPACITY - 1};
    *options = profile_values(CM_PROFILE_DEFAULT);
    if (text == NULL)
        text = "";

    /* The first pass finds the profile; the second lays the rest over it. */
    bool valid = apply_list(text, options, &error);
    if (valid) {
        bool implied = options->leaks && !was_given(options, offsetof(cm_options, profile));
        uint32_t depth = options->leaks ? LEAK_STACK_DEPTH : DEFAULT_STACK_DEPTH;
        *options = profile_values(implied ? CM_PROFILE_DEBUG : options->profile);
        options->stack_depth = depth;
        valid = apply_list(text, options, &error);
        options->has_seed = was_given(options, offsetof(cm_options, seed));
    }
    message[error.length] = '\0';
    return valid;
}

/* ---- Options beside each other ---- */

void cm_options_find_idle(const cm_options *options,
                          void (*say)(const char *sentence, void *context), void *context)
{
    bool plain = options->profile == CM_PROFILE_DEFAULT;
    bool unsampled = options->sample_rate == 0;
    bool unguarded = plain && unsampled;
    const struct {
        size_t offset;
        bool idle;
        const char *sentence;
    } rows[] = {
        {offsetof(cm_options, quarantine), plain,
         "quarantine has no effect under profile=default; it is for debug and guard"},
        {offsetof(cm_options, red_zone), plain,
         "red_zone has no effect under profile=default; it is for debug"},
        {offsetof(cm_options, stack_depth), plain && unsampled && options->stack_depth != 0,
         "stack_depth has no effect under profile=default without sample_rate, unless it is 0"},
        {offsetof(cm_options, guard_side), unguarded,
         "guard_side has no effect under profile=default without sample_rate"},
        {offsetof(cm_options, guard_align), unguarded,
         "guard_align has no effect under profile=default without sample_rate"},
        {offsetof(cm_options, guard_budget), unguarded && options->guard_budget != 0,
         "guard_budget has no effect under profile=default without sample_rate"},
        {offsetof(cm_options, focus), plain && options->focus != 0,
         "focus has no effect under profile=default; it is for debug and guard"},
        {offsetof(cm_options, sample_rate), options->profile == CM_PROFILE_GUARD && !unsampled,
         "sample_rate has no effect under profile=guard, which guards every block that it can"},
        {offsetof(cm_options, wipe_limit), !plain && options->wipe_limit != SIZE_MAX,
         "wipe_limit has no effect under debug and guard, but on blocks of 1 MiB or more"},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
        if (rows[i].idle && was_given(options, rows[i].offset))
            say(rows[i].sentence, context);
}

void cm_options_narrow(cm_options *options, const char *program)
{
    if (options->only[0] == '\0' || cm_wildcard_list_match(options->only, program))
        return;
    cm_options plain = profile_values(CM_PROFILE_DEFAULT);
    plain.unchecked = true;
    /* An access to a guard page is fatal even here, and is reported like any other. */
    plain.format = options->format;
    plain.dump = options->dump;
    memcpy(plain.log_path, options->log_path, sizeof plain.log_path);
    memcpy(plain.supervisor, options->supervisor, sizeof plain.supervisor);
    *options = plain;
}
