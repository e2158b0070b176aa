/* coalmine view: draws logs or fuzz inputs as one self-contained web page. */
#include <getopt.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/commands.h"
#include "cli/common/message.h"
#include "cli/common/output_file.h"
#include "cli/common/parse.h"
#include "cli/view/page_writer.h"

enum { MOST_PICTURES = 4 };

typedef struct view_request {
    log_choice log;
    fuzz_target target;
    const char *output;
    int fits[MOST_PICTURES];
    size_t fit_count;
    char **paths;
    size_t path_count;
} view_request;

static void print_help(void)
{
    puts("Usage: coalmine view [--fit P[,P]] [-o PAGE] FILE [FILE]\n\n"
         "Draws addresses against time, with live bytes and fragmentation, as one HTML page.\n"
         "FILE is any log that 'coalmine replay' reads, or a fuzz input; - is standard input.\n"
         "Several files or policies stand side by side, up to four in all.\n\n"
         "  -o, --output F   the page (default: heap.html)\n"
         "  --fit P          place the blocks by first, best or worst fit, or as logged\n"
         "  --target T       FILE is an input of the fuzz target heap or misuse\n" LOG_CHOICE_HELP
         "  -h, --help       print this help\n\n"
         "Exit status: 0 if the page was written; 2 if not.");
}

static bool add_fits(view_request *asked, char *list)
{
    for (char *name; (name = strsep(&list, ",")) != NULL;) {
        cm_fit fit = CM_FIT_FIRST;
        bool as_logged = strcmp(name, "logged") == 0;
        if (!as_logged && !cli_parse_fit(name, &fit)) {
            cli_usage_error("--fit takes first, best, worst or logged, not '%s'", name);
            return false;
        }
        if (asked->fit_count < MOST_PICTURES)
            asked->fits[asked->fit_count] = as_logged ? PICTURE_AS_LOGGED : (int)fit;
        asked->fit_count++;
    }
    return true;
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

static bool read_history(const view_request *asked, const char *path, history *past)
{
    if (asked->target == 0 && (asked->log.format != NULL || !is_fuzz_input(path))) {
        log_choice log = asked->log;
        log.path = path;
        return history_read_log(past, &log);
    }
    fuzz_input_file input;
    if (!input_read(path, asked->target, &input))
        return false;
    if (input.target == FUZZ_TARGET_MALLOC) {
        cli_error("%s: only inputs of heap and misuse can be drawn; try 'coalmine show'", path);
        return false;
    }
    history_run_input(past, &input, path);
    return true;
}

static int draw(const view_request *asked)
{
    static history pasts[MOST_PICTURES];
    static picture pictures[MOST_PICTURES];
    size_t count = 0;
    bool sound = true;
    for (size_t file = 0; sound && file < asked->path_count; file++) {
        sound = cli_output_spares(asked->output, asked->paths[file]) &&
                read_history(asked, asked->paths[file], &pasts[file]);
        for (size_t policy = 0; sound && policy < asked->fit_count; policy++) {
            int fit = asked->fits[policy];
            pictures[count].past = &pasts[file];
            pictures[count].fit =
                fit == PICTURE_AS_LOGGED && pasts[file].unplaced ? CM_FIT_FIRST : fit;
            picture_compose(&pictures[count++]);
        }
    }
    cli_output output;
    sound = sound && cli_output_open(&output, asked->output);
    if (sound) {
        page_write(output.stream, pictures, count);
        sound = cli_output_commit(&output);
    }
    for (size_t i = 0; i < MOST_PICTURES; i++) {
        picture_release(&pictures[i]);
        history_release(&pasts[i]);
    }
    return sound ? CLI_EXIT_OK : CLI_EXIT_TROUBLE;
}

int cm_cli_view(int argc, char **argv)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"fit", required_argument, NULL, 'f'},
        {"target", required_argument, NULL, 't'},
        {"process", required_argument, NULL, 'p'},
        {"format", required_argument, NULL, 'F'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    view_request asked = {.output = "heap.html"};
    bool valid = true;
    for (int option; valid && (option = getopt_long(argc, argv, ":ho:", options, NULL)) != -1;) {
        switch (option) {
        case 'o':
            asked.output = optarg;
            break;
        case 'f':
            valid = add_fits(&asked, optarg);
            break;
        case 't':
            valid = input_choose_target(optarg, &asked.target);
            break;
        case 'p':
            valid = log_choose_process(&asked.log, optarg);
            break;
        case 'F':
            valid = log_choose_format(&asked.log, optarg);
            break;
        case 'h':
            print_help();
            return CLI_EXIT_OK;
        default:
            return cli_option_error(option, argv);
        }
    }
    if (!valid)
        return CLI_EXIT_TROUBLE;
    if (asked.fit_count == 0)
        asked.fits[asked.fit_count++] = PICTURE_AS_LOGGED;
    asked.paths = argv + optind;
    asked.path_count = (size_t)(argc - optind);
    if (asked.path_count == 0)
        return cli_usage_error("name a log or a fuzz input");
    if (asked.path_count * asked.fit_count > MOST_PICTURES)
        return cli_usage_error("at most %d files and policies fit side by side", MOST_PICTURES);
    return draw(&asked);
}
