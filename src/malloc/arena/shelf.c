#include "malloc/arena/shelf.h"

#include "os/pages.h"

#include <string.h>

enum { ROW_BYTES = 48 << 10, SHELF_BYTES = 768 << 10 };

size_t cm_shelf_put(cm_arena *arena, size_t length, char *const *blocks, size_t count)
{
    size_t capacity = cm_at_most(ROW_BYTES / (length * CM_GRANULE), CM_SHELF_SLOTS);
    cm_arena_lock(arena);
    cm_shelf *shelf = arena->shelf;
    if (shelf == NULL) {
        shelf = cm_os_map_fenced(cm_whole_pages(sizeof *shelf));
        __atomic_store_n(&arena->shelf, shelf, __ATOMIC_RELEASE);
    }
    size_t moved = shelf != NULL && shelf->bytes < SHELF_BYTES
                       ? cm_at_most(count, capacity - shelf->rows[length].count)
                       : 0;
    if (moved != 0) {
        memcpy(shelf->rows[length].blocks + shelf->rows[length].count, blocks,
               moved * sizeof *blocks);
        shelf->rows[length].count += moved;
        shelf->bytes += moved * length * CM_GRANULE;
    }
    cm_arena_unlock(arena);
    return moved;
}

size_t cm_shelf_take(cm_arena *arena, size_t length, char **blocks, size_t count)
{
    cm_shelf *shelf = __atomic_load_n(&arena->shelf, __ATOMIC_RELAXED);
    if (shelf == NULL)
        return 0;
    cm_arena_lock(arena);
    size_t moved = cm_at_most(count, shelf->rows[length].count);
    shelf->rows[length].count -= moved;
    shelf->bytes -= moved * length * CM_GRANULE;
    memcpy(blocks, shelf->rows[length].blocks + shelf->rows[length].count, moved * sizeof *blocks);
    cm_arena_unlock(arena);
    return moved;
}
