#include "malloc/arena/diagnose.h"

#include "malloc/arena/arena.h"

static cm_misuse misuse_of(cm_fault_kind kind)
{
    static const cm_misuse misuses[] = {
        [CM_FAULT_DOUBLE_FREE] = CM_MISUSE_DOUBLE_FREE,
        [CM_FAULT_INVALID_FREE] = CM_MISUSE_INVALID_FREE,
        [CM_FAULT_OVERFLOW] = CM_MISUSE_OVERFLOW,
        [CM_FAULT_UNDERFLOW] = CM_MISUSE_UNDERFLOW,
        [CM_FAULT_WRITE_AFTER_FREE] = CM_MISUSE_WRITE_AFTER_FREE,
        [CM_FAULT_USE_AFTER_FREE] = CM_MISUSE_USE_AFTER_FREE,
        [CM_FAULT_INVALID_POINTER] = CM_MISUSE_INVALID_POINTER,
        [CM_FAULT_CORRUPT_INDEX] = CM_MISUSE_CORRUPT_INDEX,
    };
    return misuses[kind];
}

cm_report cm_report_in(const cm_os_region *region, cm_misuse kind, const void *address)
{
    return (cm_report){.kind = kind,
                       .address = address,
                       .readable_begin = region->base,
                       .readable_end = region->base + region->size + CM_HEADER_SIZE};
}

static cm_report report_of(const cm_os_region *region, const cm_fault *fault)
{
    cm_report report = cm_report_in(region, misuse_of(fault->kind), fault->address);
    report.block = fault->block;
    report.size = fault->size;
    return report;
}

/* A header is more often hit from below than from its own block. If the block
 * below has a broken tail too, the fault is that block's overflow. */
static cm_report blame_for_header(cm_os_region *region, const cm_block *block)
{
    cm_granules begin = block->place.span.begin;
    if (begin > 0 && cm_index_is_used(&region->heap.index, begin - 1)) {
        cm_block below;
        cm_fault fault;
        cm_block_read(CM_KEY, &region->heap, begin - 1, &below);
        if (below.header.damage == NULL && cm_state_of(below.header.facts) == CM_STATE_LIVE &&
            cm_block_damage(CM_KEY, &below, &fault)) {
            cm_report report = report_of(region, &fault);
            report.hint = "The write ran on into the header of the next block.";
            return report;
        }
    }
    cm_report report = report_of(region, &(cm_fault){.kind = CM_FAULT_UNDERFLOW,
                                                     .address = block->header.damage,
                                                     .block = block->bytes,
                                                     .size = block->header.size});
    report.hint = "A write past the end of the block below could also have done this.";
    return report;
}

bool cm_diagnose_claim(const cm_call *call, cm_os_region *region, const char *pointer,
                       cm_purpose purpose, uint64_t *header)
{
    cm_block block;
    cm_fault fault;
    cm_report report;
    cm_arena_lock(region->arena);
    bool sound = cm_block_claim(CM_KEY, &region->heap, pointer, purpose, &block, &fault);
    if (sound) {
        *header = cm_header_from(CM_KEY, cm_pad_for(CM_KEY, pointer), block.header.facts);
    } else if (fault.kind == CM_FAULT_UNDERFLOW) {
        report = blame_for_header(region, &block);
    } else {
        report = report_of(region, &fault);
        if (fault.block == NULL)
            report.hint =
                "It points into free heap memory: perhaps a block that was freed long ago.";
    }
    cm_arena_unlock(region->arena);
    if (!sound)
        cm_call_fail(call, &report);
    return sound;
}

void cm_diagnose_pointer(const cm_call *call, cm_os_region *region, const char *pointer,
                         cm_purpose purpose)
{
    uint64_t header;
    if (!cm_diagnose_claim(call, region, pointer, purpose, &header))
        return;
    cm_report report = cm_report_in(region, cm_misuse_if_freed(purpose), pointer);
    report.block = pointer;
    report.size = (cm_facts)header >> CM_SIZE_SHIFT;
    report.hint = "Another thread freed or resized the block at the same time.";
    cm_call_fail(call, &report);
}

void cm_diagnose_freed_block(const cm_call *call, cm_freed freed, const char *wipe_damage)
{
    char *block = freed.block;
    cm_os_region *region = cm_region_for(block);
    cm_block found;
    cm_report report;
    cm_arena_lock(region->arena);
    cm_block_read(CM_KEY, &region->heap, cm_first_granule_of(region, block), &found);
    if (found.header.damage != NULL) {
        report = blame_for_header(region, &found);
    } else {
        /* A valid header that is not a freed one was copied back over it. */
        const char *damage = wipe_damage != NULL ? wipe_damage : block - CM_HEADER_SIZE;
        report = report_of(region, &(cm_fault){.kind = CM_FAULT_WRITE_AFTER_FREE,
                                               .address = damage,
                                               .block = block,
                                               .size = found.header.size});
        report.freeing_caller = freed.caller;
    }
    cm_arena_unlock(region->arena);
    cm_call_fail(call, &report);
}
