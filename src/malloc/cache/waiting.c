#include "malloc/cache/waiting.h"

#include "malloc/cache/freed.h"

enum { WAITING_BYTES = 128 << 10 };

/* Queues `newcomer`, unless its block is NULL, and releases those that have to make way. */
static void advance(const cm_call *call, cm_arena *arena, cm_waiting_block newcomer)
{
    cm_waiting_block leaving[CM_WAITING_SLOTS];
    size_t count = 0;
    cm_waiting_room *room = &arena->waiting;
    cm_arena_lock(arena);
    while (room->back - room->front == CM_WAITING_SLOTS ||
           (room->bytes > 0 && room->bytes + newcomer.size > WAITING_BYTES)) {
        leaving[count] = room->slots[room->front++ % CM_WAITING_SLOTS];
        room->bytes -= leaving[count++].size;
    }
    if (newcomer.block != NULL) {
        room->slots[room->back++ % CM_WAITING_SLOTS] = newcomer;
        room->bytes += newcomer.size;
    }
    cm_arena_unlock(arena);

    for (cm_waiting_block *oldest = leaving; oldest < leaving + count; oldest++) {
        if (cm_freed_verify_or_retire(call, oldest->block, oldest->size))
            cm_arena_give_batch(&oldest->block, 1, (cm_granules)cm_granules_for(oldest->size));
    }
}

void cm_waiting_put(const cm_call *call, char *block, size_t size)
{
    cm_freed_wipe_long(block, size);
    advance(call, call->arena, (cm_waiting_block){block, size});
}

void cm_waiting_flush(const cm_call *call, cm_arena *arena)
{
    advance(call, arena, (cm_waiting_block){NULL, WAITING_BYTES});
}

void cm_waiting_verify(const cm_call *call, const cm_arena *arena)
{
    const cm_waiting_room *room = &arena->waiting;
    for (uint32_t position = room->front; position != room->back; position++) {
        const cm_waiting_block *waiting = &room->slots[position % CM_WAITING_SLOTS];
        cm_freed_verify(call, waiting->block, waiting->size);
    }
}
