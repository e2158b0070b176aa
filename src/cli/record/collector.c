#include "cli/record/collector.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "cli/common/message.h"

/* Waking the reader would cost the program a system call, so it looks at these intervals.
 * A busy program needs a few milliseconds to fill the ring. */
enum { BUSY_INTERVAL_MS = 1, IDLE_INTERVAL_MS = 10, EVENTS_IN_A_STEP = CM_RING_EVENTS / 8 };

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

static void make_robust(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(mutex, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

bool collector_open(collector *state, FILE *stream, const char *title)
{
    /* Children find it through /proc, so they may close any descriptor. */
    char path[sizeof "/proc/4294967295/fd/4294967295"];
    int file = memfd_create("coalmine-record", MFD_CLOEXEC);
    snprintf(path, sizeof path, "/proc/%u/fd/%u", (unsigned)getpid(), (unsigned)file);
    cm_ring *ring = file >= 0 && ftruncate(file, sizeof *ring) == 0
                        ? mmap(NULL, sizeof *ring, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                        : MAP_FAILED;
    if (ring == MAP_FAILED || setenv(CM_RING_VARIABLE, path, 1) != 0) {
        cli_error("cannot share memory with the program: %s", strerror(errno));
        return false;
    }
    ring->version = CM_RING_VERSION;
    make_robust(&ring->lock);
    make_robust(&ring->reader_alive);
    pthread_mutex_lock(&ring->reader_alive);
    *state = (collector){.ring = ring, .stream = stream};
    cm_log_start(&state->log, title, write_text, state);
    flush(state);
    return true;
}

static void log_event(collector *state, cm_ring_event queued)
{
    cm_trace_event event = {.kind = queued.kind,
                            .call = queued.call,
                            .process = queued.process,
                            .thread = queued.thread,
                            .parent = queued.parent,
                            .address = queued.address,
                            .old_address = queued.old_address,
                            .size = queued.size,
                            .alignment = queued.alignment,
                            .text = queued.text};
    queued.text[CM_RING_TEXT - 1] = '\0';
    cm_log_write(&state->log, &event);
}

/* True if more may be waiting. */
static bool drain_some(collector *state)
{
    cm_ring *ring = state->ring;
    uint64_t first = state->events;
    uint64_t waiting = atomic_load_explicit(&ring->written, memory_order_acquire) - first;
    uint64_t end = first + (waiting < EVENTS_IN_A_STEP ? waiting : EVENTS_IN_A_STEP);
    for (uint64_t at = first; at != end; at++) {
        const cm_ring_event *event = &ring->events[at % CM_RING_EVENTS];
        const cm_ring_event *next = &ring->events[(at + 1) % CM_RING_EVENTS];
        /* The beginning of a realloc matters only if something comes before its end. */
        if (event->kind != CM_TRACE_REALLOC_BEGIN || at + 1 == end ||
            next->kind != CM_TRACE_REALLOC || next->thread != event->thread)
            log_event(state, *event);
    }
    state->events = end;
    atomic_store_explicit(&ring->read, end, memory_order_release);
    return waiting >= EVENTS_IN_A_STEP;
}

bool collector_step(void *context, int interrupt)
{
    collector *state = context;
    uint64_t before = state->events;
    /* Children that outlive the program must not keep the command running. */
    if (interrupt < 0)
        state->ring->closed = true;
    bool more = drain_some(state);
    if (interrupt < 0)
        return more;
    if (state->events == before)
        flush(state);
    int patience = more ? 0 : state->events != before ? BUSY_INTERVAL_MS : IDLE_INTERVAL_MS;
    return poll(&(struct pollfd){.fd = interrupt, .events = POLLIN}, 1, patience) <= 0;
}

void collector_close(collector *state, const char *cut_reason)
{
    if (cut_reason != NULL)
        cm_log_cut(&state->log, cut_reason);
    else
        cm_log_finish(&state->log);
    flush(state);
}
