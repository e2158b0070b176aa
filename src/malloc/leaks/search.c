#include "malloc/leaks/search.h"

#include "malloc/inspect/census.h"
#include "malloc/leaks/roots.h"
#include "os/probe.h"
#include "os/scratch.h"
#include "os/spare_stack.h"
#include "stack/unwind.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum {
    MAX_SAVED_REGISTERS = 256,
    BLOCKS_TO_A_SIGNPOST = 32,
    LARGEST_PREFIX = 16, /* An empty array after a count this long is held by its end. */
};

/* Language runtimes keep tags above the address. */
static const uintptr_t address_mask = (uintptr_t)((UINT64_C(1) << 48) - 1);

typedef struct marker {
    cm_extent_list *blocks; /* In address order. */
    cm_extent **pending;    /* Marked, but not yet searched. */
    size_t pending_count;
    /* Where each run of blocks begins. Unlike the blocks, these stay in the cache. */
    uintptr_t *signposts;
    size_t scratch_size; /* Of `pending` and `signposts`, which are one mapping. */
    cm_reach mark;
    const cm_extent *origin; /* The leak whose dependants are being marked. */
} marker;

/* This thread, as it was when it called exit or asked for the search. */
typedef struct own_state {
    uintptr_t sp;
    uintptr_t saved[MAX_SAVED_REGISTERS];
    size_t saved_count;
    bool overflowed;
} own_state;

static size_t signposts_for(const cm_extent_list *blocks)
{
    return (blocks->count + BLOCKS_TO_A_SIGNPOST - 1) / BLOCKS_TO_A_SIGNPOST;
}

static bool prepare(marker *state)
{
    const cm_extent_list *blocks = state->blocks;
    size_t size = blocks->count * sizeof(cm_extent *) + signposts_for(blocks) * sizeof(uintptr_t);
    state->pending = cm_scratch_map(size);
    if (state->pending == NULL)
        return false;
    state->scratch_size = size;
    state->signposts = (uintptr_t *)(state->pending + blocks->count);
    for (size_t i = 0; i < signposts_for(blocks); i++)
        state->signposts[i] = blocks->extents[i * BLOCKS_TO_A_SIGNPOST].begin;
    return true;
}

static cm_extent *block_at(const marker *state, uintptr_t address)
{
    const cm_extent_list *blocks = state->blocks;
    const cm_extent *last = blocks->extents + blocks->count - 1;
    if (address < state->signposts[0] || address > last->begin + last->size)
        return NULL;
    const uintptr_t *post = state->signposts;
    for (size_t count = signposts_for(blocks); count > 1; count -= count / 2)
        post += post[count / 2] <= address ? count / 2 : 0;
    cm_extent *found = blocks->extents + (post - state->signposts) * BLOCKS_TO_A_SIGNPOST;
    size_t count = (size_t)(last - found) + 1;
    count = count < BLOCKS_TO_A_SIGNPOST ? count : BLOCKS_TO_A_SIGNPOST;
    for (size_t i = 0; i < count; i += 2) /* One wait for memory, not one for each halving. */
        __builtin_prefetch(found + i);
    for (; count > 1; count -= count / 2)
        found += found[count / 2].begin <= address ? count / 2 : 0;
    return address - found->begin < found->size + (found->size <= LARGEST_PREFIX) ? found : NULL;
}

static void mark(marker *state, cm_extent *block, cm_reach reach)
{
    block->tag = reach;
    state->pending[state->pending_count++] = block;
}

static void mark_from(uintptr_t begin, uintptr_t end, void *context)
{
    marker *state = context;
    for (uintptr_t at = begin; at + sizeof at <= end; at += sizeof at) {
        cm_extent *block = block_at(state, cm_peek_word(at) & address_mask);
        if (block != NULL && block->tag == CM_LEAKED && block != state->origin)
            mark(state, block, state->mark);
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

static void mark_from_registers(marker *state, const own_state *own,
                                const cm_stopped_thread *others)
{
    mark_from((uintptr_t)own->saved, (uintptr_t)(own->saved + own->saved_count), state);
    mark_from((uintptr_t)&own->sp, (uintptr_t)(&own->sp + 1), state);
    stack_t signal_stack = {0};
    sigaltstack(NULL, &signal_stack);
    mark_from((uintptr_t)&signal_stack.ss_sp, (uintptr_t)(&signal_stack.ss_sp + 1), state);
    for (; others != NULL; others = others->next)
        mark_from(others->registers_begin, others->registers_end, state);
}

static void mark_exempt(marker *state, cm_stack_id inherited)
{
    for (size_t i = 0; i < state->blocks->count; i++) {
        cm_extent *block = &state->blocks->extents[i];
        bool is_inherited =
            inherited != 0 && (block->stack <= inherited || block->stack == CM_STACK_LOST);
        if (block->tag == CM_LEAKED && (is_inherited || cm_stack_of(block->stack).exempt))
            mark(state, block, CM_REACHABLE);
    }
    mark_pending(state);
}

static bool mark_reachable(marker *state, const own_state *own, const cm_stopped_thread *others,
                           bool forked)
{
    cm_stopped_thread self = {
        .descriptor = (uintptr_t)pthread_self(), .sp = own->sp, .next = others};
    cm_extent_list skipped = {0};
    cm_census_own_memory(cm_extents_collect, &skipped);
    cm_stack_own_memory(cm_extents_collect, &skipped);
    cm_extents_collect(state->blocks->extents, state->blocks->capacity * sizeof(cm_extent),
                       &skipped);
    cm_extents_collect(state->pending, state->scratch_size, &skipped);
    size_t size = 0;
    const void *spare_stack = cm_spare_stack(&size);
    if (spare_stack != NULL)
        cm_extents_collect(spare_stack, size, &skipped);

    bool complete = cm_visit_roots(&(cm_root_search){&self, !forked, &skipped}, mark_from, state);
    mark_from_registers(state, own, others);
    mark_pending(state);
    cm_extents_release(&skipped);
    return complete;
}

static void mark_suppressed(marker *state, const cm_leak_search *search)
{
    for (size_t i = 0; i < state->blocks->count; i++) {
        cm_extent *block = &state->blocks->extents[i];
        if (block->tag == CM_LEAKED && search->is_suppressed(block->stack, search->context))
            mark(state, block, CM_SUPPRESSED);
    }
    mark_pending(state);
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

/* The blocks are listed only once the threads have stopped, since the fast path takes no lock. */
static const char *mark_while_stopped(marker *state, const own_state *own, bool forked)
{
    const char *no_means = "it needs /proc and some spare memory";
    const cm_stopped_thread *others = NULL;
    if (!cm_threads_stop(&others))
        return access("/proc/self/task", F_OK) != 0
                   ? "it needs /proc"
                   : "some thread could be stopped neither with ptrace nor by a signal";
    cm_extent_list *blocks = state->blocks;
    cm_census_blocks(note_block, blocks);
    cm_extents_sort(blocks, cm_extent_is_lower);
    if (blocks->incomplete || blocks->count == 0)
        return blocks->incomplete ? no_means : NULL;
    return prepare(state) && mark_reachable(state, own, others, forked) ? NULL : no_means;
}

static void note_saved_registers(const void *start, size_t size, void *context)
{
    own_state *own = context;
    for (size_t at = 0; at < size && !own->overflowed; at += sizeof(uintptr_t)) {
        own->saved[own->saved_count++] = cm_peek_word((uintptr_t)start + at);
        own->overflowed = own->saved_count == MAX_SAVED_REGISTERS;
    }
}

const char *cm_find_leaks(const cm_leak_search *search, cm_extent_list *leaks)
{
    /* The frames of exit lie where main's were, and their gaps still hold main's
     * pointers. All that counts in them is the registers that they saved. */
    own_state own = {0};
    if (search->entry != 0)
        own.sp = cm_unwind_past(&search->from, search->entry, note_saved_registers, &own);
    if (own.sp == 0 || own.overflowed)
        own.sp = search->from.sp;

    marker state = {.blocks = leaks, .mark = CM_REACHABLE};
    cm_lock_everything();
    const char *problem = mark_while_stopped(&state, &own, search->forked);
    if (problem == NULL)
        mark_exempt(&state, search->inherited);
    cm_threads_resume();
    if (problem == NULL) {
        mark_suppressed(&state, search);
        keep_leaks(&state);
    }
    cm_unlock_everything();
    cm_scratch_unmap(state.pending, state.scratch_size);
    return problem;
}

void cm_find_live_blocks(cm_extent_list *blocks)
{
    cm_lock_everything();
    cm_census_blocks(note_block, blocks);
    cm_unlock_everything();
}
