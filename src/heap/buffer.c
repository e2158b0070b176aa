/* Carves heaps and regions from the caller's buffers:
 *
 *     [heap, quarantine ring] [region] [index] [granules ...]
 *
 * State comes first, because overflows run upwards. Only a region that has been
 * extended has its index after the granules. */
#include "heap/heap.h"

enum {
    STATE_ALIGNMENT = 8,
    REGION_SIZE =
        (sizeof(cm_buffer_region) + STATE_ALIGNMENT - 1) / STATE_ALIGNMENT * STATE_ALIGNMENT,
    MIN_BLOCK_GRANULES = (CM_MIN_SEAL_BYTES + CM_GRANULE - 1) / CM_GRANULE,
};

/* How many granules fit in `room` bytes together with their index; 0 if that
 * is too few or too many for a region. */
CM_INLINE cm_granules granules_fitting(size_t room)
{
    cm_granules length = 0;
    for (cm_granules step = CM_MAX_REGION_GRANULES + 1; step > 0; step /= 2) {
        cm_granules tried = length + step;
        if (tried <= room / CM_GRANULE && cm_index_storage_size(tried) <= room - cm_bytes_in(tried))
            length = tried;
    }
    return length >= MIN_BLOCK_GRANULES && length <= CM_MAX_REGION_GRANULES ? length : 0;
}

static bool is_range(const void *memory, size_t size)
{
    return memory != NULL && size <= UINTPTR_MAX - (uintptr_t)memory;
}

/* The granules of a region made from a buffer; 0 if there can be no such region. */
CM_INLINE cm_granules granules_in_buffer(const char *memory, size_t size, size_t state_size)
{
    size_t fixed = cm_padding_to(memory, STATE_ALIGNMENT) + state_size + REGION_SIZE + CM_GRANULE;
    return is_range(memory, size) && size >= fixed ? granules_fitting(size - fixed) : 0;
}

static void *state_in(char *memory, size_t offset)
{
    return memory + cm_padding_to(memory, STATE_ALIGNMENT) + offset;
}

/* Zeroes the state, and lays out a region of `length` granules after it. */
CM_INLINE cm_region *carve_buffer(char *memory, size_t size, size_t state_size, cm_granules length)
{
    cm_buffer_region *carved = state_in(memory, state_size);
    cm_region *region = &carved->region;
    char *storage = (char *)carved + REGION_SIZE;
    char *storage_end = storage + cm_index_storage_size(length);

    CM_OPEN(memory, size);
    CM_FILL(memory, 0, (size_t)(storage_end - memory));
    region->data = storage_end + cm_padding_to(storage_end + CM_HEADER_SIZE, CM_GRANULE);
    region->rank = (uintptr_t)memory;
    carved->buffer_end = memory + size;
    cm_index_init(&region->index, storage, length);
    CM_CLOSE(region->data, cm_bytes_in(length));
    return region;
}

CM_INLINE void lay_out_blocks(const cm_heap *heap, cm_region *region)
{
    region->owner_granules = cm_heap_owner_granules(heap);
    /* A limit so large that this wraps to 0 is no limit either. */
    region->wipe_limit = cm_align_up(heap->config.wipe_limit, sizeof(uint64_t));
}

CM_INLINE size_t heap_state_size(size_t quarantine)
{
    return cm_align_up(sizeof(cm_heap) + quarantine * sizeof(char *), STATE_ALIGNMENT);
}

static void note_growth(cm_heap *heap, const char *memory, size_t size)
{
    heap->size += size;
    CM_ANNOUNCE(heap, CM_EVENT_GROW, memory, NULL, size, 0, 0);
}

size_t cm_buffer_size_for(cm_granules need)
{
    size_t overhead = cm_index_storage_size(need) + sizeof(cm_buffer_region) +
                      (size_t)2 * STATE_ALIGNMENT + CM_GRANULE;
    return cm_bytes_in(need) + overhead;
}

static bool is_usable(const cm_config *config)
{
    return cm_fit_is_valid(config->fit, config->fit_score) &&
           (config->lock == NULL) == (config->unlock == NULL) &&
           (CM_HAS_OWNERS || config->owner == NULL) &&
           (CM_HAS_EVENTS || config->on_event == NULL) &&
           config->quarantine <= (CM_HAS_QUARANTINE ? PTRDIFF_MAX / sizeof(char *) : 0);
}

cm_heap *cm_heap_init(void *memory, size_t size, const cm_config *config)
{
    if (config != NULL && !is_usable(config))
        return NULL;
    size_t state_size = heap_state_size(config != NULL ? config->quarantine : 0);
    cm_granules length = granules_in_buffer(memory, size, state_size);
    if (length == 0)
        return NULL;

    cm_heap *heap = state_in(memory, 0);
    cm_space_start(&heap->space, carve_buffer(memory, size, state_size, length));
    if (config != NULL)
        CM_COPY(&heap->config, config, sizeof *config);
    lay_out_blocks(heap, heap->space.root);
    uint64_t secret = heap->config.key;
    uintptr_t on_stack = 0;
    if (secret == 0) {
        secret = (uintptr_t)memory;
        on_stack = (uintptr_t)&on_stack;
    }
    heap->key = cm_key_from(secret, on_stack);
    note_growth(heap, memory, size);
    return heap;
}

cm_geometry cm_heap_geometry(const cm_heap *heap)
{
    return (cm_geometry){.granule = CM_GRANULE,
                         .front = cm_bytes_in(cm_heap_owner_granules(heap)) + CM_HEADER_SIZE,
                         .segment_granules = CM_SEGMENT_GRANULES,
                         .state = heap_state_size(heap->config.quarantine) + REGION_SIZE,
                         .quarantine = heap->config.quarantine};
}

/* The only region that could overlap the memory: the last one to begin before its end. */
static cm_region *last_region_before(const cm_heap *heap, const char *memory, size_t size)
{
    return cm_space_region_at(&heap->space, (uintptr_t)memory + size - 1);
}

bool cm_heap_add_region(cm_heap *heap, void *memory, size_t size)
{
    cm_granules length = granules_in_buffer(memory, size, 0);
    if (length == 0)
        return false;
    cm_heap_lock(heap);
    const cm_region *before = last_region_before(heap, memory, size);
    bool apart = before == NULL || (uintptr_t)cm_buffer_end_of(before) <= (uintptr_t)memory;
    if (apart) {
        cm_region *region = carve_buffer(memory, size, 0, length);
        lay_out_blocks(heap, region);
        cm_space_add(&heap->space, region);
        note_growth(heap, memory, size);
    }
    cm_heap_unlock(heap);
    return apart;
}

static bool extend_region(cm_heap *heap, char *memory, size_t size)
{
    cm_region *region = last_region_before(heap, memory, size);
    if (region == NULL || cm_buffer_end_of(region) != memory)
        return false;
    cm_granules old_length = region->index.length;
    cm_granules length = granules_fitting((size_t)(memory - region->data) + size);
    if (length <= old_length)
        return false;

    char *added = cm_granule_address(region, old_length);
    CM_OPEN(memory, size);
    cm_space_extend(&heap->space, region, cm_granule_address(region, length), length);
    CM_CLOSE(added, cm_bytes_in(length - old_length));
    ((cm_buffer_region *)region)->buffer_end = memory + size;
    note_growth(heap, memory, size);
    return true;
}

bool cm_heap_extend(cm_heap *heap, void *memory, size_t size)
{
    if (!is_range(memory, size))
        return false;
    cm_heap_lock(heap);
    bool extended = extend_region(heap, memory, size);
    cm_heap_unlock(heap);
    return extended;
}

void cm_heap_destroy(cm_heap *heap)
{
    for (cm_region *region = NULL; (region = cm_space_next_region(&heap->space, region)) != NULL;)
        CM_OPEN_UNWRITTEN(region->data, cm_bytes_in(region->index.length));
}
