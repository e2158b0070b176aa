/* coalmine symbolize: gives stored reports their functions, files and lines. */
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/arguments.h"
#include "cli/symbolize/stored.h"

enum { MOST_MIB = 1024, CHUNK = 1 << 20 };

static run_builds builds;
static stored_log stored = {.symbolizer.builds = &builds};

static void drain(cm_text *text)
{
    fwrite(text->bytes, 1, text->length, stdout);
    text->length = 0;
}

/* All of it, since a report lists its build ids last. A zero byte follows. */
static char *read_all(FILE *stream, size_t *size)
{
    char *text = NULL;
    for (*size = 0; !feof(stream);) {
        errno = EFBIG;
        char *longer = *size <= (size_t)MOST_MIB << 20 ? realloc(text, *size + CHUNK + 1) : NULL;
        if (longer != NULL) {
            text = longer;
            *size += fread(text + *size, 1, CHUNK, stream);
            text[*size] = '\0';
        }
        if (longer == NULL || ferror(stream)) {
            free(text);
            return NULL;
        }
    }
    return text;
}

static void rewrite(const char *text, size_t size)
{
    static char buffer[BUFSIZ];
    stored.output = (cm_text){.bytes = buffer, .capacity = sizeof buffer, .drain = drain};
    stored.end = text + size;
    for (const char *at = text, *line = text; at < stored.end;) {
        const char *end = *at == '#'   ? stored_text_frame(&stored, line, at)
                          : *at == '{' ? stored_json_frame(&stored, at)
                                       : NULL;
        if (end == NULL) {
            line = *at == '\n' || *at == '\r' ? at + 1 : line;
            cm_text_char(&stored.output, *at);
        }
        at = end != NULL ? end : at + 1;
    }
    drain(&stored.output);
}

static int symbolize(size_t count, char **operands)
{
    if (count != 1)
        return cli_usage_error("name one log, or - for standard input");
    FILE *stream = strcmp(operands[0], "-") == 0 ? stdin : fopen(operands[0], "re");
    size_t size = 0;
    char *text = stream != NULL ? read_all(stream, &size) : NULL;
    int status = CLI_EXIT_OK;
    if (text == NULL)
        status = cli_error("cannot read %s: %s", operands[0],
                           errno == EFBIG ? "it is larger than 1 GiB" : strerror(errno));
    else if (strncmp(text, "\xFF\xFE", 2) == 0 || strncmp(text, "\xFE\xFF", 2) == 0)
        status = cli_error("%s is UTF-16; save it as UTF-8", operands[0]);
    else if (strncmp(text, "{\"log\":\"", strlen("{\"log\":\"")) == 0)
        status =
            cli_error("%s is in Docker's own format; give what 'docker logs' prints", operands[0]);
    else
        rewrite(text, size);
    if (status == CLI_EXIT_OK && stored.frames == 0)
        cli_warning("%s has no stack frames of a report in it", operands[0]);
    if (stream != NULL && stream != stdin)
        fclose(stream);
    free(text);
    tdestroy(stored.warned, free);
    run_symbolizer_close(&stored.symbolizer);
    run_builds_release(&builds);
    return status;
}

static const cli_flag flags[] = {
    RUN_BUILDS_FLAG(builds),
    {0},
};

const cli_command symbolize_command = {
    .name = "symbolize",
    .summary = "add functions, files and lines to stored reports",
    .usage = "[OPTION...] LOG",
    .about = "Copies a log to standard output, and names the stack frames of the text or JSON\n"
             "reports in it. A module is found by its build id: at its own path, under\n"
             "/usr/lib/debug, or in the folders that you name. LOG may be - for standard input.",
    .flags = flags,
    .exit_status = "0, even if some module was not found; 2 if it could not run.",
    .run = symbolize,
};
