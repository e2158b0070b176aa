/* Writes suppressions. A rule hides every finding whose stack passes through what it names, so it
 * must name something that few stacks pass through. */
#include "cli/run/summary.h"

#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "report/suppressions.h"

/* Every stack passes through main, and every lambda is an operator(). */
static bool is_telling(const char *function)
{
    return function[0] != '\0' && strcmp(function, "main") != 0 &&
           strncmp(function, "operator", strlen("operator")) != 0;
}

/* A name that was made printable has question marks where the real one has not. */
static void put_pattern(FILE *stream, const char *name)
{
    for (; *name != '\0'; name++)
        fputc(*name == '?' ? '*' : *name, stream);
}

static void put_rule(FILE *stream, const run_finding *finding)
{
    const run_frame *culprit = run_finding_culprit(finding);
    if (culprit == NULL || culprit->module[0] == '\0') {
        fprintf(stream, "# no stack to match: %s\n", finding->headline);
        return;
    }
    bool by_line = !is_telling(culprit->function) && culprit->file[0] != '\0';
    if (run_frame_is_in_runtime(culprit))
        fputs("# Broad: the stack has only the runtime's frames. Try a larger stack_depth.\n",
              stream);
    else if (!is_telling(culprit->function) && !by_line)
        fputs("# Broad: there is no debug information to go by.\n", stream);
    fprintf(stream, "%s:", cm_suppression_word(finding->kind));
    if (by_line) {
        const char *slash = strrchr(culprit->file, '/');
        put_pattern(stream, slash != NULL ? slash : culprit->file);
        fprintf(stream, ":%" PRIu32, culprit->line);
    } else {
        fputc(culprit->function[0] != '\0' ? '^' : '/', stream);
        put_pattern(stream, culprit->function[0] != '\0' ? culprit->function : culprit->module);
    }
    fputs("$\n", stream);
}

static int compare(const void *a, const void *b)
{
    return strcmp(a, b);
}

void run_summary_suppressions(FILE *stream, const run_findings *findings)
{
    if (findings->count > 0)
        fputs("\n# coalmine run: these lines would suppress the findings\n", stream);
    void *printed = NULL;
    for (size_t i = 0; i < findings->count; i++) {
        char *rule = run_finding_text(put_rule, &findings->all[i]);
        if (tfind(rule, &printed, compare) != NULL) {
            free(rule);
            continue;
        }
        fputs(rule, stream);
        if (tsearch(rule, &printed, compare) == NULL)
            free(rule);
    }
    tdestroy(printed, free);
}
