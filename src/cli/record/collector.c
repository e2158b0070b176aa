#include "cli/record/collector.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include "cli/common/message.h"

/* Waking the reader would cost the program a system call, so it looks at these intervals.
 * A busy program needs a few milliseconds to fill the ring. */
enum { BUSY_INTERVAL_MS = 1, IDLE_INTERVAL_MS = 10, EVENTS_IN_A_STEP = CM_RING_SLOTS / 32 };

static void note_error(collector *state)
{
    if (state->error == 0 && ferror_unlocked(state->stream)) {
        state->error = errno != 0 ? errno : EIO;
        state->ring->closed = true;
    }
}

static void write_text(const char *text, size_t length, void *context)
{
    collector *state = context;
    /* After a gap, later lines would pass for a whole log. */
    if (state->error == 0 && fwrite_unlocked(text, 1, length, state->stream) != length)
        note_error(state);
}

static void flush(collector *state)
{
    if (state->error == 0 && fflush(state->stream) != 0)
        note_error(state);
}

bool collector_open(collector *state, FILE *stream, const char *title, uint32_t stack_depth)
{
    *state = (collector){.stream = stream};
    if (!cli_host_open(&state->host, CM_RING_VARIABLE, sizeof(cm_ring))) {
        cli_error("cannot share memory with the program: %s", strerror(errno));
        return false;
    }
    state->ring = state->host.memory;
    state->ring->stack_depth = stack_depth;
    cm_ring_open(state->ring);
    cm_log_start(&state->log, title, write_text, state);
    flush(state);
    return true;
}

static void log_event(collector *state, cm_ring_event *queued)
{
    if (definitions_take(&state->known, queued, &state->log))
        return;
    if (queued->kind == CM_TRACE_START || queued->kind == CM_TRACE_FORK) {
        if (cm_table_get(&state->lives, queued->address) != CM_ABSENT)
            return;
        cm_table_put(&state->lives, queued->address, 0);
    }
    cm_trace_event event = {.kind = queued->kind,
                            .call = queued->call,
                            .process = queued->process,
                            .thread = queued->thread,
                            .parent = queued->parent,
                            .id = queued->kind <= CM_TRACE_REALLOC
                                      ? definitions_stack(&state->known, queued->stack)
                                      : 0,
                            .address = queued->address,
                            .old_address = queued->kind == CM_TRACE_FAULT ? 0 : queued->old_address,
                            .size = queued->size,
                            .alignment = queued->kind == CM_TRACE_ALLOC ? queued->alignment : 0,
                            .text = queued->text};
    queued->text[CM_RING_TEXT - 1] = '\0';
    cm_log_write(&state->log, &event);
}

/* The beginning of a realloc matters only if something comes before its end. */
static bool is_needless(const cm_ring_event *event, const cm_ring_event *next)
{
    return event->kind == CM_TRACE_REALLOC_BEGIN && next->kind == CM_TRACE_REALLOC &&
           next->thread == event->thread && next->old_address == event->old_address;
}

/* True if more may be waiting. */
static bool drain_some(collector *state)
{
    static cm_ring_event events[EVENTS_IN_A_STEP];
    size_t count = cm_ring_take(state->ring, events, EVENTS_IN_A_STEP);
    for (size_t i = 0; i < count; i++)
        if (i + 1 == count || !is_needless(&events[i], &events[i + 1]))
            log_event(state, &events[i]);
    state->events += count;
    return count == EVENTS_IN_A_STEP;
}

bool collector_step(void *context, int interrupt)
{
    collector *state = context;
    uint64_t before = state->events;
    /* Children that outlive the program must not keep the command running. */
    if (interrupt < 0)
        state->ring->closed = true;
    else
        state->jammed = state->ring->closed;
    bool more = drain_some(state);
    if (interrupt < 0)
        return more;
    if (state->events == before)
        flush(state);
    int patience = more ? 0 : state->events != before ? BUSY_INTERVAL_MS : IDLE_INTERVAL_MS;
    struct pollfd watched[] = {{.fd = interrupt, .events = POLLIN},
                               {.fd = state->host.door, .events = POLLIN}};
    if (poll(watched, 2, patience) > 0 && watched[1].revents != 0)
        cli_host_answer(&state->host);
    return watched[0].revents == 0;
}

void collector_close(collector *state, const char *cut_reason)
{
    if (cut_reason != NULL)
        cm_log_cut(&state->log, cut_reason);
    else if (state->jammed)
        cm_log_cut(&state->log, "too many threads died in the middle of logging a call");
    else
        cm_log_finish(&state->log);
    cm_table_clear(&state->lives);
    definitions_release(&state->known);
    flush(state);
}
