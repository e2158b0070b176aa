#include "cli/run/summary.h"

#include <stdlib.h>
#include <string.h>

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

/* The same from run to run, so that a dashboard can follow it. */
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
    char *text = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&text, &size);
    if (memory == NULL)
        return;
    print(memory, finding);
    if (fclose(memory) == 0)
        put_xml(stream, text);
    free(text);
}

static void open_case(FILE *stream, const char *program)
{
    fputs("  <testcase time=\"0\" classname=\"", stream);
    put_xml(stream, program);
    fputs("\" name=\"", stream);
}

void run_summary_junit(FILE *stream, const run_findings *findings, const char *program)
{
    char name[256];
    snprintf(name, sizeof name, "%s", program);
    make_printable(name);
    size_t gaps = findings->gap != NULL;
    size_t cases = findings->count + gaps;
    fprintf(
        stream,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"coalmine\" tests=\"%zu\" "
        "failures=\"%zu\" errors=\"0\" skipped=\"%zu\" time=\"0\">\n",
        cases > 0 ? cases : 1, findings->count, gaps);
    for (size_t i = 0; i < findings->count; i++) {
        const run_finding *finding = &findings->all[i];
        open_case(stream, name);
        put_printed(stream, print_name, finding);
        fprintf(stream, "\">\n    <failure type=\"%s\" message=\"", cm_misuse_name(finding->kind));
        put_xml(stream, finding->headline);
        fputs("\">", stream);
        put_printed(stream, print_details, finding);
        fputs("</failure>\n  </testcase>\n", stream);
    }
    if (findings->gap != NULL) {
        open_case(stream, name);
        fputs("all was checked\">\n    <skipped message=\"", stream);
        put_xml(stream, findings->gap);
        fputs("\"/>\n  </testcase>\n", stream);
    }
    if (cases == 0) {
        open_case(stream, name);
        fputs("no findings\"/>\n", stream);
    }
    fputs("</testsuite>\n", stream);
}
