/* The report of a fault, in text and in JSON. */
#include "report/report.h"

#include "os/stderr.h"
#include "os/thread_names.h"
#include "report/dump.h"
#include "report/finding.h"
#include "report/mailbox.h"
#include "stack/unwind.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The recorder defines this, to put faults in its log. */
__attribute__((weak, visibility("default"))) void cm_malloc_on_fault(const char *kind,
                                                                     const void *address);

enum { FOUND, FREED, ALLOCATED, STACK_COUNT };

/* It lies on the faulting thread's own stack, so it is small. */
typedef struct fault {
    const cm_report *report;
    cm_registers registers;
    char headline[CM_HEADLINE_CAPACITY];
    cm_receipt receipt;
    bool announced; /* The first line is out. */
    bool suppressed;
} fault;

typedef struct stacks {
    cm_frame here[CM_MAX_STACK_DEPTH];
    cm_frame freeing;
    cm_stack of[STACK_COUNT];
} stacks;

static int64_t offset_of(const cm_report *report)
{
    return (intptr_t)((uintptr_t)report->address - (uintptr_t)report->block);
}

static const char *found_by(const cm_report *report)
{
    if (report->signal_context != NULL)
        return cm_access_kind(report->signal_context);
    return report->call != NULL ? report->call : "check";
}

static const char *access_name(const cm_report *report)
{
    return report->access == CM_ACCESS_READ ? "read" : "write";
}

static bool is_earlier_write(const cm_report *report)
{
    return report->signal_context == NULL && report->access == CM_ACCESS_NONE &&
           (report->kind == CM_MISUSE_OVERFLOW || report->kind == CM_MISUSE_UNDERFLOW ||
            report->kind == CM_MISUSE_WRITE_AFTER_FREE);
}

/* What follows the kind in the first line. */
static void add_summary(cm_text *text, const cm_report *report)
{
    bool crash = report->kind == CM_MISUSE_CRASH;
    if (report->block == NULL || crash) {
        cm_text_add(text, " at ");
        cm_text_address(text, (uintptr_t)report->address);
    }
    if (report->block == NULL)
        return;
    cm_text_add(text, crash ? ", perhaps through block " : " in block ");
    cm_text_address(text, (uintptr_t)report->block);
    cm_text_add(text, " of ");
    cm_text_count(text, report->size, "byte");
    if (report->kind == CM_MISUSE_SIZE_MISMATCH) {
        cm_text_add(text, ", freed as ");
        cm_text_count(text, report->claimed_size, "byte");
    } else if (!report->indirect && report->kind != CM_MISUSE_DOUBLE_FREE &&
               report->kind != CM_MISUSE_MISMATCHED_FREE) {
        cm_text_add(text, ", at offset ");
        cm_text_signed(text, offset_of(report));
    }
}

/* `here` must be of a frame that outlives the report. */
static void describe(fault *found, const cm_report *report, cm_registers here)
{
    const void *context = report->signal_context;
    *found =
        (fault){.report = report, .registers = context != NULL ? cm_registers_of(context) : here};
    cm_text text = {.bytes = found->headline, .capacity = sizeof found->headline - 1};
    cm_text_add(&text, cm_misuse_name(report->kind));
    add_summary(&text, report);
}

static void gather_stacks(stacks *all, const cm_options *options, const fault *found)
{
    all->of[FOUND] = (cm_stack){.frames = all->here, .thread = cm_thread_id(pthread_self())};
    if (options->stack_depth > 0)
        all->of[FOUND].count = cm_unwind_afresh(&found->registers, all->here, CM_MAX_STACK_DEPTH);
    all->of[FREED] = cm_stack_of(found->report->freed_by);
    if (found->report->freeing_caller != 0 && options->stack_depth > 0) {
        all->freeing = cm_frame_at(found->report->freeing_caller);
        all->of[FREED] = (cm_stack){.frames = &all->freeing, .count = 1};
    }
    all->of[ALLOCATED] = cm_stack_of(found->report->allocated_by);
}

static bool submit(cm_printer *printer, const fault *found, const stacks *all)
{
    /* Whoever came upon an earlier write is innocent, and need not be the same next time. */
    bool late =
        is_earlier_write(found->report) && all->of[ALLOCATED].count + all->of[FREED].count > 0;
    cm_stack blamed[] = {all->of[FREED], all->of[ALLOCATED]};
    return cm_finding_submit(printer, &(cm_finding){.kind = found->report->kind,
                                                    .headline = found->headline,
                                                    .stacks = late ? blamed : all->of,
                                                    .stack_count = late ? 2 : STACK_COUNT,
                                                    .suppressed = found->suppressed});
}

static void print_stacks(cm_printer *printer, const stacks *all)
{
    static const char *const roles[] = {"found", "freed", "allocated"};
    for (size_t i = 0; i < STACK_COUNT; i++) {
        if (all->of[i].count == 0 && all->of[i].site != CM_STACK_LOST)
            continue;
        if (!printer->json) {
            cm_text_add(&printer->text, "\n  ");
            cm_text_add(&printer->text, roles[i]);
            cm_text_add(&printer->text, " at:\n");
        }
        cm_print_stack(printer, roles[i], &all->of[i]);
    }
}

/* ---- Text ---- */

static const char *next_step(const cm_options *options, const cm_report *report)
{
    if (options->profile == CM_PROFILE_DEFAULT && report->kind == CM_MISUSE_WRITE_AFTER_FREE &&
        report->allocated_by == 0)
        return "\n  The write came earlier, from other code. To stop at it in production, set\n"
               "  sample_rate=1000; in a test, run the program under `coalmine run`.\n";
    if (options->profile == CM_PROFILE_DEFAULT && report->block != NULL &&
        report->allocated_by == 0)
        return "\n  To see where the block came from, run the program under `coalmine run`.\n";
    return "";
}

/* What --focus takes to stop at the write that was found late. False if there is nothing. */
static bool add_focus(cm_text *text, const cm_report *report, const stacks *all, const char *lead)
{
    if (!is_earlier_write(report) || all->of[ALLOCATED].count == 0)
        return false;
    cm_text_add(text, lead);
    cm_text_hex(text, cm_tally_of(report->allocated_by)->name, 8);
    cm_text_add(text, report->kind == CM_MISUSE_UNDERFLOW ? "-before" : "");
    return true;
}

static void print_text(cm_printer *printer, const fault *found, const stacks *all)
{
    const cm_report *report = found->report;
    cm_text *text = &printer->text;
    cm_print_begin(printer);
    if (!found->announced) {
        cm_print_heading(printer, cm_misuse_name(report->kind), CM_STYLE_ALARM);
        add_summary(text, report);
        cm_text_char(text, '\n');
    }
    cm_text_add(text, "  ");
    cm_text_add(text, cm_misuse_meaning(report->kind));
    if (report->hint != NULL) {
        cm_text_add(text, "\n  ");
        cm_text_add(text, report->hint);
    }
    cm_text_add(text, report->signal_context != NULL ? "\n  Found at the " : "\n  Found by ");
    cm_text_add(text, found_by(report));
    if (report->access != CM_ACCESS_NONE) {
        cm_text_add(text, ", at a ");
        cm_text_add(text, access_name(report));
        cm_text_add(text, " of ");
        cm_text_count(text, report->access_size, "byte");
        cm_text_char(text, ',');
    }
    cm_text_add(text, " in ");
    cm_print_process(printer);
    cm_text_add(text, ".\n");
    cm_print_time(printer);
    cm_print_dump(printer, report);
    print_stacks(printer, all);
    cm_print_modules(printer);
    cm_text_add(text, next_step(printer->options, report));
    if (add_focus(text, report, all,
                  "\n  The write came earlier. To stop at it:\n    coalmine run --focus "))
        cm_text_add(text, " -- PROGRAM\n");
}

/* ---- JSON ---- */

static void print_address(cm_printer *printer, const char *key, uintptr_t address)
{
    cm_text *text = cm_print_key(printer, key);
    cm_text_char(text, '"');
    cm_text_address(text, address);
    cm_text_char(text, '"');
}

static void print_json(cm_printer *printer, const fault *found, const stacks *all)
{
    const cm_report *report = found->report;
    cm_print_heading(printer, cm_misuse_name(report->kind), CM_STYLE_ALARM);
    cm_text_json(cm_print_key(printer, "found_by"), found_by(report));
    if (report->access != CM_ACCESS_NONE) {
        cm_text_json(cm_print_key(printer, "access"), access_name(report));
        cm_text_unsigned(cm_print_key(printer, "access_size"), report->access_size);
    }
    print_address(printer, "address", (uintptr_t)report->address);
    if (report->block != NULL) {
        print_address(printer, "block", (uintptr_t)report->block);
        cm_text_unsigned(cm_print_key(printer, "size"), report->size);
        if (!report->indirect)
            cm_text_signed(cm_print_key(printer, "offset"), offset_of(report));
    }
    if (report->kind == CM_MISUSE_SIZE_MISMATCH)
        cm_text_unsigned(cm_print_key(printer, "claimed_size"), report->claimed_size);
    if (report->hint != NULL)
        cm_text_json(cm_print_key(printer, "hint"), report->hint);
    if (add_focus(&printer->text, report, all, ",\"focus\":\""))
        cm_text_char(&printer->text, '"');
    cm_print_dump(printer, report);
    print_stacks(printer, all);
    cm_text_add(&printer->text, "}\n");
}

/* ---- The order of a report ---- */

/* A sandbox may kill the process at the next call, so the first line goes out by itself. */
static bool write_first_line(const cm_report *report)
{
    bool terminal = false;
    int descriptor = cm_stderr_for_last_words(&terminal);
    bool colour = terminal && cm_colour_is_welcome();
    char line[CM_HEADLINE_CAPACITY + 32];
    cm_text text = {.bytes = line, .capacity = sizeof line};
    cm_text_add(&text, "coalmine: ");
    cm_text_add(&text, colour ? cm_style_code(CM_STYLE_ALARM) : "");
    cm_text_add(&text, cm_misuse_name(report->kind));
    cm_text_add(&text, colour ? cm_style_code(CM_STYLE_PLAIN) : "");
    add_summary(&text, report);
    cm_text_char(&text, '\n');
    /* The C library's wrapper is a cancellation point. */
    return descriptor >= 0 && syscall(SYS_write, descriptor, line, text.length) > 0;
}

void cm_report_from_sandbox(const char *notice)
{
    int saved_errno = errno;
    bool terminal = false;
    char line[CM_HEADLINE_CAPACITY];
    cm_text text = {.bytes = line, .capacity = sizeof line};
    cm_text_add(&text, "coalmine: notice: ");
    cm_text_add(&text, notice);
    cm_text_char(&text, '\n');
    syscall(SYS_write, cm_stderr_for_last_words(&terminal), line, text.length);
    errno = saved_errno;
}

static void print_fault(cm_printer *printer, void *context)
{
    fault *found = context;
    stacks all;
    gather_stacks(&all, printer->options, found);
    bool is_new = submit(printer, found, &all);
    cm_mailbox_settle(&found->receipt, printer->supervisor >= 0);
    if (is_new)
        (printer->json ? print_json : print_text)(printer, found, &all);
}

void cm_report_fault(const cm_options *options, const cm_report *report)
{
    bool fatal = !options->continue_after_fault;
    fault found;
    describe(&found, report, cm_registers_here());
    found.receipt = cm_mailbox_post(report->kind, cm_program_name(), found.headline);
    if (fatal && options->supervisor[0] == '\0' && options->log_path[0] == '\0' &&
        options->format == CM_REPORT_TEXT)
        found.announced = write_first_line(report);
    if (cm_malloc_on_fault != NULL)
        cm_malloc_on_fault(cm_misuse_name(report->kind), report->address);
    cm_with_printer(options, print_fault, &found);
    if (fatal && report->signal_context == NULL)
        abort();
}

static void look_for_excuse(cm_printer *printer, void *context)
{
    fault *found = context;
    stacks all;
    gather_stacks(&all, printer->options, found);
    for (size_t i = 0; i < STACK_COUNT && !found->suppressed; i++)
        found->suppressed = cm_stack_is_suppressed(printer, cm_report_suppressions(),
                                                   found->report->kind, &all.of[i]);
    if (found->suppressed)
        submit(printer, found, &all);
}

bool cm_report_is_excused(const cm_options *options, const cm_report *report)
{
    if (options->unchecked ||
        !cm_suppressions_match(cm_report_suppressions(), report->kind, NULL, 0))
        return options->unchecked;
    fault found;
    describe(&found, report, cm_registers_here());
    cm_with_printer(options, look_for_excuse, &found);
    return found.suppressed;
}
