/* The layer's statistics, and what it may still have of the system's memory at the end. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "known/layer_state.h"
#include "malloc/api/admission.h"
#include "malloc/api/placement.h"
#include "malloc/cache/thread.h"
#include "malloc/inspect/census.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/pool.h"

#include <errno.h>
#include <string.h>

/* A damaged block stays in use, and the model does not know a debug block's frame. */
static bool knows_every_block(void)
{
    for (size_t i = 0; i < dropin.count; i++) {
        if (dropin.blocks[i].state == DROPIN_SPOILED || dropin.blocks[i].state == DROPIN_RETIRED)
            return false;
    }
    return !dropin.has_lost_blocks;
}

static void expect_same_in_every_form(cm_mallinfo2 info)
{
    cm_mallinfo old = cm_dropin_mallinfo();
    fuzz_expect_number("stats", info.uordblks, (size_t)old.uordblks);
    fuzz_expect_number("stats", info.hblkhd, (size_t)old.hblkhd);
    fuzz_expect_number("stats", info.arena, info.uordblks + info.fordblks);

    char xml[512] = "";
    FILE *stream = fmemopen(xml, sizeof xml - 1, "w");
    fuzz_require("harness", stream != NULL, "the harness gets a stream");
    errno = 0;
    fuzz_require("stats", cm_dropin_malloc_info(1, stream) == -1 && errno == EINVAL,
                 "malloc_info takes no options");
    int result = cm_dropin_malloc_info(0, stream);
    fclose(stream);
    fuzz_text line = fuzz_say("\"mmap\" count=\"%zu\" size=\"%zu\"", info.hblks, info.hblkhd);
    fuzz_require("stats", result == 0 && strstr(xml, line.text) != NULL,
                 "malloc_info agrees with mallinfo2");
}

void dropin_expect_totals(void)
{
    size_t mapped = 0;
    size_t fenced = 0;
    size_t large = 0;
    size_t used = 0;
    size_t pages[2] = {0}; /* Of small and of large blocks. */
    for (const dropin_block *block = dropin.blocks; block < dropin.blocks + dropin.count; block++) {
        if (block->state != DROPIN_LIVE)
            continue;
        mapped += block->mapped;
        fenced += block->mapped && cm_mapping_around(block->bytes)->fence == CM_FENCE_OF_PROTECTION;
        bool is_large = block->mapped && (!block->guarded || block->size >= DROPIN_LARGE_BLOCK);
        size_t size = 0;
        if (block->mapped && cm_malloc_mapping_of(block->bytes, &(void *){NULL}, &size))
            pages[is_large] += size;
        if (is_large)
            large++;
        else if (block->mapped || cm_is_debugging())
            used += block->size;
        else
            used += CM_HEADER_SIZE + cm_body_size(block->size);
    }
    cm_mallinfo2 info = cm_dropin_mallinfo2();
    if (dropin.has_lost_blocks)
        return;
    fuzz_require("ledger", cm_kernel_mappings() >= 2 * fenced,
                 "a block that is fenced by protection counts as two mappings or more");
    cm_malloc_totals totals = cm_malloc_stats();
    fuzz_expect_number("stats", mapped, totals.mapped_blocks);
    fuzz_expect_number("stats", pages[0] + pages[1], totals.mapped_bytes);
    fuzz_expect_number("stats", dropin.faults, totals.faults);
    fuzz_require("stats",
                 totals.region_used_bytes <= totals.region_bytes &&
                     (totals.blocks_placed != 0 || totals.region_used_bytes == 0),
                 "what is used of the regions has been placed in them");
    fuzz_expect_number("stats", pages[1], info.hblkhd);
    fuzz_expect_number("stats", totals.region_bytes + pages[0], info.arena);
    fuzz_expect_number("stats", large, info.hblks);
    if (knows_every_block())
        fuzz_expect_number("stats", used, info.uordblks);
    if (dropin.step % 4 == 0)
        expect_same_in_every_form(info);
}

/* ---- At the end ---- */

static void empty_quarantines(void)
{
    cm_call call = {.name = "the harness"};
    cm_thread_enter(&call);
    cm_empty_quarantines_for(&call, 0);
    cm_thread_leave(&call);
    dropin_expect_no_fault();
}

/* All that was charged to the limit has been refunded, and no more. */
static void expect_whole_limit(void)
{
    size_t limit = CM_OPTIONS->limit;
    if (limit == 0 || CM_OPTIONS->fail_rate != 0)
        return;
    fuzz_require("limit", !cm_admit(limit + 1) && cm_admit(limit),
                 "with every block freed, exactly the limit is left");
    cm_refund(limit);
}

/* Each table has a closed page on both sides. */
static void add_table(const void *start, size_t size, void *total)
{
    bool is_global = start == layer_globals_begin;
    fuzz_require("lost-pages", is_global || kernel_is_mapped(start),
                 "no record outlives its pages");
    if (!is_global)
        *(size_t *)total += cm_whole_pages(size) + 2 * CM_SETTINGS->page_size;
}

static void expect_no_address_known(void)
{
    size_t touched = 0;
    const char *space = kernel_space(&touched);
    for (const char *cell = space; cell <= space + touched; cell += CM_CELL_SIZE)
        fuzz_expect_number("address-map", 0, (size_t)cm_map_entry_at((uintptr_t)cell));
}

void dropin_expect_nothing_lost(void)
{
    if (!knows_every_block())
        return;
    expect_whole_limit();
    empty_quarantines();
    fuzz_expect_number("lost-memory", 0, cm_malloc_stats().region_bytes);
    fuzz_expect_number("ledger", 0, cm_kernel_mappings() + cm_mapped_guarded_count());
    /* Pages that the system would not take back are rightly lost. */
    if (kernel_has_refused_to_unmap())
        return;
    size_t pools = 0;
    size_t tables = dropin.kept_by_reports;
    cm_lock_everything();
    cm_pools_own_memory(add_table, &pools);
    cm_census_own_memory(add_table, &tables);
    cm_stack_own_memory(add_table, &tables);
    cm_unlock_everything();
    /* So are those of a pool that it would not close again. */
    if (kernel_refusals() == 0)
        fuzz_expect_number("lost-pages", 0, pools);
    if (pools == 0)
        expect_no_address_known();
    if (kernel_mapped_bytes() > tables)
        fuzz_fail("lost-pages", fuzz_say("only the layer's tables are mapped, %zu bytes", tables),
                  fuzz_say("%zu", kernel_mapped_bytes()));
}
