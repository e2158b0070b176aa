#include "record/emit.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static _Atomic(cm_ring *) ring;
static atomic_bool attach_tried;
static _Atomic uint32_t latest_process; /* In a new child, still its parent. */

/* Reads as zeroes in the child of any kind of fork, before any handler can allocate. */
static struct {
    _Atomic uint64_t life;
    _Atomic uint32_t process;
    atomic_bool introduced;
} * own;

static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    _Atomic uint64_t life;
    _Atomic uint32_t thread;
} self;

static void attach(void)
{
    if (environ == NULL || atomic_exchange(&attach_tried, true))
        return;
    own = mmap(NULL, sizeof *own, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (own != MAP_FAILED && madvise(own, sizeof *own, MADV_WIPEONFORK) == 0)
        ring = cm_shared_memory_join(CM_RING_VARIABLE, sizeof(cm_ring));
}

/* Several threads may do this at once. The reader knows the repeats by their `life`. */
static void introduce_process(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    uint32_t parent = latest_process;
    own->process = (uint32_t)getpid();
    uint64_t unset = 0;
    uint64_t life = (uint64_t)now.tv_sec << 52 ^ (uint64_t)now.tv_nsec << 22 ^ own->process;
    atomic_compare_exchange_strong(&own->life, &unset, life);
    if (parent != 0)
        cm_emit(&(cm_ring_event){.kind = CM_TRACE_FORK, .address = own->life, .parent = parent});
    else
        cm_emit_text(CM_TRACE_START, own->life, program_invocation_short_name);
    latest_process = own->process;
    own->introduced = true;
}

static __attribute__((noinline)) bool get_ready(void)
{
    int saved_errno = errno;
    if (ring == NULL)
        attach();
    if (ring != NULL && !own->introduced)
        introduce_process();
    errno = saved_errno;
    return ring != NULL;
}

bool cm_emit_ready(void)
{
    return ((ring != NULL && own->introduced) || get_ready()) && !ring->closed;
}

uint64_t cm_emit_life(void)
{
    return own->life;
}

uint32_t cm_emit_stack_depth(void)
{
    return ring->stack_depth;
}

void cm_emit(cm_ring_event *event)
{
    if (self.life != own->life) {
        self.thread = (uint32_t)syscall(SYS_gettid);
        self.life = own->life;
    }
    event->process = own->process;
    event->thread = self.thread;
    cm_ring_put(ring, event);
}

void cm_emit_text(cm_trace_kind kind, uint64_t address, const char *text)
{
    cm_ring_event event = {.kind = (uint8_t)kind, .address = address};
    memcpy(event.text, text, strnlen(text, sizeof event.text - 1));
    cm_emit(&event);
}

/* A program that allocates nothing is in the log too. */
__attribute__((constructor)) static void announce_program(void)
{
    cm_emit_ready();
}
