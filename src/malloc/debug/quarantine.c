#include "malloc/debug/quarantine.h"

#include "malloc/cache/bin.h"
#include "os/pages.h"

enum {
    FIRST_SLOTS = 4096,
    PREFETCH_DISTANCE = 8,
    COUNTING_STEP =
        64 << 10, /* Smaller changes are not added to the sum, which all threads share. */
};

typedef struct held_frame {
    char *frame;
    size_t size;
} held_frame;

typedef struct queue {
    _Alignas(64) held_frame *frames;
    size_t slots; /* 0 or a power of two. */
    size_t front;
    size_t back;
    size_t bytes;
    size_t counted_bytes;
} queue;

static CM_GLOBAL queue queues[CM_MAX_LANES + 1];
static CM_GLOBAL size_t all_bytes;

static size_t storage_size(size_t slots)
{
    return cm_whole_pages(slots * sizeof(held_frame));
}

static held_frame *slot_at(const queue *ring, size_t position)
{
    return &ring->frames[position & (ring->slots - 1)];
}

static bool grow(queue *ring)
{
    size_t slots = ring->slots != 0 ? 2 * ring->slots : FIRST_SLOTS;
    held_frame *frames = cm_os_map_fenced(storage_size(slots));
    if (frames == NULL)
        return false;
    for (size_t position = ring->front; position != ring->back; position++)
        frames[position & (slots - 1)] = *slot_at(ring, position);
    if (ring->frames != NULL)
        cm_os_unmap_fenced(ring->frames, storage_size(ring->slots));
    ring->frames = frames;
    ring->slots = slots;
    return true;
}

static bool has_too_much(queue *ring)
{
    if (ring->bytes - ring->counted_bytes + COUNTING_STEP > (size_t)2 * COUNTING_STEP) {
        __atomic_fetch_add(&all_bytes, ring->bytes - ring->counted_bytes, __ATOMIC_RELAXED);
        ring->counted_bytes = ring->bytes;
    }
    size_t others = __atomic_load_n(&all_bytes, __ATOMIC_RELAXED) - ring->counted_bytes;
    return ring->back - ring->front > 1 && others + ring->bytes > CM_OPTIONS->quarantine &&
           ring->bytes * cm_arena_count() > CM_OPTIONS->quarantine;
}

static char *take_oldest(queue *ring)
{
    held_frame oldest = *slot_at(ring, ring->front++);
    ring->bytes -= oldest.size;
    if (ring->back - ring->front > PREFETCH_DISTANCE) {
        const held_frame *soon = slot_at(ring, ring->front + PREFETCH_DISTANCE);
        cm_prefetch_block(soon->frame, soon->size);
    }
    return oldest.frame;
}

char *cm_frames_hold(cm_arena *arena, char *frame, size_t size, bool *more)
{
    queue *ring = &queues[arena - cm_arenas];
    cm_arena_lock(arena);
    if (ring->back - ring->front < ring->slots || grow(ring)) {
        *slot_at(ring, ring->back++) = (held_frame){frame, size};
        ring->bytes += size;
        frame = has_too_much(ring) ? take_oldest(ring) : NULL;
    }
    *more = has_too_much(ring);
    cm_arena_unlock(arena);
    return frame;
}

char *cm_frames_take(cm_arena *arena, bool all)
{
    queue *ring = &queues[arena - cm_arenas];
    cm_arena_lock(arena);
    char *frame =
        has_too_much(ring) || (all && ring->front != ring->back) ? take_oldest(ring) : NULL;
    cm_arena_unlock(arena);
    return frame;
}

void cm_frames_own_memory(cm_memory_visitor *visit, void *context)
{
    for (const queue *ring = queues; ring < queues + cm_arena_count(); ring++) {
        if (ring->frames != NULL)
            visit(ring->frames, storage_size(ring->slots), context);
    }
}
