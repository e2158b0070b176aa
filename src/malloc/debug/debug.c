#include "malloc/debug/debug.h"

#include "malloc/arena/diagnose.h"
#include "malloc/cache/plain.h"
#include "malloc/debug/quarantine.h"
#include "malloc/state/dye.h"

#include <string.h>

enum { RECORD_LIVE = 1, RECORD_FREED, RECORD_RETIRED };

typedef struct __attribute__((may_alias)) record {
    uint32_t size;
    uint32_t offset; /* Of the block in the frame. */
    cm_stack_id allocated_by;
    cm_stack_id freed_by;
    uint16_t state;
    uint16_t origin;
    uint32_t check;
} record;

/* A frame whose header and record have been read. */
typedef struct framed {
    char *frame;
    size_t frame_size;
    record facts;
} framed;

/* The requested bytes of live blocks, by the lane that counted them. */
static CM_GLOBAL struct {
    _Alignas(64) size_t bytes;
} tallies[CM_MAX_LANES];

/* `change` may have wrapped. */
static void tally(const cm_call *call, size_t change)
{
    size_t *bytes = &tallies[call->lane].bytes;
    __atomic_store_n(bytes, __atomic_load_n(bytes, __ATOMIC_RELAXED) + change, __ATOMIC_RELAXED);
}

size_t cm_debug_live_bytes(void)
{
    size_t total = 0;
    for (size_t lane = 0; lane < cm_lane_count(); lane++)
        total += __atomic_load_n(&tallies[lane].bytes, __ATOMIC_RELAXED);
    return (ptrdiff_t)total > 0 ? total : 0;
}

/* ---- Records ---- */

CM_FAST uint32_t check_for(const char *frame, const record *facts)
{
    uint64_t place = (uint64_t)facts->size << 32 | facts->offset;
    uint64_t stacks = (uint64_t)facts->allocated_by << 32 | facts->freed_by;
    uint64_t sum =
        (uintptr_t)frame ^ ((uint64_t)facts->state << 48 | (uint64_t)facts->origin << 32);
    sum = ((sum ^ CM_KEY->address_mask) * CM_KEY->address_factor + place) * CM_KEY->address_factor;
    sum = (sum ^ sum >> 32 ^ stacks) * CM_KEY->address_factor;
    return (uint32_t)(sum >> 32 ^ sum);
}

/* Field by field: a wide copy of narrow fields that were just written waits for every store before
 * it, and some of those miss the cache. */
CM_FAST void write_record(char *frame, record facts)
{
    record *stored = (record *)frame;
    stored->size = facts.size;
    stored->offset = facts.offset;
    stored->allocated_by = facts.allocated_by;
    stored->freed_by = facts.freed_by;
    stored->state = facts.state;
    stored->origin = facts.origin;
    stored->check = check_for(frame, &facts);
}

static bool read_record(const char *frame, record *facts)
{
    memcpy(facts, frame, sizeof *facts);
    return facts->check == check_for(frame, facts);
}

static size_t offset_for(size_t alignment)
{
    return cm_align_up(sizeof(record) + CM_OPTIONS->red_zone, alignment);
}

static char *block_in(const framed *found)
{
    return found->frame + found->facts.offset;
}

/* ---- Faults ---- */

static cm_report report_on(const framed *found, cm_misuse kind, const void *address)
{
    cm_report report = cm_report_in(cm_region_for(found->frame), kind, address);
    report.block = block_in(found);
    report.size = found->facts.size;
    report.allocated_by = found->facts.allocated_by;
    report.freed_by = found->facts.freed_by;
    return report;
}

/* Checks the first `rear` bytes of the rear red zone, and all else. */
static bool find_damage(const framed *found, size_t rear, cm_report *report)
{
    char *block = block_in(found);
    char *end = block + found->facts.size;
    size_t rear_size = (size_t)(found->frame + found->frame_size - end);
    uint64_t canary = cm_canary_for(found->frame);
    cm_misuse kind = CM_MISUSE_WRITE_AFTER_FREE;
    const char *damage = NULL;
    if (found->facts.state == RECORD_FREED)
        damage = cm_repeat_damage(block, found->facts.size, cm_dye_for(block, CM_DYE_FREED));
    if (damage == NULL) {
        kind = CM_MISUSE_OVERFLOW;
        damage = cm_repeat_damage(end, cm_at_most(rear, rear_size), canary);
    }
    if (damage == NULL) {
        kind = CM_MISUSE_UNDERFLOW;
        damage = cm_repeat_damage(found->frame + sizeof(record),
                                  found->facts.offset - sizeof(record), canary);
    }
    if (damage != NULL)
        *report = report_on(found, kind, damage);
    return damage != NULL;
}

/* Reads a frame whose start the index vouches for. False if either seal is broken. */
static bool read_frame(char *frame, framed *found)
{
    uint64_t header = cm_header_load(frame);
    *found = (framed){.frame = frame, .frame_size = cm_size_field(header)};
    return cm_header_is(header, cm_pad_for(CM_KEY, frame), CM_STATE_LIVE) &&
           cm_origin_of((cm_facts)header) == CM_FROM_DEBUG && read_record(frame, &found->facts);
}

/* The start of the plain block that `address` is part of, or NULL. */
static char *frame_around(cm_os_region *region, const char *address)
{
    char *frame = NULL;
    cm_arena_lock(region->arena);
    if (cm_region_holds(&region->heap, address)) {
        cm_granules granule = cm_granule_of(&region->heap, address);
        if (cm_index_is_used(&region->heap.index, granule))
            frame = cm_block_at(
                (cm_place){&region->heap, cm_index_block_around(&region->heap.index, granule)});
    }
    cm_arena_unlock(region->arena);
    return frame;
}

/* What broke a record came through a red zone: its own, or that of the block below. */
static void report_broken_frame(const cm_call *call, char *frame)
{
    cm_os_region *region = cm_region_for(frame);
    char *frame_below = frame_around(region, frame - CM_HEADER_SIZE - 1);
    framed found;
    cm_report report;
    if (frame_below == NULL || !read_frame(frame_below, &found) ||
        !find_damage(&found, SIZE_MAX, &report)) {
        found = (framed){.frame = frame};
        if (!read_record(frame, &found.facts))
            found.facts = (record){.offset = (uint32_t)offset_for(CM_GRANULE)};
        report = report_on(&found, CM_MISUSE_UNDERFLOW, frame);
        report.hint = "A write went beyond the red zone, into the record before the block.";
    }
    cm_call_fail(call, &report);
}

/* For a frame that must be in use. */
static bool verify_frame(const cm_call *call, char *frame, framed *found)
{
    cm_report report;
    if (!read_frame(frame, found)) {
        report_broken_frame(call, frame);
        return false;
    }
    if (found->facts.state == RECORD_RETIRED)
        return true;
    if (!find_damage(found, SIZE_MAX, &report)) {
        const char *damage = cm_tail_holds(frame, found->frame_size, cm_pad_for(CM_KEY, frame))
                                 ? NULL
                                 : cm_tail_damage(CM_KEY, frame, found->frame_size);
        if (damage == NULL)
            return true;
        report = report_on(found, CM_MISUSE_OVERFLOW, damage);
    }
    cm_call_fail(call, &report);
    return false;
}

/* ---- The quarantine ---- */

static void release(const cm_call *call, char *frame)
{
    framed found;
    if (verify_frame(call, frame, &found)) {
        cm_call unnamed = *call; /* The caller is not the one that freed this block. */
        unnamed.caller = 0;
        cm_plain_free(&unnamed, frame, cm_header_load(frame));
    } else if (read_frame(frame, &found)) {
        found.facts.state = RECORD_RETIRED;
        write_record(frame, found.facts);
    }
}

static void release_queued(const cm_call *call, cm_arena *arena, bool all)
{
    for (char *frame; (frame = cm_frames_take(arena, all)) != NULL;)
        release(call, frame);
}

static void hold(const cm_call *call, char *frame, size_t frame_size)
{
    bool more = false;
    char *leaving = cm_frames_hold(call->arena, frame, frame_size, &more);
    if (leaving != NULL)
        release(call, leaving);
    if (more)
        release_queued(call, call->arena, false);
}

void cm_debug_flush(const cm_call *call)
{
    for (size_t arena = 0; arena < cm_arena_count(); arena++)
        release_queued(call, &cm_arenas[arena], true);
}

/* ---- Blocks ---- */

char *cm_debug_allocate(const cm_call *call, const cm_request *request, size_t room)
{
    size_t offset = offset_for(cm_alignment_of(request));
    size_t rear = CM_OPTIONS->red_zone + room;
    cm_request outer = {.size = offset + request->size + rear, .alignment = request->alignment};
    char *frame = outer.size < CM_HUGE_SIZE ? cm_plain_allocate(call, &outer, CM_FROM_DEBUG) : NULL;
    if (frame == NULL)
        return NULL;
    tally(call, request->size);
    char *block = frame + offset;
    uint64_t canary = cm_canary_for(frame);
    write_record(frame, (record){.size = (uint32_t)request->size,
                                 .offset = (uint32_t)offset,
                                 .allocated_by = call->stack,
                                 .state = RECORD_LIVE,
                                 .origin = (uint16_t)call->origin});
    cm_repeat_fill(frame + sizeof(record), offset - sizeof(record), canary);
    cm_repeat_fill(block + request->size, rear, canary);
    if (request->zeroed)
        return memset(block, 0, request->size);
    cm_dye_new_block(block, request->size);
    return block;
}

void cm_debug_prefetch(const char *pointer)
{
    __builtin_prefetch((const char *)((uintptr_t)pointer - offset_for(CM_GRANULE) - CM_HEADER_SIZE),
                       1);
    __builtin_prefetch((const char *)((uintptr_t)pointer - CM_GRANULE), 1);
}

static void report_pointer(const cm_call *call, cm_os_region *region, char *frame,
                           const char *pointer, cm_purpose purpose)
{
    framed found;
    if (frame != NULL && read_frame(frame, &found)) {
        cm_misuse kind = pointer == block_in(&found) ? cm_misuse_if_freed(purpose)
                                                     : cm_misuse_if_invalid(purpose);
        cm_report report = report_on(&found, kind, pointer);
        cm_call_fail(call, &report);
    } else if (frame != NULL &&
               !cm_header_is(cm_header_load(frame), cm_pad_for(CM_KEY, frame), CM_STATE_FREED)) {
        report_broken_frame(call, frame);
    } else {
        /* The record is gone, but a frame's freed header outlasts it. */
        const char *usual_frame = pointer - offset_for(CM_GRANULE);
        bool was_block = (uintptr_t)pointer % CM_GRANULE == 0 &&
                         cm_region_for(usual_frame) == region &&
                         cm_header_is(cm_header_load(usual_frame), cm_pad_for(CM_KEY, usual_frame),
                                      CM_STATE_FREED);
        cm_report report = cm_report_in(
            region, was_block ? cm_misuse_if_freed(purpose) : cm_misuse_if_invalid(purpose),
            pointer);
        report.hint = "It points into free heap memory. If that was a block, it has left the "
                      "quarantine; a larger quarantine would keep its stacks.";
        cm_call_fail(call, &report);
    }
}

bool cm_debug_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim)
{
    framed found;
    char *frame = pointer - offset_for(CM_GRANULE);
    const cm_os_region *home = cm_region_for(frame);
    bool known = home != NULL && home == region && cm_region_has_block(home, frame) &&
                 read_frame(frame, &found) && block_in(&found) == pointer;
    if (!known) {
        frame = frame_around(region, pointer);
        known = frame != NULL && read_frame(frame, &found) && block_in(&found) == pointer;
    }
    if (!known || found.facts.state != RECORD_LIVE) {
        report_pointer(call, region, frame, pointer, purpose);
        return false;
    }
    /* Not the room beyond the red zone, or growing a byte at a time would be quadratic. */
    cm_report report;
    if (find_damage(&found, CM_OPTIONS->red_zone, &report)) {
        cm_call_fail(call, &report);
        return false;
    }
    *claim = (cm_claim){.kind = CM_DEBUG_BLOCK,
                        .block = pointer,
                        .size = found.facts.size,
                        .origin = (cm_origin)found.facts.origin,
                        .allocated_by = found.facts.allocated_by,
                        .frame = frame,
                        .header = cm_header_load(frame)};
    return true;
}

bool cm_debug_free(const cm_call *call, const cm_claim *claim)
{
    /* The frame's mark bit is set once, which settles a race between two frees. */
    char *frame = claim->frame;
    cm_facts facts = (cm_facts)claim->header;
    uint32_t pad = cm_pad_for(CM_KEY, frame);
    size_t frame_size = cm_size_field(claim->header);
    record freed = {.size = (uint32_t)claim->size,
                    .offset = (uint32_t)(claim->block - frame),
                    .allocated_by = claim->allocated_by,
                    .state = RECORD_FREED,
                    .origin = (uint16_t)claim->origin};
    if (!cm_plain_swap_header(frame, cm_header_from(CM_KEY, pad, facts & ~(cm_facts)CM_MARK_BIT),
                              cm_header_from(CM_KEY, pad, facts | CM_MARK_BIT))) {
        cm_report report =
            report_on(&(framed){frame, frame_size, freed}, CM_MISUSE_DOUBLE_FREE, claim->block);
        report.hint = "Another thread freed the block at the same time.";
        cm_call_fail(call, &report);
        return false;
    }
    tally(call, 0 - claim->size);
    freed.freed_by = call->stack;
    write_record(frame, freed);
    cm_repeat_fill(claim->block, claim->size, cm_dye_for(claim->block, CM_DYE_FREED));
    hold(call, frame, frame_size);
    return true;
}

bool cm_debug_may_shrink_in_place(const cm_claim *claim, size_t size)
{
    size_t frame_size = cm_size_field(claim->header);
    return size >= frame_size / 2;
}

bool cm_debug_resize(const cm_call *call, const cm_claim *claim, size_t size)
{
    size_t offset = (size_t)(claim->block - claim->frame);
    size_t capacity = cm_size_field(claim->header) - offset - CM_OPTIONS->red_zone;
    if (size > capacity)
        return false;
    uint64_t canary = cm_canary_for(claim->frame);
    char *old_end = claim->block + claim->size;
    if (size < claim->size) {
        cm_repeat_fill(claim->block + size, claim->size - size, canary);
    } else {
        /* What was written into the room must not be lost; the move will find it. */
        if (cm_repeat_damage(old_end, size - claim->size, canary) != NULL)
            return false;
        memset(old_end, CM_WIPE_BYTE, size - claim->size);
    }
    tally(call, size - claim->size);
    write_record(claim->frame, (record){.size = (uint32_t)size,
                                        .offset = (uint32_t)offset,
                                        .allocated_by = call->stack,
                                        .state = RECORD_LIVE,
                                        .origin = CM_FROM_MALLOC});
    return true;
}

void cm_debug_verify(const cm_call *call, const cm_block *frame)
{
    framed found;
    verify_frame(call, frame->bytes, &found);
}

bool cm_debug_read(const char *frame, cm_live_block *block, bool *live, cm_stack_id *freed_by)
{
    record facts;
    if (!read_record(frame, &facts))
        return false;
    *block = (cm_live_block){frame + facts.offset, facts.size, facts.allocated_by};
    *live = facts.state == RECORD_LIVE;
    *freed_by = facts.freed_by;
    return true;
}
