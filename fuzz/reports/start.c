/* Start-up, with options that are known to be sound, idle or wrong. */
#include "driver/require.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "known/forecast.h"
#include "known/kind_names.h"
#include "os/scratch.h"
#include "reports/scene.h"

#include <errno.h>
#include <unistd.h>

#define REFUSAL "coalmine: COALMINE_OPTIONS: "

static char text[4 * CM_LOG_PATH_CAPACITY];

static bool add_if(bool wanted, const char *name, const char *value)
{
    if (wanted)
        sprintf(text + strlen(text), "%s=%s:", name, value);
    return wanted;
}

static void load(const void *unused)
{
    (void)unused;
    cm_options_load(text, &scene.options);
}

static void expect_ending(scene_ending ending)
{
    REQUIRE(scene_play(load, NULL) == ending);
    wording_expect_in(SCENE_STDERR);
}

static void check_sound_options(void)
{
    bool debugs = add_if(fuzz_either(), "profile", "debug");
    bool samples = add_if(fuzz_either(), "sample_rate", "9");
    bool has_stacks = !add_if(fuzz_either(), "stack_depth", "0");
    add_if(has_stacks && debugs && fuzz_either(), "stack_depth", "1");
    bool prints_at_exit = add_if(fuzz_either(), debugs ? "leaks" : "stats", "1");
    bool keeps_stderr = add_if(fuzz_either(), "keep_stderr", "1");
    bool supervised = add_if(fuzz_rarely(), "supervisor", "s");
    bool logs = add_if(fuzz_rarely(), "log_path", "/");
    if (add_if(!logs && fuzz_either(), "red_zone", "64") && !debugs && !supervised)
        wording_foresee_notice("red_zone has no effect " FUZZ_WORDS);
    static const char *const paths[] = {"/bin/x", "x", "./yes", "/x/other", NULL};
    size_t path = fuzz_pick(FUZZ_COUNT(paths));
    scene.path_at_exec = paths[path];
    bool unchecked =
        add_if(strstr(text, "red_zone") == NULL && fuzz_either(), "only", "x,y*") && path > 2;
    expect_ending(SCENE_RETURNED);

    REQUIRE(scene.options.unchecked == unchecked);
    REQUIRE((scene.options.log_path[0] != '\0') == logs);
    REQUIRE((scene.options.supervisor[0] != '\0') == supervised);
    cm_stderr_copy copy = prints_at_exit && !logs && !supervised ? CM_COPY_SPARE : CM_COPY_NONE;
    REQUIRE(scene.stderr_copy == (unchecked ? CM_COPY_NONE : keeps_stderr ? CM_COPY_ONLY : copy));
    if (unchecked || !has_stacks || (!debugs && !samples))
        REQUIRE(scene.unwinding == SCENE_NO_UNWINDING);
    else
        REQUIRE(scene.unwinding == (debugs ? SCENE_UNWINDING : SCENE_SAMPLING));
}

static void check_log_path(void)
{
    static const char *const paths[] = {"log",  "x",          "/proc/log",
                                        "/log", "/no/%p/log", "/no/\t/log"};
    char folder[CM_LOG_PATH_CAPACITY] = "";
    char path[CM_LOG_PATH_CAPACITY] = "";
    REQUIRE(getcwd(folder, sizeof folder) != NULL);
    size_t room = sizeof path - 1 - strlen(folder) - 1;
    if (fuzz_either())
        sprintf(path, "%s", FUZZ_ONE_OF(paths));
    else
        memset(path, 'x', room + fuzz_pick(2));
    add_if(true, "log_path", path);
    if (strchr(path, '\t') != NULL) {
        fuzz_foresee(REFUSAL FUZZ_WORDS ": /no/\\x09\n");
        expect_ending(SCENE_REFUSED);
        return;
    }
    expect_ending(SCENE_RETURNED);
    if (path[0] != '/' && strlen(path) <= room)
        fuzz_foresee("%s/", folder);
    fuzz_foresee("%s", path);
    fuzz_expect_forecast(scene.options.log_path);
}

/* The third line, however lines end. */
static void foresee_bad_rule(const char *path, const char *rule)
{
    fuzz_foresee("%s:3: bad suppression '%.80s'; write KIND:PATTERN, where KIND is one of ", path,
                 rule);
    for (cm_misuse kind = CM_MISUSE_FIRST; kind < CM_MISUSE_END; kind++)
        fuzz_foresee("%s%s", kind == CM_MISUSE_LEAK ? "leak" : fuzz_kind_name(kind),
                     kind + 1 < CM_MISUSE_END ? ", " : "\n");
}

static void check_suppressions(void)
{
    enum {
        SOUND,
        LARGEST,
        TOO_LARGE,
        MISSING,
        FORBIDDEN,
        UNREADABLE,
        FOLDER,
        WIDE,
        NO_PATTERN,
        LONG_WORD,
        CASES
    };
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    static const char *const problems[] = {[TOO_LARGE] = "4 MiB",
                                           [MISSING] = "no such file",
                                           [FORBIDDEN] = "permission denied",
                                           [UNREADABLE] = "opening it failed",
                                           [FOLDER] = "not a regular file"};
    unsigned which = fuzz_pick(CASES);
    const char *end = FUZZ_ONE_OF(line_ends);
    const char *mark = fuzz_either() ? "\xEF\xBB\xBF" : "";
    char rule[100] = "leak:";
    if (which == LONG_WORD)
        memset(rule, 'w', 79 + fuzz_pick(3));
    char rules[256];
    int length = sprintf(rules, "%s # A comment%s%s%s%s", mark, end, end, mark,
                         which >= NO_PATTERN ? rule : "crash : x");
    length = which == SOUND && fuzz_either() ? 0 : length;
    scene.error_of_open = which == FORBIDDEN ? EACCES : which == UNREADABLE ? EIO : 0;
    int file = fuzz_file_with(rules, (size_t)length + (which == WIDE));
    if (which == LARGEST || which == TOO_LARGE)
        REQUIRE(ftruncate(file, (4 << 20) + (which == TOO_LARGE)) == 0);
    const char *path = which == MISSING ? "/no/file" : which == FOLDER ? "/" : fuzz_path_of(file);
    add_if(true, "suppressions", path);
    /* The command has read the file, so a process that cannot goes on without. */
    bool supervised = add_if(fuzz_rarely(), "supervisor", "s");

    if (which != SOUND)
        fuzz_foresee("%s", supervised ? "coalmine: notice: " : REFUSAL);
    if (which == WIDE || which == LARGEST)
        fuzz_foresee("%s:3: the line has zero bytes" FUZZ_WORDS "\n", path);
    else if (which >= NO_PATTERN)
        foresee_bad_rule(path, rule);
    else if (which != SOUND)
        fuzz_foresee("cannot read the suppressions in %s: " FUZZ_WORDS "\n", path);
    static char said[1024];
    scene_ending ending = scene_play(load, NULL);
    snprintf(said, sizeof said, "%s", fuzz_take_contents(scene.files[SCENE_STDERR]));
    fuzz_expect_forecast(said);
    REQUIRE(ending == (which == SOUND || supervised ? SCENE_RETURNED : SCENE_REFUSED));
    close(file);
    if (which >= TOO_LARGE && which <= FOLDER) {
        REQUIRE(strstr(said, problems[which]) != NULL);
        return;
    }
    cm_suppressions *loaded = (cm_suppressions *)cm_report_suppressions();
    REQUIRE(loaded->length >= (size_t)length && memcmp(loaded->text, rules, (size_t)length) == 0);
    cm_scratch_unmap((void *)loaded->text, loaded->length + 1);
    *loaded = (cm_suppressions){0};
}

static void check_help(void)
{
    add_if(true, "help", "1");
    REQUIRE(scene_play(load, NULL) == SCENE_RETURNED);
    const char *help = fuzz_take_contents(scene.files[SCENE_STDERR]);
    REQUIRE(strstr(help, "coalmine: COALMINE_OPTIONS=") == help && strstr(help, "\n  help=1\n"));
}

static void check_wrong_option(void)
{
    add_if(true, "profile", "fast");
    fuzz_foresee(REFUSAL "bad value 'fast' for profile" FUZZ_WORDS "\n");
    scene.stderr_copy = CM_COPY_ONLY;
    expect_ending(SCENE_REFUSED);
    REQUIRE(scene.stderr_copy == CM_COPY_NONE);
}

void fuzz_check_start(void)
{
    static void (*const cases[])(void) = {
        check_sound_options, check_sound_options, check_sound_options, check_log_path,
        check_suppressions,  check_suppressions,  check_help,          check_wrong_option};
    supervisor_end();
    scene.supervisor = SCENE_UNSUPERVISED;
    scene.options = (cm_options){0};
    scene.log_opens = scene.out_of_memory = scene.on_terminal = false;
    text[0] = '\0';
    FUZZ_ONE_OF(cases)();
}
