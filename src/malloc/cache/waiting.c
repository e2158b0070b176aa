#include "malloc/cache/waiting.h"

#include "malloc/cache/freed.h"

/* A block is held until this many, or this much with itself, have been freed. The room has space
 * for as much again. */
enum { HELD_BLOCKS = CM_WAITING_SLOTS / 2, HELD_BYTES = 128 << 10, ROOM_BYTES = 2 * HELD_BYTES };

static cm_freed *slot_at(cm_waiting_room *room, uint32_t position)
{
    return &room->slots[position % CM_WAITING_SLOTS];
}

/* Queues `newcomer`, unless its block is NULL, and releases those that have to make way. */
static void advance(const cm_call *call, cm_arena *arena, cm_freed newcomer)
{
    cm_freed leaving[CM_WAITING_SLOTS];
    size_t count = 0;
    cm_waiting_room *room = &arena->waiting;
    cm_arena_lock(arena);
    while (room->back - room->front == CM_WAITING_SLOTS ||
           (room->bytes > 0 && room->bytes + newcomer.size > ROOM_BYTES)) {
        leaving[count] = *slot_at(room, room->front++);
        room->bytes -= leaving[count++].size;
    }
    if (newcomer.block != NULL) {
        *slot_at(room, room->back++) = newcomer;
        room->bytes += newcomer.size;
    }
    cm_arena_unlock(arena);

    for (cm_freed *oldest = leaving; oldest < leaving + count; oldest++) {
        if (cm_freed_verify_or_retire(call, *oldest))
            cm_arena_give_batch(&oldest->block, 1, (cm_granules)cm_granules_for(oldest->size));
    }
}

void cm_waiting_put(const cm_call *call, char *block, size_t size)
{
    cm_freed_wipe_long(block, size);
    advance(call, call->arena, (cm_freed){block, size, call->caller});
}

static cm_freed take_one_that_has_waited(cm_waiting_room *room, size_t length)
{
    size_t bytes = room->bytes;
    for (uint32_t at = room->front; room->back - at > (bytes > HELD_BYTES ? 1 : HELD_BLOCKS);
         at++) {
        cm_freed found = *slot_at(room, at);
        if (cm_granules_for(found.size) == length) {
            for (; at != room->front; at--)
                *slot_at(room, at) = *slot_at(room, at - 1);
            room->front++;
            room->bytes -= found.size;
            return found;
        }
        bytes -= found.size;
    }
    return (cm_freed){0};
}

char *cm_waiting_take(const cm_call *call, size_t size)
{
    cm_arena_lock(call->arena);
    cm_freed found = take_one_that_has_waited(&call->arena->waiting, cm_granules_for(size));
    cm_arena_unlock(call->arena);
    return found.block != NULL && cm_freed_verify_or_retire(call, found) ? found.block : NULL;
}

void cm_waiting_flush(const cm_call *call, cm_arena *arena)
{
    advance(call, arena, (cm_freed){.size = ROOM_BYTES});
}

void cm_waiting_verify(const cm_call *call, const cm_arena *arena)
{
    const cm_waiting_room *room = &arena->waiting;
    for (uint32_t position = room->front; position != room->back; position++)
        cm_freed_verify(call, room->slots[position % CM_WAITING_SLOTS]);
}
