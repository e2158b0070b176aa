#include "trace/export.h"

#include <inttypes.h>
#include <stdarg.h>

/* As with -f, a line begins with its process's ID; but not the first process's. */
__attribute__((format(printf, 3, 4))) static void write_line(const cm_export *export, uint32_t id,
                                                             const char *format, ...)
{
    if (id != export->ledger->processes.items[0].id)
        fprintf(export->stream, "%" PRIu32 " ", id);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(export->stream, format, arguments);
    va_end(arguments);
    fputc('\n', export->stream);
}

static void write_free(const cm_export *export, uint32_t id, uint64_t address)
{
    write_line(export, id, "free(%#" PRIx64 ") = <void>", address);
}

static void write_request(const cm_export *export, uint32_t id, const cm_change *change)
{
    const cm_trace_event *event = change->event;
    bool resizes = change->kind == CM_CHANGE_RESIZED;
    if (resizes)
        write_line(export, id, "realloc(%#" PRIx64 ", %" PRIu64 ") = %#" PRIx64, event->old_address,
                   event->size, event->address);
    else
        write_line(export, id, "%s%" PRIu64 ") = %#" PRIx64,
                   event->call == CM_CALL_CALLOC ? "calloc(1, " : "malloc(", event->size,
                   event->address);
}

static void write_other(const cm_export *export, uint32_t id, const cm_change *change)
{
    const cm_trace_event *event = change->event;
    bool is_first = id == export->ledger->processes.items[0].id;
    if (event->kind == CM_TRACE_FREE || event->kind == CM_TRACE_REALLOC)
        write_free(export, id, event->kind == CM_TRACE_FREE ? event->address : event->old_address);
    else if (event->kind == CM_TRACE_FORK && !is_first)
        write_line(export, id, "fork() = 0");
    else if (event->kind == CM_TRACE_START && change->process > 0)
        write_line(export, id, "--- Called exec() ---");
    else if (event->kind == CM_TRACE_EXIT && !is_first)
        write_line(export, id, "+++ exited (status unknown) +++");
}

/* A snapshot's blocks have been written already, if the log has their calls. */
static bool is_repetition(const cm_ledger *ledger, uint32_t index)
{
    const cm_process *first = &ledger->processes.items[0];
    return ledger->processes.items[index].snapshot && !first->snapshot &&
           first->totals.allocations > 0;
}

void cm_export_change(const cm_change *change, void *context)
{
    const cm_export *export = context;
    uint32_t id = export->ledger->processes.items[change->process].id;
    cm_trace_kind kind = change->event->kind;
    if (is_repetition(export->ledger, change->process))
        return;
    if (change->kind == CM_CHANGE_FREED)
        write_free(export, id, change->block->address);
    else if (change->kind == CM_CHANGE_OTHER)
        write_other(export, id, change);
    else if (change->kind != CM_CHANGE_MISUSE)
        write_request(export, id, change);
    else if (kind != CM_TRACE_FAULT && change->misuse->address != 0 &&
             (kind == CM_TRACE_FREE || change->misuse->address == change->event->old_address))
        write_free(export, id, change->misuse->address);
}

void cm_export_finish(const cm_export *export)
{
    fputs("+++ exited (status unknown) +++\n", export->stream);
}
