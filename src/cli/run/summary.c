#include "cli/run/summary.h"

#include <inttypes.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"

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

static void print_group(FILE *stream, const run_findings *findings, const run_finding *finding)
{
    const char *detail = strchr(finding->headline, ' ');
    const run_frame *culprit = run_finding_culprit(finding);
    size_t times = 0;
    size_t stacks = 0;
    for (const run_finding *at = finding; at != NULL;
         at = run_next_in_group(findings, at), stacks++)
        times += at->count;
    fprintf(stream, "    %zu time%s", times, cli_plural(times));
    if (stacks > 1)
        fprintf(stream, " by %zu stacks", stacks);
    if (detail != NULL)
        fprintf(stream, ",%s%s", stacks > 1 ? " the first" : "", detail);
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
    size_t groups = 0;
    for (size_t i = 0; i < findings->count; i++) {
        const run_finding *finding = &findings->all[i];
        if (finding->kind == kind && finding->leads && groups++ < LISTED_OF_A_KIND)
            print_group(stream, findings, finding);
    }
    if (groups > LISTED_OF_A_KIND)
        fprintf(stream, "    and in %zu more places; --sarif and --junit list all\n",
                groups - LISTED_OF_A_KIND);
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
