#include "cli/view/history.h"

#include <inttypes.h>
#include <string.h>

#include "cli/common/message.h"
#include "runner/runner.h"
#include "trace/replay/script.h"
#include "trace/writer.h"

enum { MOST_MARKS = 1000, PROCESS_MASK = (1 << 24) - 1, SITE_MASK = (1 << 29) - 1 };

static void add_entry(history *past, history_entry entry)
{
    past->too_long |= past->entries.count == HISTORY_MAX_EVENTS;
    if (!past->too_long)
        CM_PUSH(past->entries, entry);
}

static void add_mark(history *past, history_entry entry, history_text mark)
{
    entry.kind = HISTORY_MARK;
    entry.request.slot = (uint32_t)past->marks.count;
    CM_PUSH(past->marks, mark);
    add_entry(past, entry);
}

/* Where a log does not name a fault's block, the address and the kind tell. */
static bool is_block_of(const history_entry *made, const cm_change *fault)
{
    const cm_misuse *misuse = fault->misuse;
    uint64_t offset = misuse->address - made->address;
    if (misuse->block != 0)
        return made->address == misuse->block;
    if (fault->event->unplaced || misuse->earlier_line != 0)
        return offset == 0;
    if (strcmp(misuse->kind, cm_fault_name(CM_FAULT_OVERFLOW)) == 0)
        return offset - made->request.size < CM_GRANULE;
    if (strcmp(misuse->kind, cm_fault_name(CM_FAULT_UNDERFLOW)) == 0)
        return -offset <= CM_HEADER_SIZE;
    return offset == 0 || offset < made->request.size;
}

/* Faults are nearly always in recent blocks, so the search is bounded. */
static const history_entry *find_block(const history *past, const cm_change *fault, size_t *age)
{
    enum { MOST_SEARCHED = 1 << 20 };
    size_t events = 0;
    for (size_t i = past->entries.count; i-- > 0 && past->entries.count - i <= MOST_SEARCHED;) {
        const history_entry *made = &past->entries.items[i];
        if (made->request.process != fault->process)
            continue;
        events++;
        if (made->kind == HISTORY_REQUEST && made->request.kind != CM_CHANGE_FREED &&
            is_block_of(made, fault)) {
            *age = events;
            return made;
        }
    }
    return NULL;
}

static void add_fault(history *past, history_entry entry, const cm_change *change)
{
    const cm_misuse *misuse = change->misuse;
    history_text mark = {.sort = "fault", .owner = misuse->owner};
    entry.address = misuse->address;
    const history_entry *made = find_block(past, change, &mark.age);
    uint64_t size = misuse->block == 0 && made != NULL ? made->request.size : misuse->size;
    uint64_t block = made != NULL ? made->address : misuse->block;
    char offset[40] = "";
    if (strcmp(misuse->kind, cm_fault_name(CM_FAULT_DOUBLE_FREE)) != 0)
        snprintf(offset, sizeof offset, ", at offset %" PRId64, (int64_t)(misuse->address - block));
    if (block != 0)
        snprintf(mark.text, sizeof mark.text, "%s in block 0x%" PRIx64 " of %" PRIu64 " byte%s%s",
                 misuse->kind, block, size, cli_plural(size), offset);
    else
        snprintf(mark.text, sizeof mark.text, "%s at 0x%" PRIx64, misuse->kind, misuse->address);
    add_mark(past, entry, mark);
}

static void observe(const cm_change *change, void *context)
{
    history *past = context;
    const cm_trace_event *event = change->event;
    history_entry entry = {
        .request = {.size = event->size, .process = change->process & PROCESS_MASK},
        .address = event->address,
        .line = (uint32_t)event->line};
    if (cm_request_for(change, &entry.request)) {
        entry.address = change->block->address;
        entry.site = change->block->site & SITE_MASK;
        add_entry(past, entry);
    } else if (event->kind == CM_TRACE_GROW || event->kind == CM_TRACE_SHRINK) {
        entry.kind = event->kind == CM_TRACE_GROW ? HISTORY_GROW : HISTORY_SHRINK;
        add_entry(past, entry);
    } else if (change->kind != CM_CHANGE_OTHER && past->marks.count >= MOST_MARKS) {
        past->marks_left_out++;
        entry.kind = HISTORY_NOTHING;
        add_entry(past, entry);
    } else if (change->kind == CM_CHANGE_MISUSE) {
        add_fault(past, entry, change);
    } else if (change->kind == CM_CHANGE_FAILED) {
        history_text mark = {.sort = "refusal"};
        snprintf(mark.text, sizeof mark.text, "a request for %" PRIu64 " byte%s failed",
                 event->size, cli_plural(event->size));
        add_mark(past, entry, mark);
    }
}

/* Keeps what the page needs of the ledger. */
static void choose_process(history *past, cm_ledger *ledger)
{
    past->catalog = ledger->catalog;
    ledger->catalog = (cm_catalog){0};
    if (ledger->processes.count == 0)
        return;
    past->process = cm_ledger_largest_process(ledger);
    const cm_process *process = &ledger->processes.items[past->process];
    past->peak_heap_bytes = process->totals.peak_heap_bytes;
    past->geometry = process->geometry;
    past->snapshot = process->snapshot;
}

static void write_note(history *past, const cm_ledger *ledger, const cm_trace_info *info)
{
    char process[CM_TRACE_TEXT_SIZE / 2] = "";
    if (ledger->processes.count > 1)
        snprintf(process, sizeof process,
                 "Process %" PRIu32 ", the largest of %zu; choose another with --process. ",
                 ledger->processes.items[past->process].id, ledger->processes.count);
    char damage[CM_TRACE_TEXT_SIZE / 2] = "";
    if (info->damaged_lines > 0)
        snprintf(damage, sizeof damage,
                 "Skipped %" PRIu64 " damaged line%s, so the totals may be off. ",
                 info->damaged_lines, cli_plural(info->damaged_lines));
    snprintf(past->note, sizeof past->note, "%s%s%s%s", process, damage,
             past->complete ? "" : "The log is cut short: ", info->cut);
}

bool history_read_log(history *past, const log_choice *log)
{
    cm_ledger ledger = {.observe = observe, .context = past};
    cm_trace_info info;
    bool read = log_read(log, &ledger, &info);
    if (read && past->too_long) {
        cli_error("%s: the log is over the limit of %d events for a page; draw its beginning, or "
                  "one --process",
                  log_name(log), HISTORY_MAX_EVENTS);
    } else if (read) {
        const char *slash = strrchr(log_name(log), '/');
        snprintf(past->title, sizeof past->title, "%s",
                 *info.title     ? info.title
                 : slash != NULL ? slash + 1
                                 : log_name(log));
        past->unplaced = ledger.unplaced;
        past->complete = *info.cut == '\0';
        choose_process(past, &ledger);
        write_note(past, &ledger, &info);
    }
    cm_ledger_release(&ledger);
    return read && !past->too_long;
}

/* ---- Fuzz inputs ---- */

typedef struct input_run {
    history *past;
    cm_ledger ledger;
} input_run;

/* Every step gets an event, so that none is passed over. */
static void end_step(history *past)
{
    size_t events = past->entries.count;
    uint32_t step = (uint32_t)past->steps.count - 1;
    if (past->steps.count > 0 && (events == 0 || past->entries.items[events - 1].line != step))
        add_entry(past, (history_entry){.kind = HISTORY_NOTHING, .line = step});
}

static void on_step(size_t step, const char *description, void *context)
{
    history *past = ((input_run *)context)->past;
    history_text text = {.sort = "misuse"};
    snprintf(text.text, sizeof text.text, "%s", description);
    end_step(past);
    while (past->steps.count <= step)
        CM_PUSH(past->steps, (history_text){0});
    past->steps.items[step] = text;
    if (strncmp(description, text.sort, strlen(text.sort)) == 0)
        add_mark(past, (history_entry){.line = (uint32_t)step}, text);
}

static void on_event(size_t step, const cm_event *event, void *context)
{
    cm_trace_event logged = cm_trace_event_of(event);
    logged.line = step;
    cm_ledger_apply(&logged, &((input_run *)context)->ledger);
}

static void on_fault(size_t step, const cm_fault *fault, void *context)
{
    cm_trace_event logged = cm_trace_fault_of(fault);
    logged.line = step;
    cm_ledger_apply(&logged, &((input_run *)context)->ledger);
}

void history_run_input(history *past, const fuzz_input_file *input, const char *name)
{
    input_run run = {past, {.observe = observe, .context = past}};
    fuzz_observer observer = {
        .on_step = on_step, .on_event = on_event, .on_fault = on_fault, .context = &run};
    fuzz_finding finding;
    past->complete = fuzz_run(input->target, input->data, input->size, &observer, &finding);
    end_step(past);
    choose_process(past, &run.ledger);
    cm_ledger_release(&run.ledger);
    const char *slash = strrchr(name, '/');
    snprintf(past->title, sizeof past->title, "%s", slash != NULL ? slash + 1 : name);
    snprintf(past->note, sizeof past->note, "A fuzz input. The heap and the model %s.",
             past->complete ? "agree at every step" : "disagree");
    if (past->complete)
        return;
    history_text mark = {.sort = "failure"};
    snprintf(mark.text, sizeof mark.text, "failed check %s: expected %s, but got %s", finding.check,
             finding.expected, finding.actual);
    add_mark(past, (history_entry){.line = (uint32_t)finding.step}, mark);
}

void history_release(history *past)
{
    CM_CLEAR(past->entries);
    CM_CLEAR(past->marks);
    CM_CLEAR(past->steps);
    cm_catalog_release(&past->catalog);
}
