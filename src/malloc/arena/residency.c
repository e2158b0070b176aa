#include "malloc/arena/residency.h"

#include "os/pages.h"

enum {
    /* These read as zeros and cost no memory. */
    CHUNK_FRESH,
    CHUNK_RETURNED,
    /* These are idle. An unused one came with a huge page, and reads as zeros. */
    CHUNK_UNUSED,
    CHUNK_IDLE,
    CHUNK_BUSY,
};

enum {
    /* A huge page wastes 1 MiB on average, which only a heap this large can afford. */
    HUGE_PAGES_FROM = 8 << 20,
    /* Seals touch nearly every page of smaller blocks. Of larger ones, programs often touch only
     * a part, while a huge page is resident as a whole. */
    BULKY_BLOCK = 5 << 10,
};

static unsigned chunk_shift(void)
{
    return (unsigned)__builtin_ctzl(cm_chunk_size());
}

static size_t offset_of(cm_granules granule)
{
    return CM_HEADER_SIZE + cm_bytes_in(granule);
}

static cm_tract *tract_of(const cm_os_region *region, size_t chunk)
{
    return &region->tracts[chunk << chunk_shift() >> CM_TRACT_SHIFT];
}

static void make_resident(cm_residency *residency, cm_os_region *region, size_t chunk)
{
    if (region->chunk_states[chunk] == CHUNK_RETURNED)
        residency->regretted_bytes += cm_chunk_size();
    else
        residency->fresh_bytes += cm_chunk_size();
    region->chunk_states[chunk] = CHUNK_UNUSED;
    tract_of(region, chunk)->resident_chunks++;
    residency->resident_bytes += cm_chunk_size();
    residency->idle_bytes += cm_chunk_size();
}

/* First fit fills a tract from its low end, so small blocks soon use all of it. */
static void enter_tract(cm_residency *residency, cm_os_region *region, size_t chunk, bool bulky)
{
    size_t start = (chunk << chunk_shift()) & ~(size_t)(CM_TRACT_SIZE - 1);
    bool dense = !bulky && residency->recent_bulky_bytes < CM_TRACT_SIZE / 2;
    residency->recent_bulky_bytes -= residency->recent_bulky_bytes / 4;
    if (!dense || !CM_OPTIONS->huge_pages || residency->resident_bytes < HUGE_PAGES_FROM ||
        start + CM_TRACT_SIZE > region->size || (uintptr_t)region->base % CM_TRACT_SIZE != 0)
        return;
    cm_os_advise_huge(region->base + start, CM_TRACT_SIZE, true);
    tract_of(region, chunk)->huge = true;
    for (size_t offset = start; offset < start + CM_TRACT_SIZE; offset += cm_chunk_size())
        make_resident(residency, region, offset >> chunk_shift());
}

size_t cm_residency_note_taken(cm_residency *residency, cm_place taken, cm_granules length)
{
    cm_os_region *region = cm_os_region_of(taken.region);
    unsigned shift = chunk_shift();
    size_t begin = offset_of(taken.span.begin);
    size_t end = offset_of(taken.span.end);
    size_t written_end = begin;
    bool bulky = cm_bytes_in(length) >= BULKY_BLOCK;

    for (size_t chunk = begin >> shift; chunk <= (end - 1) >> shift; chunk++) {
        uint8_t *state = &region->chunk_states[chunk];
        if (*state >= CHUNK_IDLE)
            written_end = (chunk + 1) << shift;
        else if (bulky)
            residency->recent_bulky_bytes += cm_chunk_size();
        if (*state == CHUNK_BUSY)
            continue;
        if (tract_of(region, chunk)->resident_chunks == 0)
            enter_tract(residency, region, chunk, bulky);
        if (*state < CHUNK_UNUSED)
            make_resident(residency, region, chunk);
        *state = CHUNK_BUSY;
        residency->idle_bytes -= cm_chunk_size();
    }
    /* A busy chunk has pages that are still untouched, which calloc should leave so. */
    size_t untouched_from = region->ever_used > begin ? region->ever_used : begin;
    region->ever_used = region->ever_used > end ? region->ever_used : end;
    return cm_at_most(written_end, untouched_from) - begin;
}

void cm_residency_note_given(cm_residency *residency, cm_place given, cm_span run)
{
    cm_os_region *region = cm_os_region_of(given.region);
    unsigned shift = chunk_shift();
    size_t first = offset_of(given.span.begin) >> shift;
    size_t last = (offset_of(given.span.end) - 1) >> shift;
    size_t begin = first + (first << shift < offset_of(run.begin));
    size_t end = last + ((last + 1) << shift <= offset_of(run.end));
    for (size_t chunk = begin; chunk < end; chunk++) {
        region->chunk_states[chunk] = CHUNK_IDLE;
        residency->idle_bytes += cm_chunk_size();
    }
}

char *cm_residency_same_advice_until(const cm_os_region *region, const char *from, char *end)
{
    size_t tract = (size_t)(from - region->base) / CM_TRACT_SIZE;
    bool huge = region->tracts[tract].huge;
    while ((size_t)(end - region->base) > ++tract * CM_TRACT_SIZE) {
        if (region->tracts[tract].huge != huge)
            return region->base + tract * CM_TRACT_SIZE;
    }
    return end;
}

void cm_residency_restore_advice(const cm_os_region *region, char *pages, size_t size)
{
    for (char *end = pages + size, *next; pages < end; pages = next) {
        next = cm_residency_same_advice_until(region, pages, end);
        cm_os_advise_huge(pages, (size_t)(next - pages),
                          region->tracts[(size_t)(pages - region->base) / CM_TRACT_SIZE].huge);
    }
}

static bool is_idle(uint8_t state)
{
    return state == CHUNK_UNUSED || state == CHUNK_IDLE;
}

/* Segments in the middle of a run are all zeros, but for tags that mean nothing. */
static void return_index_of(const cm_os_region *region, size_t begin, size_t end)
{
    const size_t segment_bytes = cm_bytes_in(CM_SEGMENT_GRANULES);
    char *first = (char *)&region->segments[begin / segment_bytes + 1];
    char *last = (char *)&region->segments[end / segment_bytes - 2];
    first += cm_padding_to(first, CM_SETTINGS->page_size);
    last -= (uintptr_t)last % CM_SETTINGS->page_size;
    if (first < last)
        cm_os_discard(first, (size_t)(last - first));
}

static void return_chunks(cm_residency *residency, cm_os_region *region, size_t begin, size_t end)
{
    unsigned shift = chunk_shift();
    size_t size = (end - begin) << shift;
    for (size_t chunk = begin; chunk < end; chunk++) {
        /* Else the kernel would in time fill the gaps to rebuild the huge page. */
        cm_tract *tract = tract_of(region, chunk);
        if (tract->huge)
            cm_os_advise_huge(region->base + (size_t)(tract - region->tracts) * CM_TRACT_SIZE,
                              CM_TRACT_SIZE, false);
        tract->huge = false;
    }
    /* Locked memory cannot be given back. It counts as busy, so as not to try forever. */
    bool returned = cm_os_discard(region->base + (begin << shift), size);
    for (size_t chunk = begin; chunk < end; chunk++) {
        region->chunk_states[chunk] = returned ? CHUNK_RETURNED : CHUNK_BUSY;
        tract_of(region, chunk)->resident_chunks -= returned;
    }
    residency->idle_bytes -= size;
    if (returned) {
        residency->resident_bytes -= size;
        residency->returned_bytes += size;
        return_index_of(region, begin << shift, end << shift);
    }
}

void cm_residency_trim(cm_residency *residency, cm_os_region *newest, size_t keep)
{
    unsigned shift = chunk_shift();
    for (cm_os_region *region = newest; region != NULL; region = region->older) {
        for (size_t end = region->size >> shift; end > 0;) {
            if (residency->idle_bytes <= keep)
                return;
            size_t begin = end;
            while (begin > 0 && is_idle(region->chunk_states[begin - 1]) &&
                   (end - begin) << shift < residency->idle_bytes - keep)
                begin--;
            if (begin != end)
                return_chunks(residency, region, begin, end);
            end = begin != end ? begin : end - 1;
        }
    }
}

void cm_residency_forget(cm_residency *residency, const cm_os_region *region)
{
    for (size_t tract = 0; tract <= region->size / CM_TRACT_SIZE; tract++)
        residency->resident_bytes -= region->tracts[tract].resident_chunks * cm_chunk_size();
}

void cm_residency_trim_busy_chunks(const cm_os_region *newest)
{
    const size_t page = CM_SETTINGS->page_size;
    for (const cm_os_region *region = newest; region != NULL; region = region->older) {
        for (cm_span run = {0};;) {
            run = cm_index_next_fit(&region->heap.index, run.end, (cm_granules)(page / CM_GRANULE));
            if (cm_span_length(run) == 0)
                break;
            size_t begin = cm_whole_pages(offset_of(run.begin));
            size_t end = offset_of(run.end) & ~(page - 1);
            if (begin < end)
                cm_os_discard(region->base + begin, end - begin);
        }
    }
}
