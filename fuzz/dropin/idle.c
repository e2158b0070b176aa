/* Memory that no block needs: the layer must count it rightly, keep no more than
 * docs/performance.md allows, and give it back when asked. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "malloc/api/entry.h"
#include "malloc/arena/arena.h"
#include "malloc/mapped/mapped.h"
#include "malloc/mapped/spares.h"

enum { MIB = 1 << 20, UNCOUNTED = 64 << 10, LARGEST_SPARE = 33 * MIB };

static size_t offset_of(cm_granules granule)
{
    return CM_HEADER_SIZE + cm_bytes_in(granule);
}

/* Calls `visit` for the whole units of a region that lie in a free run. Returns their bytes. */
static size_t visit_free(const cm_os_region *region, size_t unit,
                         void (*visit)(const char *start, size_t size))
{
    size_t total = 0;
    for (cm_span run = {0};;) {
        run = cm_index_next_fit(&region->heap.index, run.end, (cm_granules)(unit / CM_GRANULE));
        if (cm_span_length(run) == 0)
            return total;
        size_t begin = cm_align_up(offset_of(run.begin), unit);
        size_t size = offset_of(run.end) / unit * unit - begin;
        total += size;
        if (visit != NULL && size != 0)
            visit(region->base + begin, size);
    }
}

static size_t resident_and_free;

static void count_resident(const char *start, size_t size)
{
    resident_and_free += kernel_resident_bytes(start, size);
}

static void audit(const cm_arena *arena)
{
    size_t busy = 0;
    resident_and_free = 0;
    size_t doubtful = 0;
    for (const cm_os_region *region = arena->newest; region != NULL; region = region->older) {
        busy += region->size - visit_free(region, cm_chunk_size(), count_resident);
        /* Granules begin a header into a region, so no run covers the chunk at either end. Each
         * counts from its first use on. */
        busy += region->ever_used > region->size ? cm_chunk_size() : 0;
        doubtful += cm_index_is_used(&region->heap.index, 0) ? 0 : cm_chunk_size();
    }
    size_t counted = arena->residency.resident_bytes - arena->residency.idle_bytes;
    fuzz_require("idle-memory", counted <= busy && busy - counted <= doubtful,
                 "the chunks that have blocks are those that count as busy");
    /* A report reads the bytes around a bad pointer, wherever they are. */
    fuzz_require("idle-memory",
                 dropin.faults != 0 || resident_and_free <= arena->residency.idle_bytes,
                 "free chunks that are resident count as idle");
}

/* Pages that the system or the program holds on to stay where they are. */
static bool is_predictable(void)
{
    return kernel_refusals() == 0 && !dropin.has_habits && !dropin.calls_overlap;
}

void dropin_expect_idle_counted(void)
{
    for (const cm_arena *arena = NULL; is_predictable() && (arena = cm_next_arena(arena)) != NULL;)
        audit(arena);
}

void dropin_expect_idle_bounded(void)
{
    if (!is_predictable())
        return;
    size_t idle = 0;
    size_t allowed = 4UL * MIB;
    size_t returned = 0;
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        idle += arena->residency.idle_bytes;
        allowed += arena->space.used_granules * CM_GRANULE / 8 + UNCOUNTED;
        returned += arena->residency.returned_bytes;
    }
    /* A huge page comes whole, and is looked at only when something is freed. */
    allowed += cm_at_most(returned, 12UL * MIB) + (kernel_has_huge_pages() ? CM_TRACT_SIZE : 0);
    fuzz_require("idle-memory", idle <= allowed, "idle pages stay within their allowance");
    fuzz_require("idle-memory", cm_spare_bytes() <= LARGEST_SPARE,
                 "the pages of freed large blocks stay within theirs");
}

static size_t returned_so_far(void)
{
    return cm_malloc_stats().returned_bytes - cm_spare_bytes();
}

void dropin_trim(void)
{
    bool judges = is_predictable();
    size_t before = judges ? returned_so_far() : 0;
    bool had_idle = false;
    for (const cm_arena *arena = NULL; judges && (arena = cm_next_arena(arena)) != NULL;)
        had_idle |= arena->residency.idle_bytes != 0;
    int result = cm_dropin_malloc_trim(0);
    dropin_note_flush();
    dropin_expect_no_fault();
    if (!is_predictable())
        return;
    fuzz_require("trim", result == 0 ? !had_idle : result == 1 && returned_so_far() != before,
                 "malloc_trim says whether it gave memory back");
    resident_and_free = cm_spare_bytes();
    for (const cm_arena *arena = NULL; (arena = cm_next_arena(arena)) != NULL;) {
        resident_and_free += arena->residency.idle_bytes;
        for (const cm_os_region *region = arena->newest; region != NULL; region = region->older)
            visit_free(region, CM_SETTINGS->page_size, count_resident);
    }
    fuzz_expect_number("trim", 0, resident_and_free);
}
