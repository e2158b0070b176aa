#include "trace/ledger.h"

#include <coalmine/coalmine.h>

#include <stdio.h>
#include <string.h>

enum { PAST_FREES = 1 << 14 };

typedef struct cm_past_free {
    uint64_t address;
    uint64_t line;
    uint32_t process;
    uint32_t thread;
} past_free;

/* An event, and the process that it happens in. */
typedef struct entry {
    cm_ledger *ledger;
    const cm_trace_event *event;
    uint32_t index;
} entry;

static cm_process *process_of(entry at)
{
    return &at.ledger->processes.items[at.index];
}

static void announce(entry at, cm_change_kind kind, uint32_t slot, const cm_misuse *misuse)
{
    process_of(at)->events += kind != CM_CHANGE_OTHER || at.event->kind == CM_TRACE_GROW ||
                              at.event->kind == CM_TRACE_SHRINK;
    if (at.ledger->observe == NULL)
        return;
    const cm_ledger_block *block = slot != CM_ABSENT ? &process_of(at)->blocks.items[slot] : NULL;
    at.ledger->observe(&(cm_change){kind, at.event, at.index, slot, block, misuse},
                       at.ledger->context);
}

static void raise_to(uint64_t *peak, uint64_t value)
{
    if (value > *peak)
        *peak = value;
}

static void report(entry at, const char *kind, uint64_t address, uint64_t earlier_line)
{
    cm_misuse misuse = {.address = address, .line = at.event->line, .earlier_line = earlier_line};
    if (at.event->kind == CM_TRACE_FAULT) {
        misuse.block = at.event->old_address;
        misuse.size = at.event->size;
        misuse.owner = at.event->owner;
    }
    snprintf(misuse.kind, sizeof misuse.kind, "%s", kind);
    if (at.ledger->misuse_count < CM_LEDGER_EXAMPLES)
        at.ledger->misuse[at.ledger->misuse_count++] = misuse;
    process_of(at)->totals.misuse++;
    announce(at, CM_CHANGE_MISUSE, CM_ABSENT, &misuse);
}

/* ---- Processes ------------------------------------------------------------ */

static void rank_leak(cm_ledger *ledger, const cm_ledger_block *block)
{
    size_t place = ledger->leak_count;
    ledger->leak_count += ledger->leak_count < CM_LEDGER_EXAMPLES;
    for (; place > 0 && ledger->leaks[place - 1].size < block->size; place--)
        if (place < CM_LEDGER_EXAMPLES)
            ledger->leaks[place] = ledger->leaks[place - 1];
    if (place < CM_LEDGER_EXAMPLES)
        ledger->leaks[place] = *block;
}

/* Its totals stay, with the blocks that are live now as those live at exit. */
static void end_process(cm_ledger *ledger, cm_process *process)
{
    for (size_t slot = 0; slot < process->blocks.count; slot++)
        if (process->blocks.items[slot].address != 0 && !process->left_out)
            rank_leak(ledger, &process->blocks.items[slot]);
    cm_shares_settle(&process->shares);
    CM_CLEAR(process->blocks);
    CM_CLEAR(process->spare_slots);
    cm_table_clear(&process->slots);
}

static uint32_t begin_process(cm_ledger *ledger, uint32_t id, bool forked)
{
    uint32_t index = cm_table_get(&ledger->running, id);
    if (index != CM_ABSENT)
        end_process(ledger, &ledger->processes.items[index]);
    index = (uint32_t)ledger->processes.count;
    CM_PUSH(ledger->processes, (cm_process){.id = id, .forked = forked, .mistaken_for = CM_ABSENT});
    cm_table_put(&ledger->running, id, index);
    return index;
}

static uint32_t running_process(cm_ledger *ledger, const cm_trace_event *event)
{
    uint32_t index = CM_ABSENT;
    if (event->thread_may_be_process)
        index = cm_table_get(&ledger->running, event->thread);
    if (index == CM_ABSENT)
        index = cm_table_get(&ledger->running, event->process);
    return index != CM_ABSENT ? index : begin_process(ledger, event->process, false);
}

static void start_process(cm_ledger *ledger, const cm_trace_event *event)
{
    bool forked = event->kind == CM_TRACE_FORK;
    uint32_t parent = cm_table_get(&ledger->running, event->parent);
    entry at = {ledger, event, begin_process(ledger, event->process, forked)};
    if (!forked)
        snprintf(process_of(at)->name, CM_LEDGER_NAME_SIZE, "%s", event->text);
    else if (parent != CM_ABSENT)
        memcpy(process_of(at)->name, ledger->processes.items[parent].name, CM_LEDGER_NAME_SIZE);
    announce(at, CM_CHANGE_OTHER, CM_ABSENT, NULL);
}

/* Two IDs have used one address in a way that threads could not, so one of them
 * is a forked child. Returns that child's entry. */
static entry split_process(entry at, uint32_t other_thread)
{
    uint32_t child = at.event->thread != process_of(at)->id ? at.event->thread : other_thread;
    uint32_t parent = at.index;
    at.index = cm_table_get(&at.ledger->running, child);
    if (at.index == CM_ABSENT) {
        at.index = begin_process(at.ledger, child, true);
        process_of(at)->mistaken_for = parent;
    }
    return at;
}

static bool may_be_other_process(entry at, uint32_t thread)
{
    return at.event->thread_may_be_process && thread != at.event->thread;
}

/* ---- Blocks --------------------------------------------------------------- */

static void add_block(entry at, cm_ledger_block block, uint32_t slot)
{
    cm_process *process = process_of(at);
    cm_change_kind kind = slot == CM_ABSENT ? CM_CHANGE_BORN : CM_CHANGE_RESIZED;
    if (slot == CM_ABSENT && process->spare_slots.count > 0) {
        slot = process->spare_slots.items[--process->spare_slots.count];
    } else if (slot == CM_ABSENT) {
        slot = (uint32_t)process->blocks.count;
        CM_PUSH(process->blocks, block);
    }
    process->blocks.items[slot] = block;
    cm_table_put(&process->slots, block.address, slot);
    process->totals.live_blocks++;
    process->totals.live_bytes += block.size;
    cm_shares_add(&process->shares, block.site, block.size);
    if (process->totals.live_bytes > process->totals.peak_live_bytes) {
        process->totals.peak_live_bytes = process->totals.live_bytes;
        process->peak_event = process->events + 1;
        process->peak_line = at.event->line;
        process->shares.peaks++;
    }
    announce(at, kind, slot, NULL);
}

static past_free *past_free_for(entry at, uint64_t address)
{
    if (at.ledger->frees == NULL)
        at.ledger->frees = cm_array_zeroed(PAST_FREES, sizeof(past_free));
    return &at.ledger->frees[cm_scatter(address + at.index) % PAST_FREES];
}

static void remember_free(entry at, uint64_t address)
{
    *past_free_for(at, address) = (past_free){address, at.event->line, at.index, at.event->thread};
}

/* Takes a block off the books, but keeps its slot. */
static void detach_block(entry at, uint32_t slot)
{
    cm_process *process = process_of(at);
    const cm_ledger_block *block = &process->blocks.items[slot];
    cm_table_remove(&process->slots, block->address);
    process->totals.live_blocks--;
    process->totals.live_bytes -= block->size;
    cm_shares_remove(&process->shares, block->site, block->size);
    remember_free(at, block->address);
}

static void remove_block(entry at, uint32_t slot)
{
    detach_block(at, slot);
    announce(at, CM_CHANGE_FREED, slot, NULL);
    process_of(at)->blocks.items[slot].address = 0;
    CM_PUSH(process_of(at)->spare_slots, slot);
}

static uint32_t slot_at(entry at, uint64_t address)
{
    return cm_table_get(&process_of(at)->slots, address);
}

/* What a child allocated while it passed for a thread is on its parent's books. */
static bool free_in_former_process(entry at, uint64_t address)
{
    at.index = process_of(at)->mistaken_for;
    uint32_t slot = at.index != CM_ABSENT ? slot_at(at, address) : CM_ABSENT;
    if (slot == CM_ABSENT || process_of(at)->blocks.items[slot].thread != at.event->thread)
        return false;
    remove_block(at, slot);
    return true;
}

static void free_unknown_block(entry at, uint64_t address)
{
    past_free past = *past_free_for(at, address);
    bool was_freed = past.address == address && past.process == at.index;
    if (at.event->doubtful) {
        process_of(at)->excused = address;
        at.ledger->excused_frees++;
        return;
    }
    if (was_freed && may_be_other_process(at, past.thread))
        split_process(at, past.thread);
    else if (was_freed)
        report(at, "double-free", address, past.line);
    else if (!process_of(at)->forked)
        report(at, "invalid-free", address, 0);
    else if (!free_in_former_process(at, address))
        announce(at, CM_CHANGE_OTHER, CM_ABSENT, NULL);
    if (process_of(at)->forked || was_freed)
        remember_free(at, address);
}

static void free_block(entry at, uint64_t address)
{
    uint32_t slot = slot_at(at, address);
    process_of(at)->totals.frees++;
    if (slot != CM_ABSENT)
        remove_block(at, slot);
    else
        free_unknown_block(at, address);
}

/* A thread may have two under way, if a signal handler interrupts one. */
static uint64_t realloc_key(uint32_t thread, uint64_t address)
{
    return address ^ cm_scatter(thread) << 24;
}

/* Makes way for a new block at the event's address. Returns where it belongs. */
static entry vacate(entry at)
{
    uint32_t slot = slot_at(at, at.event->address);
    if (slot == CM_ABSENT)
        return at;
    cm_ledger_block occupant = process_of(at)->blocks.items[slot];
    if (occupant.mover != CM_ABSENT) {
        process_of(at)->totals.frees++;
        cm_table_put(&at.ledger->settled_reallocs, realloc_key(occupant.mover, occupant.address),
                     0);
    } else if (may_be_other_process(at, occupant.thread)) {
        entry child = split_process(at, occupant.thread);
        bool is_vacant = slot_at(child, occupant.address) == CM_ABSENT;
        if (is_vacant && process_of(child)->id == at.event->thread)
            return child;
        if (is_vacant)
            add_block(child, occupant, CM_ABSENT);
    } else {
        report(at, "allocated-twice", occupant.address, occupant.line);
    }
    remove_block(at, slot);
    return at;
}

/* `slot` is that of the block that this one replaces, or CM_ABSENT. */
static void allocate(entry at, uint32_t slot)
{
    const cm_trace_event *event = at.event;
    if (event->address == 0) {
        process_of(at)->totals.failed_requests++;
        announce(at, CM_CHANGE_FAILED, CM_ABSENT, NULL);
        return;
    }
    if (slot == CM_ABSENT)
        at = vacate(at);
    process_of(at)->totals.allocations++;
    process_of(at)->totals.bytes_allocated += event->size;
    bool has_owners = process_of(at)->geometry.front > CM_HEADER_SIZE;
    add_block(at,
              (cm_ledger_block){event->address, event->size, event->line, event->thread, CM_ABSENT,
                                cm_catalog_site_of(&at.ledger->catalog, event, has_owners)},
              slot);
}

static void begin_realloc(entry at)
{
    uint32_t slot = slot_at(at, at.event->old_address);
    if (slot != CM_ABSENT) {
        process_of(at)->blocks.items[slot].mover = at.event->thread;
    } else if (at.event->old_address != 0 && !process_of(at)->forked) {
        /* Judged now, because the call may never return. */
        free_block(at, at.event->old_address);
        cm_table_put(&at.ledger->settled_reallocs,
                     realloc_key(at.event->thread, at.event->old_address), 0);
    }
}

static void reallocate(entry at)
{
    const cm_trace_event *event = at.event;
    bool settled = cm_table_remove(&at.ledger->settled_reallocs,
                                   realloc_key(event->thread, event->old_address)) != CM_ABSENT;
    bool has_block = !settled && event->old_address != 0;
    uint32_t slot = has_block ? slot_at(at, event->old_address) : CM_ABSENT;
    bool failed = event->address == 0 && event->size != 0;
    bool has_room =
        event->address == event->old_address || slot_at(at, event->address) == CM_ABSENT;

    if (failed && slot != CM_ABSENT) {
        process_of(at)->blocks.items[slot].mover = CM_ABSENT;
    } else if (slot != CM_ABSENT && event->address != 0 && has_room) {
        process_of(at)->totals.frees++;
        detach_block(at, slot);
    } else if (has_block && !(failed && process_of(at)->forked)) {
        free_block(at, event->old_address);
        slot = CM_ABSENT;
    }
    if (event->address != 0 || failed)
        allocate(at, slot);
}

static void count_unseen_block(entry at)
{
    process_of(at)->totals.allocations++;
    process_of(at)->totals.bytes_allocated += at.event->size;
}

static void report_fault(entry at)
{
    const cm_trace_event *event = at.event;
    if (event->doubtful) {
        if (event->address == 0 || event->address != process_of(at)->excused)
            return;
        process_of(at)->excused = 0;
        at.ledger->excused_frees--;
    }
    report(at, event->text, event->address, 0);
}

static void resize_heap(entry at)
{
    cm_totals *totals = &process_of(at)->totals;
    uint64_t size = at.event->size;
    if (at.event->kind == CM_TRACE_SHRINK) {
        totals->heap_bytes -= size < totals->heap_bytes ? size : totals->heap_bytes;
    } else {
        if (totals->growth_steps++ == 0 && process_of(at)->geometry.granule != 0)
            process_of(at)->buffer = at.event->address;
        totals->heap_bytes += size;
        raise_to(&totals->peak_heap_bytes, totals->heap_bytes);
    }
    announce(at, CM_CHANGE_OTHER, CM_ABSENT, NULL);
}

const char *cm_ledger_apply(const cm_trace_event *event, void *context)
{
    cm_ledger *ledger = context;
    if (event->kind >= CM_TRACE_MODULE) {
        cm_catalog_define(&ledger->catalog, event);
        return NULL;
    }
    if (ledger->one_process && event->process != ledger->process_id)
        return NULL;
    if (event->kind == CM_TRACE_START || event->kind == CM_TRACE_FORK) {
        start_process(ledger, event);
        return NULL;
    }
    if (event->kind == CM_TRACE_EXIT) {
        entry at = {ledger, event, cm_table_remove(&ledger->running, event->process)};
        if (at.index != CM_ABSENT) {
            announce(at, CM_CHANGE_OTHER, CM_ABSENT, NULL);
            end_process(ledger, process_of(at));
        }
        return NULL;
    }
    /* Every other total of bytes is at most this one. */
    if ((event->kind == CM_TRACE_UNSEEN ||
         (event->address != 0 && event->kind <= CM_TRACE_REALLOC)) &&
        (ledger->bytes_allocated += event->size) > INT64_MAX)
        return "the bytes allocated so far are over the limit of 2^63";

    entry at = {ledger, event, running_process(ledger, event)};
    ledger->unplaced |= event->unplaced;
    if (event->kind == CM_TRACE_ALLOC)
        allocate(at, CM_ABSENT);
    else if (event->kind == CM_TRACE_FREE && event->address != 0)
        free_block(at, event->address);
    else if (event->kind == CM_TRACE_REALLOC)
        reallocate(at);
    else if (event->kind == CM_TRACE_REALLOC_BEGIN)
        begin_realloc(at);
    else if (event->kind == CM_TRACE_FAULT)
        report_fault(at);
    else if (event->kind == CM_TRACE_UNSEEN)
        count_unseen_block(at);
    else if (event->kind == CM_TRACE_SNAPSHOT)
        process_of(at)->snapshot = true;
    else if (event->kind == CM_TRACE_GEOMETRY)
        process_of(at)->geometry = *event->geometry;
    else if (event->kind != CM_TRACE_FREE)
        resize_heap(at);
    return NULL;
}

static void leave_out_snapshots(cm_ledger *ledger)
{
    cm_process *last = NULL;
    bool has_calls = false;
    for (size_t i = 0; i < ledger->processes.count; i++) {
        cm_process *process = &ledger->processes.items[i];
        process->left_out = process->snapshot;
        last = process->snapshot ? process : last;
        has_calls |= !process->snapshot && process->totals.allocations > 0;
    }
    if (last != NULL)
        last->left_out = has_calls;
}

cm_totals cm_ledger_close(cm_ledger *ledger)
{
    leave_out_snapshots(ledger);
    cm_totals sum = {0};
    for (size_t i = 0; i < ledger->processes.count; i++) {
        const cm_totals *totals = &ledger->processes.items[i].totals;
        end_process(ledger, &ledger->processes.items[i]);
        if (ledger->processes.items[i].left_out)
            continue;
        sum.allocations += totals->allocations;
        sum.frees += totals->frees;
        sum.failed_requests += totals->failed_requests;
        sum.bytes_allocated += totals->bytes_allocated;
        sum.live_blocks += totals->live_blocks;
        sum.live_bytes += totals->live_bytes;
        sum.misuse += totals->misuse;
        sum.growth_steps += totals->growth_steps;
        raise_to(&sum.peak_live_bytes, totals->peak_live_bytes);
        raise_to(&sum.peak_heap_bytes, totals->peak_heap_bytes);
    }
    return sum;
}

uint32_t cm_ledger_largest_process(const cm_ledger *ledger)
{
    uint32_t largest = 0;
    for (uint32_t i = 1; i < ledger->processes.count; i++) {
        const cm_totals *best = &ledger->processes.items[largest].totals;
        const cm_totals *totals = &ledger->processes.items[i].totals;
        if (ledger->processes.items[i].left_out)
            continue;
        if (totals->peak_live_bytes > best->peak_live_bytes || best->allocations == 0 ||
            ledger->processes.items[largest].left_out)
            largest = i;
    }
    return largest;
}

void cm_ledger_release(cm_ledger *ledger)
{
    cm_ledger_close(ledger);
    for (size_t i = 0; i < ledger->processes.count; i++)
        cm_shares_release(&ledger->processes.items[i].shares);
    cm_catalog_release(&ledger->catalog);
    CM_CLEAR(ledger->processes);
    cm_table_clear(&ledger->running);
    cm_table_clear(&ledger->settled_reallocs);
    free(ledger->frees);
}
