/* Target `options`: the input is COALMINE_OPTIONS, up to its first zero byte.
 *
 * A refusal must be one printable line. What is accepted must be in range, must survive
 * being written out and read again, and must not hide a wrong option that follows it.
 *
 * The input is also a file of suppressions, whose patterns must match as fnmatch has it, and
 * a series of known values. */
#include "options/options.h"
#include "driver/require.h"
#include "driver/target.h"
#include "known/choices.h"
#include "options/wildcard.h"
#include "parsers/known_options.h"
#include "report/suppressions.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LISTING_CAPACITY = 24 * 1024 };

static void check_refusal(const char *message)
{
    size_t length = strnlen(message, CM_OPTIONS_MESSAGE_CAPACITY);
    REQUIRE(length > 0 && length < CM_OPTIONS_MESSAGE_CAPACITY - 1);
    REQUIRE(strstr(message, "; it takes ") != NULL ||
            strstr(message, "; the options are ") != NULL);
    for (size_t i = 0; i < length; i++)
        REQUIRE((unsigned char)message[i] >= ' ');
}

static void check_ranges(const cm_options *options)
{
    REQUIRE(options->profile <= CM_PROFILE_GUARD);
    REQUIRE(options->format <= CM_REPORT_JSON);
    REQUIRE(options->guard_side <= CM_GUARD_BEFORE);
    REQUIRE(options->red_zone >= 16 && options->red_zone <= 4096);
    REQUIRE(options->guard_align != 0 && 16 % options->guard_align == 0);
    REQUIRE(options->stack_depth <= CM_MAX_STACK_DEPTH);
    REQUIRE(options->has_seed || options->seed == 0);
    REQUIRE(memchr(options->log_path, '\0', sizeof options->log_path) != NULL);
    REQUIRE(memchr(options->supervisor, '\0', sizeof options->supervisor) != NULL);
}

/* Written from the structure, not from the parser's table, so the two must agree. */
static void write_out(const cm_options *options, char text[LISTING_CAPACITY])
{
    static const char *const profiles[] = {"default", "debug", "guard"};
    char seed[32] = "";
    if (options->has_seed)
        snprintf(seed, sizeof seed, "seed=%" PRIu64, options->seed);
    snprintf(text, LISTING_CAPACITY,
             "wipe_limit=%zu:quarantine=%zu:red_zone=%zu:check_pairing=%d:shuffle=%d:"
             "sample_rate=%zu:guard_side=%s:guard_align=%zu:stack_depth=%u:leaks=%d:%s%s:"
             "format=%s:continue=%d:stats=%d:help=%d:%s%s:huge_pages=%d:limit=%zu:fail_rate=%zu:"
             "%s:dump=%d:keep_stderr=%d:%s%s:%s%s:snapshot_signal=%u:guard_budget=%zu:focus=%u:"
             "profile=%s",
             options->wipe_limit, options->quarantine, options->red_zone, options->check_pairing,
             options->shuffle, options->sample_rate,
             options->guard_side == CM_GUARD_AFTER ? "after" : "before", options->guard_align,
             options->stack_depth, options->leaks, options->log_path[0] != '\0' ? "log_path=" : "",
             options->log_path, options->format == CM_REPORT_TEXT ? "text" : "json",
             options->continue_after_fault, options->stats, options->help,
             options->supervisor[0] != '\0' ? "supervisor=" : "", options->supervisor,
             options->huge_pages, options->limit, options->fail_rate, seed, options->dump,
             options->keep_stderr, options->suppressions[0] != '\0' ? "suppressions=" : "",
             options->suppressions, options->only[0] != '\0' ? "only=" : "", options->only,
             options->snapshot_signal, options->guard_budget, options->focus,
             profiles[options->profile]);
}

static void describe(const cm_options *options, char listing[LISTING_CAPACITY])
{
    cm_text text = {.bytes = listing, .capacity = LISTING_CAPACITY - 1};
    cm_options_describe(options, &text);
    listing[text.length] = '\0';
}

static void check_round_trip(const cm_options *options)
{
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    char before[LISTING_CAPACITY];
    char after[LISTING_CAPACITY];
    cm_options again;
    write_out(options, before);
    REQUIRE(cm_options_parse(before, &again, message));
    write_out(&again, after);
    REQUIRE(strcmp(before, after) == 0);
    describe(options, before);
    describe(&again, after);
    REQUIRE(strcmp(before, after) == 0);
}

/* `text` is a pattern, a colon and a name. */
static void check_wildcard(char *text)
{
    enum { LONGEST = 64 }; /* fnmatch may backtrack. */
    char *colon = strchr(text, ':');
    if (colon == NULL || strlen(text) > LONGEST || strpbrk(text, "?[") != NULL)
        return;
    cm_span pattern = {text, (size_t)(colon - text)};
    for (int ends = 0; ends < 4; ends++) {
        bool from_start = ends / 2 != 0;
        bool to_end = ends % 2 != 0;
        char whole[LONGEST + 3];
        snprintf(whole, sizeof whole, "%s%.*s%s", from_start ? "" : "*", (int)pattern.length, text,
                 to_end ? "" : "*");
        REQUIRE(cm_wildcard_match(pattern, colon + 1, from_start, to_end) ==
                (fnmatch(whole, colon + 1, FNM_NOESCAPE) == 0));
    }
    if (strpbrk(text, ", \t\r\n") != NULL)
        return;
    char list[LONGEST + 16];
    snprintf(list, sizeof list, "a b, %.*s ,c d", (int)pattern.length, text);
    REQUIRE(cm_wildcard_list_match(list, colon + 1) ==
            cm_wildcard_match(pattern, colon + 1, true, true));
}

/* Whatever comes before it, a rule on a line of its own holds. */
static void check_suppressions(const char *text)
{
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    cm_text error = {.bytes = message, .capacity = sizeof message};
    cm_suppressions rules = {text, strlen(text)};
    REQUIRE(cm_suppressions_check(&rules, "file", &error) == (error.length == 0));
    for (size_t i = 0; i < error.length; i++)
        REQUIRE((unsigned char)message[i] >= ' ');
    REQUIRE(cm_suppressions_match(&rules, CM_MISUSE_LEAK, (const char *[]){"last"}, 1));
}

static char *joined(const uint8_t *data, size_t size, const char *suffix)
{
    size_t length = size > 0 ? strnlen((const char *)data, size) : 0;
    char *text = malloc(length + strlen(suffix) + 1);
    REQUIRE(text != NULL);
    if (length > 0)
        memcpy(text, data, length);
    memcpy(text + length, suffix, strlen(suffix) + 1);
    return text;
}

static void check_known_values(void)
{
    fuzz_check_known_options();
    fuzz_check_known_name();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char message[CM_OPTIONS_MESSAGE_CAPACITY];
    cm_options options;
    fuzz_check_cases(data, size, check_known_values, 15);
    char *text = joined(data, size, "");
    bool accepted = cm_options_parse(text, &options, message);
    check_wildcard(text);
    free(text);
    text = joined(data, size, "\nleak:^last$");
    check_suppressions(text);
    free(text);
    if (!accepted) {
        check_refusal(message);
        return 0;
    }
    check_ranges(&options);
    check_round_trip(&options);

    text = joined(data, size, ":no_such_option=1");
    REQUIRE(!cm_options_parse(text, &options, message));
    REQUIRE(strstr(message, "'no_such_option'") != NULL);
    free(text);
    return 0;
}
