#include "cli/run/summary.h"

#include <inttypes.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"
#include "report/suppressions.h"

enum { LISTED_OF_A_KIND = 100 };

void run_summary_processes(FILE *stream, const run_finding *finding, const char *indent)
{
    for (size_t i = 0; i < finding->process_count; i++) {
        fprintf(stream, "%sprocess", indent);
        if (finding->processes[i].id != 0)
            fprintf(stream, " %" PRIu32, finding->processes[i].id);
        fprintf(stream, ": %s\n", finding->processes[i].command);
    }
}

static void print_finding(FILE *stream, const run_finding *finding)
{
    const char *detail = strchr(finding->headline, ' ');
    const run_frame *culprit = run_finding_culprit(finding);
    fprintf(stream, "    %zu time%s,%s", finding->count, cli_plural(finding->count),
            detail != NULL ? detail : "");
    if (culprit != NULL) {
        fputs(", in ", stream);
        run_frame_print(stream, culprit);
    }
    fputc('\n', stream);
    run_summary_processes(stream, finding, "      ");
}

static void print_kind(FILE *stream, const run_findings *findings, cm_misuse kind)
{
    size_t count = 0;
    for (size_t i = 0; i < findings->count; i++)
        count += findings->all[i].kind == kind;
    if (count > 0)
        fprintf(stream, "  %s: %zu\n", cm_misuse_name(kind), count);
    for (size_t i = 0, listed = 0; i < findings->count && listed < LISTED_OF_A_KIND; i++) {
        if (findings->all[i].kind == kind) {
            print_finding(stream, &findings->all[i]);
            listed++;
        }
    }
    if (count > LISTED_OF_A_KIND)
        fprintf(stream, "    and %zu more; --sarif and --junit list all\n",
                count - LISTED_OF_A_KIND);
}

void run_summary_text(FILE *stream, const run_findings *findings)
{
    if (findings->count + findings->suppressed == 0)
        return;
    fprintf(stream, "\ncoalmine run: summary: %zu finding%s, %zu suppressed\n", findings->count,
            cli_plural(findings->count), findings->suppressed);
    for (cm_misuse kind = CM_MISUSE_FIRST; kind < CM_MISUSE_END; kind++)
        print_kind(stream, findings, kind);
}

void run_summary_json(FILE *stream, const run_findings *findings)
{
    if (findings->faults + findings->leaks + findings->suppressed == findings->count)
        return;
    fprintf(stream, "{\"coalmine\":1,\"kind\":\"summary\",\"suppressed\":%zu,\"findings\":[",
            findings->suppressed);
    for (size_t i = 0; i < findings->count; i++) {
        const run_finding *finding = &findings->all[i];
        fprintf(stream, "%s{\"kind\":\"%s\",\"count\":%zu,\"pid\":%" PRIu32 ",\"command\":",
                i > 0 ? "," : "", cm_misuse_name(finding->kind), finding->count,
                finding->processes[0].id);
        put_json_string(stream, finding->processes[0].command);
        fputc('}', stream);
    }
    fputs("]}\n", stream);
}

typedef struct rule {
    const char *word;
    const char *before;
    const char *name;
    int length;
    const char *after;
} rule;

static rule rule_for(const run_finding *finding)
{
    const run_frame *culprit = run_finding_culprit(finding);
    const char *word = cm_suppression_word(finding->kind);
    if (culprit == NULL || culprit->module[0] == '\0')
        return (rule){word, "", "", 0, ""};
    if (culprit->function[0] == '\0')
        return (rule){word, "/", culprit->module, (int)strlen(culprit->module), "$"};
    /* A name that was made printable has question marks where the real one has not. */
    size_t length = strcspn(culprit->function, "?");
    return (rule){word, "^", culprit->function, (int)length,
                  culprit->function[length] == '\0' ? "$" : ""};
}

void run_summary_suppressions(FILE *stream, const run_findings *findings)
{
    if (findings->count > 0)
        fputs("\n# coalmine run: these lines would suppress the findings\n", stream);
    for (size_t i = 0; i < findings->count; i++) {
        rule line = rule_for(&findings->all[i]);
        bool printed = false;
        for (size_t j = 0; j < i && !printed; j++) {
            rule earlier = rule_for(&findings->all[j]);
            printed = earlier.word == line.word && earlier.length == line.length &&
                      strncmp(earlier.name, line.name, (size_t)line.length) == 0;
        }
        if (line.length == 0)
            fprintf(stream, "# no stack to match: %s\n", findings->all[i].headline);
        else if (!printed)
            fprintf(stream, "%s:%s%.*s%s\n", line.word, line.before, line.length, line.name,
                    line.after);
    }
}
