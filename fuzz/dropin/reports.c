/* Collects the layer's reports, and compares them with the faults that the model expects. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/wrap.h"
#include "known/kind_names.h"

#include <stdlib.h>
#include <string.h>

typedef struct report_list {
    size_t count;
    cm_report reports[DROPIN_MAX_BLOCKS];
    fuzz_text first_hint;
} report_list;

/* Those of each thread's running call. */
static report_list lists[FUZZ_THREADS];

/* ---- The words of a report ---- */

static void expect_words(const char *text, fuzz_text words)
{
    if (strstr(text, words.text) == NULL)
        fuzz_fail("report-text", words, fuzz_say("%.200s", text));
}

/* The first member of that name. Addresses are strings. */
static void expect_member(const char *text, const char *name, uintptr_t value)
{
    fuzz_text key = fuzz_say(",\"%s\":", name);
    expect_words(text, key);
    const char *number = strstr(text, key.text) + strlen(key.text);
    fuzz_expect_number("report-text", value, strtoul(number + (*number == '"'), NULL, 0));
}

static void expect_json_fields(const char *text, const cm_report *report, ptrdiff_t offset)
{
    expect_member(text, "address", (uintptr_t)report->address);
    if (report->block != NULL) {
        expect_member(text, "block", (uintptr_t)report->block);
        expect_member(text, "size", report->size);
    }
    if (report->block != NULL && !report->indirect)
        expect_member(text, "offset", (uintptr_t)offset);
    if (report->signal_context == NULL)
        expect_words(text, fuzz_say("\"found_by\":\"%s\"", report->call));
}

static void expect_text_fields(const char *text, const cm_report *report, ptrdiff_t offset)
{
    cm_misuse kind = report->kind;
    if (report->block == NULL || kind == CM_MISUSE_CRASH)
        expect_words(text, fuzz_say(" at 0x%zx", (size_t)report->address));
    if (report->block != NULL)
        expect_words(text, fuzz_say(" block %p of %zu byte", report->block, report->size));
    if (kind == CM_MISUSE_OVERFLOW || kind == CM_MISUSE_UNDERFLOW ||
        kind == CM_MISUSE_WRITE_AFTER_FREE)
        expect_words(text, fuzz_say(", at offset %td\n", offset));
    if (kind == CM_MISUSE_SIZE_MISMATCH)
        expect_words(text, fuzz_say(", freed as %zu byte", report->size + 1));
    if (report->signal_context == NULL)
        expect_words(text, fuzz_say("Found by %s in ", report->call));
}

static void expect_stack(const char *text, const char *role, size_t step)
{
    bool json = CM_OPTIONS->format == CM_REPORT_JSON;
    const char *key = json ? "\"line\":" : "input:";
    const char *stack = strstr(text, fuzz_say(json ? "\"%s_stack\"" : "\n  %s at:", role).text);
    const char *line = stack != NULL ? strstr(stack, key) : NULL;
    if (kernel_refusals() == 0)
        fuzz_expect_number("report-stack", step != 0 ? process_line_of(step) : 0,
                           line != NULL ? strtoul(line + strlen(key), NULL, 10) : 0);
}

/* Printing is slow, so only the first report of some steps is put into words. */
static void print(void (*real)(const cm_options *, const cm_report *), const cm_options *options,
                  const cm_report *report)
{
    process_take_output();
    real(options, report);
    const char *text = process_take_output();
    fuzz_text start = fuzz_say(options->format == CM_REPORT_JSON ? "{\"coalmine\":1,\"kind\":\"%s\""
                                                                 : "coalmine: %s ",
                               fuzz_kind_name(report->kind));
    if (strncmp(text, start.text, strlen(start.text)) != 0 || text[strlen(text) - 1] != '\n')
        fuzz_fail("report-text", start, fuzz_say("%.100s", text));
    ptrdiff_t offset = (ptrdiff_t)((uintptr_t)report->address - (uintptr_t)report->block);
    (options->format == CM_REPORT_JSON ? expect_json_fields : expect_text_fields)(text, report,
                                                                                  offset);
    expect_stack(text, "found", options->stack_depth != 0 ? dropin.step : 0);
    expect_stack(text, "allocated", process_step_of(report->allocated_by));
    /* Without a stack, a thread's cache may still know the caller, which is the harness. */
    if (report->freed_by != 0 || report->kind != CM_MISUSE_WRITE_AFTER_FREE)
        expect_stack(text, "freed", process_step_of(report->freed_by));
}

/* ---- Its facts ---- */

WRAP(void, cm_report_fault, (const cm_options *options, const cm_report *report))
{
    report_list *list = &lists[process_thread()];
    fuzz_require("false-alarm", list->count < DROPIN_MAX_BLOCKS, "reports come to an end");
    list->reports[list->count++] = *report;
    dropin.faults++;
    fuzz_expect_truth("trap", strcmp(report->call, "access") == 0, report->signal_context != NULL);
    /* That of a crash lies on the layer's stack. */
    if (report->hint != NULL && list->count == 1) {
        list->first_hint = fuzz_say("%s", report->hint);
        list->reports[0].hint = list->first_hint.text;
    }
    if (!options->continue_after_fault)
        longjmp(process_catch, 1);
    if (list->count == 1 && dropin.step % 4 == 2 && !dropin.calls_overlap)
        print(__real_cm_report_fault, options, report);
}

static fuzz_text describe(const cm_report *report)
{
    return fuzz_say("%s at %p, in block %p of %zu bytes", fuzz_kind_name(report->kind),
                    report->address, report->block, report->size);
}

static void expect_block(const cm_report *report, const dropin_block *block)
{
    if (report->block != block->bytes || report->size != block->size)
        fuzz_fail("fault-block",
                  fuzz_say("block %p of %zu bytes", (void *)block->bytes, block->size),
                  describe(report));
    bool is_damage = report->kind == CM_MISUSE_OVERFLOW || report->kind == CM_MISUSE_UNDERFLOW ||
                     report->kind == CM_MISUSE_WRITE_AFTER_FREE;
    const char *bad = report->address;
    if (is_damage && report->signal_context == NULL)
        fuzz_require("dump",
                     report->readable_begin <= bad && bad < report->readable_end &&
                         kernel_is_mapped(report->readable_end - 1),
                     "the damage can be shown");
    /* A stack is lost if there was no memory for it. */
    if ((cm_is_debugging() || block->guarded) && CM_OPTIONS->stack_depth != 0 &&
        kernel_refusals() == 0) {
        fuzz_expect_number("allocated-by", block->allocated_in,
                           process_step_of(report->allocated_by));
        fuzz_expect_number("freed-by", block->freed_in, process_step_of(report->freed_by));
    }
}

static dropin_block *spoiled_block_of(const cm_report *report)
{
    for (dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        if (block->state == DROPIN_SPOILED && report->kind == CM_MISUSE_WRITE_AFTER_FREE &&
            report->address == block->spoiled_byte)
            return block;
    }
    return NULL;
}

static void expect_match(const dropin_fault *fault, const cm_report *report)
{
    if ((report->kind != fault->kind && report->kind != fault->other_kind) ||
        (fault->address != NULL && report->address != fault->address))
        fuzz_fail("wrong-fault", fuzz_say("%s at %p", fuzz_kind_name(fault->kind), fault->address),
                  describe(report));
    if (fault->block != NULL)
        expect_block(report, fault->block);
    if (report->kind == CM_MISUSE_CRASH && report->block == NULL)
        fuzz_require("wrong-fault",
                     report->hint == NULL || strstr(report->hint, "the block") == NULL,
                     "a crash with no block speaks of none");
    if (fault->hint != NULL)
        expect_words(report->hint != NULL ? report->hint : "no hint", fuzz_say("%s", fault->hint));
}

/* Returns how many reports were of spoiled blocks. */
static size_t settle(const dropin_fault *fault, dropin_state spoiled_becomes)
{
    const cm_report *reports = lists[process_thread()].reports;
    size_t count = lists[process_thread()].count;
    size_t spoiled = 0;
    dropin_forget_reports();
    for (const cm_report *report = reports; report < reports + count; report++) {
        dropin_block *block = spoiled_block_of(report);
        if (block != NULL) {
            expect_block(report, block);
            fuzz_require("freed-by",
                         report->freeing_caller != 0 || cm_is_debugging() ||
                             dropin.has_many_callers,
                         "a write after free names the caller that freed");
            block->state = spoiled_becomes;
            spoiled++;
        } else if (fault != NULL) {
            expect_match(fault, report);
            fault = NULL;
        } else {
            fuzz_fail("false-alarm", fuzz_say("no report"), describe(report));
        }
    }
    if (fault != NULL)
        fuzz_fail("missed-fault", fuzz_say("%s", fuzz_kind_name(fault->kind)),
                  fuzz_say("no report"));
    return spoiled;
}

const cm_report *dropin_first_report(void)
{
    const report_list *list = &lists[process_thread()];
    return list->count != 0 ? list->reports : NULL;
}

bool dropin_has_report_of(cm_misuse kind)
{
    const report_list *list = &lists[process_thread()];
    for (size_t number = 0; number < list->count; number++) {
        if (list->reports[number].kind == kind)
            return true;
    }
    return false;
}

void dropin_forget_reports(void)
{
    lists[process_thread()].count = 0;
}

bool dropin_take_refusal_of(const void *pointer, bool being_resized)
{
    bool refused = lists[process_thread()].count != 0;
    /* In the middle of a resize, the header and the index disagree, as after an underflow. */
    if (refused && being_resized)
        dropin_expect_fault(
            (dropin_fault){CM_MISUSE_DOUBLE_FREE, CM_MISUSE_UNDERFLOW, NULL, NULL, NULL});
    else if (refused)
        dropin_expect_fault(
            (dropin_fault){CM_MISUSE_DOUBLE_FREE, CM_MISUSE_INVALID_FREE, pointer, NULL, NULL});
    return refused;
}

void dropin_expect_no_fault(void)
{
    settle(NULL, DROPIN_RETIRED);
}

void dropin_expect_fault(dropin_fault fault)
{
    settle(&fault, DROPIN_RETIRED);
}

void dropin_expect_survey(bool complete, const dropin_fault *fault)
{
    size_t spoiled = dropin_spoiled_count();
    size_t reported = settle(fault, DROPIN_SPOILED);
    if (complete)
        fuzz_expect_number("missed-write-after-free", spoiled, reported);
}
