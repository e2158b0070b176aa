#include "malloc/leaks/search.h"

#include "malloc/inspect/census.h"
#include "malloc/leaks/roots.h"
#include "os/probe.h"
#include "os/scratch.h"
#include "stack/unwind.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <ucontext.h>

enum {
    MAX_SAVED_REGISTERS = 256,
    LARGEST_PREFIX = 16, /* An empty array after a count this long is held by its end. */
};

/* Language runtimes keep tags above the address. */
static const uintptr_t address_mask = (uintptr_t)((UINT64_C(1) << 48) - 1);

typedef struct marker {
    cm_extent_list *blocks; /* In address order. */
    cm_extent **pending;    /* Marked, but not yet searched. */
    size_t pending_count;
    cm_reach mark;
    const cm_extent *origin; /* The leak whose dependants are being marked. */
} marker;

/* The exiting thread, as it was when it called exit. */
typedef struct exit_state {
    uintptr_t sp;
    uintptr_t saved[MAX_SAVED_REGISTERS];
    size_t saved_count;
    bool overflowed;
} exit_state;

static cm_extent *block_at(const cm_extent_list *blocks, uintptr_t address)
{
    cm_extent *found = blocks->extents;
    const cm_extent *last = found + blocks->count - 1;
    if (address < found->begin || address > last->begin + last->size)
        return NULL;
    for (size_t count = blocks->count; count > 1; count -= count / 2)
        found += found[count / 2].begin <= address ? count / 2 : 0;
    return address - found->begin < found->size + (found->size <= LARGEST_PREFIX) ? found : NULL;
}

static void mark_from(uintptr_t begin, uintptr_t end, void *context)
{
    marker *state = context;
    for (uintptr_t at = begin; at + sizeof at <= end; at += sizeof at) {
        cm_extent *block = block_at(state->blocks, cm_peek_word(at) & address_mask);
        if (block != NULL && block->tag == CM_LEAKED && block != state->origin) {
            block->tag = state->mark;
            state->pending[state->pending_count++] = block;
        }
    }
}

static void mark_from_block(marker *state, const cm_extent *block)
{
    uintptr_t end = block->begin + block->size;
    if (block->size < CM_PROBE_STEP) {
        mark_from(block->begin, end, state);
        return;
    }
    /* The program may have protected some of its pages, as for a coroutine's guard. */
    for (uintptr_t at = block->begin; at < end;) {
        uintptr_t next = at + ((~at % CM_PROBE_STEP + sizeof at) & ~(sizeof at - 1));
        next = next < end ? next : end;
        if (cm_is_readable(at, next))
            mark_from(at, next, state);
        at = next;
    }
}

static void mark_pending(marker *state)
{
    while (state->pending_count > 0)
        mark_from_block(state, state->pending[--state->pending_count]);
}

static void mark_from_registers(marker *state, const exit_state *own,
                                const cm_stopped_thread *others)
{
    mark_from((uintptr_t)own->saved, (uintptr_t)(own->saved + own->saved_count), state);
    mark_from((uintptr_t)&own->sp, (uintptr_t)(&own->sp + 1), state);
    stack_t signal_stack = {0};
    sigaltstack(NULL, &signal_stack);
    mark_from((uintptr_t)&signal_stack.ss_sp, (uintptr_t)(&signal_stack.ss_sp + 1), state);
    /* Vector registers, which can hold pointers too, follow the context in its frame. */
    for (; others != NULL; others = others->next) {
        enum { SIGNAL_FRAME_BYTES = 4096 };
        uintptr_t end = others->registers + sizeof(ucontext_t);
        bool same_stack = others->sp > end && others->sp - end < (uintptr_t)4 * SIGNAL_FRAME_BYTES;
        mark_from(others->registers, same_stack ? others->sp : end, state);
    }
}

static bool mark_reachable(marker *state, const exit_state *own, bool forked)
{
    cm_stopped_thread self = {.descriptor = (uintptr_t)pthread_self(), .sp = own->sp};
    bool all_stopped = cm_threads_stop(&self.next);
    cm_extent_list skipped = {0};
    cm_census_own_memory(cm_extents_collect, &skipped);
    cm_stack_own_memory(cm_extents_collect, &skipped);
    cm_extents_collect(state->blocks->extents, state->blocks->capacity * sizeof(cm_extent),
                       &skipped);
    cm_extents_collect(state->pending, state->blocks->count * sizeof(cm_extent *), &skipped);

    cm_root_search roots = {&self, all_stopped && !forked, &skipped};
    bool complete = cm_visit_roots(&roots, mark_from, state);
    mark_from_registers(state, own, self.next);
    mark_pending(state);
    cm_threads_resume();
    cm_extents_release(&skipped);
    return complete;
}

static void keep_leaks(marker *state)
{
    cm_extent_list *blocks = state->blocks;
    state->mark = CM_LEAKED_INDIRECTLY;
    for (size_t i = 0; i < blocks->count; i++) {
        if (blocks->extents[i].tag == CM_LEAKED) {
            state->origin = &blocks->extents[i];
            mark_from_block(state, state->origin);
            mark_pending(state);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < blocks->count; i++)
        if (blocks->extents[i].tag != CM_REACHABLE)
            blocks->extents[kept++] = blocks->extents[i];
    blocks->count = kept;
}

static void note_block(const cm_live_block *block, void *context)
{
    cm_extents_add(
        context, (cm_extent){(uintptr_t)block->bytes, block->size, block->allocated_by, CM_LEAKED});
}

/* Not inlined: what it leaves on the stack must lie below the caller's frame. */
static __attribute__((noinline)) bool search(cm_extent_list *blocks, const exit_state *own,
                                             bool forked)
{
    cm_census_blocks(note_block, blocks);
    cm_extents_sort(blocks, cm_extent_is_lower);
    if (blocks->incomplete || blocks->count == 0)
        return !blocks->incomplete;
    size_t pending_size = blocks->count * sizeof(cm_extent *);
    marker state = {
        .blocks = blocks, .pending = cm_scratch_map(pending_size), .mark = CM_REACHABLE};
    bool complete = state.pending != NULL && mark_reachable(&state, own, forked);
    if (complete)
        keep_leaks(&state);
    cm_scratch_unmap(state.pending, pending_size);
    return complete;
}

static void note_saved_registers(const void *start, size_t size, void *context)
{
    exit_state *own = context;
    for (size_t at = 0; at < size && !own->overflowed; at += sizeof(uintptr_t)) {
        own->saved[own->saved_count++] = cm_peek_word((uintptr_t)start + at);
        own->overflowed = own->saved_count == MAX_SAVED_REGISTERS;
    }
}

__attribute__((noinline)) bool cm_find_leaks(cm_extent_list *leaks, bool forked)
{
    /* The frames of exit lie where main's were, and their gaps still hold main's
     * pointers. All that counts in them is the registers that they saved. */
    __builtin_unwind_init();
    exit_state own = {0};
    own.sp = cm_unwind_past((uintptr_t)exit, note_saved_registers, &own);
    if (own.sp == 0 || own.overflowed)
        own.sp = (uintptr_t)__builtin_alloca(1) & ~(sizeof own.sp - 1);

    cm_lock_everything();
    bool complete = search(leaks, &own, forked);
    cm_unlock_everything();
    return complete;
}
