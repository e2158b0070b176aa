#include "cli/run/summary.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/common/quote.h"

/* Builds outside the source folder leave "build/../src", which SARIF forbids. */
static void simplify(const char *path, char simple[PATH_MAX])
{
    if (path[0] == '/' && strstr(path, "/../") != NULL && realpath(path, simple) != NULL)
        return;
    size_t length = 0;
    for (const char *at = path; *at != '\0' && length < PATH_MAX - 1;) {
        bool at_start = at == path || at[-1] == '/';
        if (at_start && strncmp(at, "./", 2) == 0) {
            at += 2;
        } else if (at_start && length > 0 && simple[0] == '/' && strncmp(at, "../", 3) == 0) {
            at += 3;
            for (length -= length > 1; length > 1 && simple[length - 1] != '/';)
                length--;
        } else {
            simple[length++] = *at++;
        }
    }
    simple[length] = '\0';
}

/* Code scanning finds a file by its path from the top of the checkout, where a CI runs. */
static void put_uri(FILE *stream, const char *given)
{
    char simple[PATH_MAX];
    simplify(given, simple);
    const char *path = simple;
    char here[PATH_MAX];
    size_t length = getcwd(here, sizeof here) != NULL ? strlen(here) : 0;
    if (length > 1 && strncmp(path, here, length) == 0 && path[length] == '/')
        path += length + 1;
    fputs(path[0] == '/' ? "\"file://" : "\"", stream);
    for (const unsigned char *at = (const unsigned char *)path; *at != '\0'; at++) {
        if (isalnum(*at) || strchr("/-._~", *at) != NULL)
            fputc(*at, stream);
        else
            fprintf(stream, "%%%02X", *at);
    }
    fputc('"', stream);
}

static void put_location(FILE *stream, const run_frame *frame, const char *program)
{
    bool has_line = frame != NULL && frame->file[0] != '\0' && frame->line > 0;
    bool has_module = frame != NULL && frame->module[0] != '\0';
    fputs("{\"physicalLocation\":{\"artifactLocation\":{\"uri\":", stream);
    put_uri(stream, has_line ? frame->file : has_module ? frame->module : program);
    fputc('}', stream);
    if (has_line)
        fprintf(stream, ",\"region\":{\"startLine\":%" PRIu32 "}", frame->line);
    fputc('}', stream);
    if (frame != NULL && frame->function[0] != '\0') {
        fputs(",\"logicalLocations\":[{\"kind\":\"function\",\"fullyQualifiedName\":", stream);
        put_json_string(stream, frame->function);
        fputs("}]", stream);
    }
    fputc('}', stream);
}

static void put_result(FILE *stream, const run_finding *finding, const char *program)
{
    fprintf(stream,
            "{\"ruleId\":\"%s\",\"ruleIndex\":%d,\"level\":\"error\",\"message\":{\"text\":",
            cm_misuse_name(finding->kind), (int)finding->kind - CM_MISUSE_FIRST);
    put_json_string(stream, finding->headline);
    fprintf(stream, "},\"occurrenceCount\":%zu,\"locations\":[", finding->count);
    put_location(stream, run_finding_culprit(finding), program);
    fputs("],\"stacks\":[{\"frames\":[", stream);
    for (size_t i = 0; i < finding->frame_count; i++) {
        fputs(i > 0 ? ",{\"module\":" : "{\"module\":", stream);
        put_json_string(stream, finding->frames[i].module);
        fputs(",\"location\":", stream);
        put_location(stream, &finding->frames[i], program);
        fputc('}', stream);
    }
    fprintf(stream,
            "]}],\"properties\":{\"pid\":%" PRIu32 ",\"command\":", finding->processes[0].id);
    put_json_string(stream, finding->processes[0].command);
    fputs("}}", stream);
}

void run_summary_sarif(FILE *stream, const run_findings *findings, const char *program)
{
    fputs("{\"$schema\":\"https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/"
          "sarif-schema-2.1.0.json\",\n\"version\":\"2.1.0\",\"runs\":[{\"tool\":{\"driver\":{"
          "\"name\":\"Coalmine\",\"version\":\"" CM_VERSION "\",\"rules\":[",
          stream);
    for (cm_misuse kind = CM_MISUSE_FIRST; kind < CM_MISUSE_END; kind++) {
        fprintf(stream, "%s\n{\"id\":\"%s\",\"shortDescription\":{\"text\":",
                kind != CM_MISUSE_FIRST ? "," : "", cm_misuse_name(kind));
        put_json_string(stream, cm_misuse_meaning(kind));
        fputs("}}", stream);
    }
    fputs("]}},\n\"invocations\":[{\"executionSuccessful\":true", stream);
    if (findings->gap != NULL) {
        fputs(",\"toolExecutionNotifications\":[{\"level\":\"warning\",\"message\":{\"text\":",
              stream);
        put_json_string(stream, findings->gap);
        fputs("}}]", stream);
    }
    fprintf(stream, "}],\n\"properties\":{\"suppressed\":%zu},\"results\":[", findings->suppressed);
    for (size_t i = 0; i < findings->count; i++) {
        fputs(i > 0 ? ",\n" : "\n", stream);
        put_result(stream, &findings->all[i], program);
    }
    fputs("]}]}\n", stream);
}
