#include "cli/run/findings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"

static void *require(void *memory)
{
    if (memory == NULL)
        exit(cli_error("out of memory"));
    return memory;
}

#define COPY(field) make_printable(require(strndup(field, sizeof(field))))

static run_finding *find(const run_findings *findings, const cm_run_finding *message, size_t report)
{
    for (size_t i = 0; i < findings->count; i++) {
        run_finding *known = &findings->all[i];
        if (known->signature == message->signature && known->kind == message->kind &&
            known->last_report != report)
            return known;
    }
    return NULL;
}

static run_finding *append(run_findings *findings, const cm_run_finding *message)
{
    if (findings->count == findings->capacity) {
        findings->capacity = 2 * findings->capacity + 16;
        findings->all = require(realloc(findings->all, findings->capacity * sizeof(run_finding)));
    }
    run_finding *fresh = &findings->all[findings->count++];
    *fresh = (run_finding){.kind = (cm_misuse)message->kind,
                           .signature = message->signature,
                           .headline = COPY(message->headline)};
    for (size_t i = 0; i < message->frame_count && i < CM_FINDING_FRAMES; i++) {
        const cm_finding_frame *frame = &message->frames[i];
        fresh->frames[fresh->frame_count++] =
            (run_frame){COPY(frame->source.function), COPY(frame->source.file), COPY(frame->module),
                        frame->source.line, frame->offset};
    }
    return fresh;
}

static void note_process(run_finding *finding, const cm_run_finding *message)
{
    char *command = COPY(message->command);
    bool wanted = finding->process_count < RUN_NAMED_PROCESSES;
    for (size_t i = 0; i < finding->process_count; i++)
        wanted = wanted && strcmp(finding->processes[i].command, command) != 0;
    if (!wanted) {
        free(command);
        return;
    }
    finding->processes[finding->process_count].id = message->process;
    finding->processes[finding->process_count++].command = command;
}

bool run_findings_add(run_findings *findings, const cm_run_finding *message, size_t report)
{
    if (message->kind < CM_MISUSE_FIRST || message->kind >= CM_MISUSE_END)
        return false;
    if (message->suppressed) {
        findings->suppressed++;
        return false;
    }
    ++*(message->kind == CM_MISUSE_LEAK ? &findings->leaks : &findings->faults);
    run_finding *finding = find(findings, message, report);
    if (finding == NULL)
        finding = append(findings, message);
    finding->last_report = report;
    note_process(finding, message);
    return ++finding->count == 1;
}

void run_findings_release(run_findings *findings)
{
    for (size_t i = 0; i < findings->count; i++) {
        run_finding *finding = &findings->all[i];
        free(finding->headline);
        for (size_t j = 0; j < finding->process_count; j++)
            free(finding->processes[j].command);
        for (size_t j = 0; j < finding->frame_count; j++) {
            free(finding->frames[j].function);
            free(finding->frames[j].file);
            free(finding->frames[j].module);
        }
    }
    free(findings->all);
    *findings = (run_findings){0};
}

static bool is_of_the_system(const run_frame *frame)
{
    static const char *const modules[] = {"libc.so", "libc-", "libstdc++.", "libc++", "ld-"};
    for (size_t i = 0; i < sizeof modules / sizeof *modules; i++)
        if (strncmp(frame->module, modules[i], strlen(modules[i])) == 0)
            return true;
    return frame->module[0] == '\0' || strstr(frame->file, "/include/c++/") != NULL ||
           strncmp(frame->file, "/usr/include/", strlen("/usr/include/")) == 0;
}

/* Such as xmalloc: a rule for it would suppress every leak of the program. */
static bool is_a_wrapper(const run_frame *frame)
{
    static const char *const calls[] = {"malloc", "calloc", "realloc", "strdup", "malloc0"};
    const char *name = frame->function;
    size_t prefix = strncmp(name, "g_", 2) == 0 ? 2 : name[0] == 'x' || name[0] == 'z';
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (strcmp(name + prefix, calls[i]) == 0)
            return true;
    return false;
}

const run_frame *run_finding_culprit(const run_finding *finding)
{
    for (size_t i = 0; i < finding->frame_count; i++)
        if (!is_of_the_system(&finding->frames[i]) && !is_a_wrapper(&finding->frames[i]))
            return &finding->frames[i];
    return finding->frame_count > 0 ? &finding->frames[0] : NULL;
}

void run_frame_print(FILE *stream, const run_frame *frame)
{
    if (frame->function[0] != '\0')
        fprintf(stream, "%s ", frame->function);
    if (frame->file[0] != '\0')
        fprintf(stream, "%s:%" PRIu32, frame->file, frame->line);
    else
        fprintf(stream, "(%s+%#" PRIx64 ")", frame->module, frame->offset);
}
