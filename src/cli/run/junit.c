#include "cli/run/summary.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"

/* `text` is printable, but for newlines. */
static void put_xml(FILE *stream, const char *text)
{
    for (; *text != '\0'; text++) {
        if (strncmp(text, "\xEF\xBF\xBE", 3) == 0 || strncmp(text, "\xEF\xBF\xBF", 3) == 0) {
            fputc('?', stream); /* XML lacks these two characters. */
            text += 2;
        } else if (strchr("<>&\"", *text) != NULL) {
            fprintf(stream, "&#%d;", *text);
        } else {
            fputc(*text, stream);
        }
    }
}

/* The same from run to run, so that a dashboard can follow it. A case is a group, since
 * dashboards drop a case whose name they have seen. */
static void print_name(FILE *stream, const run_finding *finding)
{
    fputs(cm_misuse_name(finding->kind), stream);
    if (run_finding_culprit(finding) != NULL) {
        fputs(" in ", stream);
        run_frame_print(stream, run_finding_culprit(finding));
    }
}

static void print_details(FILE *stream, const run_finding *finding)
{
    fprintf(stream, "%s\n%s\nFound %zu time%s.\n", finding->headline,
            cm_misuse_meaning(finding->kind), finding->count, cli_plural(finding->count));
    run_summary_processes(stream, finding, "");
    for (size_t i = 0; i < finding->frame_count; i++) {
        fprintf(stream, "  #%zu ", i);
        run_frame_print(stream, &finding->frames[i]);
        fputc('\n', stream);
    }
}

static void put_printed(FILE *stream, void (*print)(FILE *, const run_finding *),
                        const run_finding *finding)
{
    char *text = run_finding_text(print, finding);
    put_xml(stream, text);
    free(text);
}

static void open_case(FILE *stream, const char *program)
{
    fputs("  <testcase time=\"0\" classname=\"", stream);
    put_xml(stream, program);
    fputs("\" name=\"", stream);
}

static void open_suite(FILE *stream, size_t failures, size_t gaps)
{
    char now[sizeof "2000-01-01T00:00:00"] = "";
    strftime(now, sizeof now, "%Y-%m-%dT%H:%M:%S",
             gmtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    fprintf(
        stream,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"coalmine\" tests=\"%zu\" "
        "failures=\"%zu\" errors=\"0\" skipped=\"%zu\" time=\"0\" timestamp=\"%s\" hostname=\"",
        failures + gaps > 0 ? failures + gaps : 1, failures, gaps, now);
    put_xml(stream, host[0] != '\0' ? make_printable(host) : "localhost");
    fputs("\">\n  <properties/>\n", stream);
}

void run_summary_junit(FILE *stream, const run_findings *findings, const char *program)
{
    char name[256];
    snprintf(name, sizeof name, "%s", program);
    make_printable(name);
    size_t failures = 0;
    for (size_t i = 0; i < findings->count; i++)
        failures += findings->all[i].leads;
    open_suite(stream, failures, findings->gap != NULL);
    for (size_t i = 0; i < findings->count; i++) {
        const run_finding *finding = &findings->all[i];
        if (!finding->leads)
            continue;
        open_case(stream, name);
        put_printed(stream, print_name, finding);
        fprintf(stream, "\">\n    <failure type=\"%s\" message=\"", cm_misuse_name(finding->kind));
        put_xml(stream, finding->headline);
        fputs("\">", stream);
        for (; finding != NULL; finding = run_next_in_group(findings, finding))
            put_printed(stream, print_details, finding);
        fputs("</failure>\n  </testcase>\n", stream);
    }
    if (findings->gap != NULL) {
        open_case(stream, name);
        fputs("all was checked\">\n    <skipped message=\"", stream);
        put_xml(stream, findings->gap);
        fputs("\"/>\n  </testcase>\n", stream);
    } else if (failures == 0) {
        open_case(stream, name);
        fputs("no findings\"/>\n", stream);
    }
    fputs("  <system-out/>\n  <system-err/>\n</testsuite>\n", stream);
}
