#include "malloc/debug/quarantine.h"

#include "malloc/arena/arena.h"
#include "os/pages.h"

enum { FIRST_SLOTS = 4096, PREFETCH_DISTANCE = 8 };

static CM_GLOBAL struct {
    cm_waiting_block *frames;
    size_t slots; /* 0 or a power of two. */
    size_t front;
    size_t back;
    size_t bytes;
} ring;

static size_t storage_size(size_t slots)
{
    return cm_whole_pages(slots * sizeof *ring.frames);
}

static cm_waiting_block *slot_at(size_t position)
{
    return &ring.frames[position & (ring.slots - 1)];
}

static bool grow(void)
{
    size_t slots = ring.slots != 0 ? 2 * ring.slots : FIRST_SLOTS;
    cm_waiting_block *frames = cm_os_map_fenced(storage_size(slots));
    if (frames == NULL)
        return false;
    for (size_t position = ring.front; position != ring.back; position++)
        frames[position & (slots - 1)] = *slot_at(position);
    if (ring.frames != NULL)
        cm_os_unmap_fenced(ring.frames, storage_size(ring.slots));
    ring.frames = frames;
    ring.slots = slots;
    return true;
}

bool cm_frames_hold(char *frame, size_t size)
{
    cm_take_lock(CM_QUARANTINE_LOCK, 0);
    bool has_room = ring.back - ring.front < ring.slots || grow();
    if (has_room) {
        cm_waiting_block *slot = slot_at(ring.back++);
        slot->block = frame;
        slot->size = size;
        __atomic_store_n(&ring.bytes, ring.bytes + size, __ATOMIC_RELAXED);
    }
    cm_drop_lock(CM_QUARANTINE_LOCK, 0);
    return has_room;
}

char *cm_frames_take_excess(size_t most_bytes, size_t keep)
{
    if (__atomic_load_n(&ring.bytes, __ATOMIC_RELAXED) <= most_bytes)
        return NULL;
    cm_waiting_block oldest = {0};
    cm_take_lock(CM_QUARANTINE_LOCK, 0);
    size_t count = ring.back - ring.front;
    if (count > keep && ring.bytes > most_bytes) {
        oldest = *slot_at(ring.front++);
        __atomic_store_n(&ring.bytes, ring.bytes - oldest.size, __ATOMIC_RELAXED);
    }
    if (count > PREFETCH_DISTANCE + 1) {
        const char *soon = slot_at(ring.front + PREFETCH_DISTANCE)->block;
        __builtin_prefetch(soon - CM_HEADER_SIZE);
        __builtin_prefetch(soon + 56);
        __builtin_prefetch(soon + 120);
    }
    cm_drop_lock(CM_QUARANTINE_LOCK, 0);
    return oldest.block;
}

void cm_frames_own_memory(cm_memory_visitor *visit, void *context)
{
    if (ring.frames != NULL)
        visit(ring.frames, storage_size(ring.slots), context);
}
