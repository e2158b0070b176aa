#include "cli/run/findings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"
#include "cli/common/runtime.h"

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
    size_t count =
        message->frame_count < CM_FINDING_FRAMES ? message->frame_count : CM_FINDING_FRAMES;
    fresh->frames = require(calloc(count + 1, sizeof(run_frame)));
    for (size_t i = 0; i < count; i++) {
        const cm_finding_frame *frame = &message->frames[i];
        fresh->frames[fresh->frame_count++] =
            (run_frame){COPY(frame->source.function), COPY(frame->source.file), COPY(frame->module),
                        frame->source.line, frame->offset};
    }
    while (fresh->culprit < count && run_frame_is_in_runtime(&fresh->frames[fresh->culprit]))
        fresh->culprit++;
    fresh->culprit = fresh->culprit < count ? fresh->culprit : 0;
    return fresh;
}

static bool are_alike(const run_finding *first, const run_finding *second)
{
    const run_frame *a = run_finding_culprit(first);
    const run_frame *b = run_finding_culprit(second);
    if (first->kind != second->kind || a == NULL || b == NULL)
        return first == second;
    return a->line == b->line && strcmp(a->file, b->file) == 0 &&
           strcmp(a->function, b->function) == 0 &&
           (a->file[0] != '\0' || (a->offset == b->offset && strcmp(a->module, b->module) == 0));
}

/* Returns the leader of its group. */
static run_finding *join_group(run_findings *findings, run_finding *finding)
{
    run_finding *leader = findings->all;
    while (!are_alike(leader, finding))
        leader++;
    leader->leads = true;
    run_finding *last = leader;
    while (last->next_in_group != 0)
        last = &findings->all[last->next_in_group];
    if (last < finding)
        last->next_in_group = (size_t)(finding - findings->all);
    return leader;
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
    note_process(join_group(findings, finding), message);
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
        free(finding->frames);
    }
    free(findings->all);
    *findings = (run_findings){0};
}

const run_finding *run_next_in_group(const run_findings *findings, const run_finding *finding)
{
    return finding->next_in_group != 0 ? &findings->all[finding->next_in_group] : NULL;
}

const run_frame *run_finding_culprit(const run_finding *finding)
{
    return finding->frame_count > 0 ? &finding->frames[finding->culprit] : NULL;
}

char *run_finding_text(void (*print)(FILE *, const run_finding *), const run_finding *finding)
{
    char *text = NULL;
    size_t size = 0;
    FILE *memory = require(open_memstream(&text, &size));
    print(memory, finding);
    return require(fclose(memory) == 0 ? text : NULL);
}

bool run_frame_is_in_runtime(const run_frame *frame)
{
    return frame->module[0] == '\0' ||
           cli_is_in_runtime(frame->function, frame->file, frame->module);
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
