/* coalmine view: draws logs or fuzz inputs as one self-contained web page. */
#include <string.h>
#include <sys/stat.h>

#include "cli/common/arguments.h"
#include "cli/common/output_file.h"
#include "cli/common/parse.h"
#include "cli/view/page_writer.h"

enum { MOST_PICTURES = 4 };

static struct {
    log_choice log;
    fuzz_target target;
    const char *output;
    int fits[MOST_PICTURES];
    size_t fit_count;
} asked = {.log.process = LOG_ALL_PROCESSES, .output = "heap.html", .fits = {PICTURE_AS_LOGGED}};

static bool take_fits(const cli_flag *flag, const char *text)
{
    for (char *name, *list = strdupa(text); (name = strsep(&list, ",")) != NULL;
         asked.fit_count++) {
        int fit = cli_choice_of(flag, name);
        if (fit < 0)
            return false;
        if (asked.fit_count < MOST_PICTURES)
            asked.fits[asked.fit_count] = fit > CM_FIT_WORST ? PICTURE_AS_LOGGED : fit;
    }
    return true;
}

/* A machine for a log, as in replay; or the fuzz target of an input. */
static bool take_target(const cli_flag *flag, const char *text)
{
    return fuzz_target_named(text, &asked.target) || cli_take_word(flag, text);
}

static const char *ignore_event(const cm_trace_event *event, void *context)
{
    (void)event, (void)context;
    return NULL;
}

/* Any bytes are a fuzz input, so a file counts as one only if it is short and is no log, and
 * either lies in a target's folder or is no text. */
static bool is_fuzz_input(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        status.st_size > FUZZ_MAX_INPUT_SIZE)
        return false;
    FILE *stream = fopen(path, "rb");
    if (stream == NULL)
        return false;
    bool binary = false;
    for (int byte; (byte = fgetc(stream)) != EOF;)
        binary |= byte < '\t';
    rewind(stream);
    cm_trace_info info;
    cm_trace_read(&(cm_trace_source){.stream = stream, .sink = ignore_event}, &info);
    fclose(stream);
    return info.format == NULL && strstr(info.error, "compressed") == NULL &&
           (binary || input_target_by_folder(path) != 0);
}

static bool read_history(const char *path, history *past)
{
    if (asked.target == 0 && (asked.log.format != NULL || !is_fuzz_input(path))) {
        log_choice log = asked.log;
        log.path = path;
        return history_read_log(past, &log);
    }
    fuzz_input_file input;
    if (!input_read(path, asked.target, &input))
        return false;
    if (fuzz_runs_the_drop_in(input.target)) {
        cli_error("%s: only inputs of heap and misuse can be drawn; try 'coalmine show'", path);
        return false;
    }
    history_run_input(past, &input, path);
    return true;
}

static int draw(size_t path_count, char **paths)
{
    asked.fit_count += asked.fit_count == 0;
    if (path_count == 0)
        return cli_usage_error("name a log or a fuzz input");
    if (path_count * asked.fit_count > MOST_PICTURES)
        return cli_usage_error("at most %d files and policies fit side by side", MOST_PICTURES);
    static history pasts[MOST_PICTURES];
    static picture pictures[MOST_PICTURES];
    size_t count = 0;
    bool sound = true;
    for (size_t file = 0; sound && file < path_count; file++) {
        sound =
            cli_output_spares(asked.output, paths[file]) && read_history(paths[file], &pasts[file]);
        for (size_t policy = 0; sound && policy < asked.fit_count; policy++) {
            int fit = asked.fits[policy];
            pictures[count].past = &pasts[file];
            pictures[count].fit =
                fit == PICTURE_AS_LOGGED && pasts[file].unplaced ? CM_FIT_FIRST : fit;
            picture_compose(&pictures[count++]);
        }
    }
    cli_output output;
    sound = sound && cli_output_open(&output, asked.output);
    if (sound) {
        page_write(output.stream, pictures, count, &asked.log);
        sound = cli_output_commit(&output);
    }
    for (size_t i = 0; i < MOST_PICTURES; i++) {
        picture_release(&pictures[i]);
        history_release(&pasts[i]);
    }
    return sound ? CLI_EXIT_OK : CLI_EXIT_TROUBLE;
}

static const cli_flag flags[] = {
    {"output", "FILE", cli_take_text, &asked.output, .letter = 'o',
     .help = "the page (default: heap.html)"},
    {"fit", "P", take_fits, NULL, .choices = "first, best, worst or logged",
     .help = "place the blocks by this policy, or by several: P,P"},
    {"target", "T", take_target, &asked.log.target, .choices = "heap, misuse, " CM_TARGET_NAMES,
     .help = "FILE is an input of this fuzz target, or a log to place for this machine"},
    LOG_CHOICE_FLAGS(asked.log),
    {0},
};

const cli_command view_command = {
    .name = "view",
    .summary = "draw a log or a fuzz input as a web page",
    .usage = "[OPTION...] FILE...",
    .about = "Draws addresses against time, with live bytes and who holds them, as one HTML page.\n"
             "FILE is any log that 'coalmine replay' reads, or a fuzz input; - is standard input.\n"
             "Several files or policies stand side by side, up to four in all.",
    .flags = flags,
    .released = 5,
    .exit_status = "0 if the page was written; 2 if not.",
    .run = draw,
};
