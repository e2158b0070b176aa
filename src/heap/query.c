/* Asking about blocks, and adding them up by owner. */
#include "heap/heap.h"

/* A blank for NULL or after a fault. */
static cm_block look_up(const cm_heap *heap, const void *pointer)
{
    if (pointer == NULL)
        return (cm_block){0};
    cm_block block;
    cm_heap_lock(heap);
    bool live = cm_heap_claim(heap, pointer, CM_TO_USE, &block);
    cm_heap_unlock(heap);
    return live ? block : (cm_block){0};
}

size_t cm_size(const cm_heap *heap, const void *block)
{
    return look_up(heap, block).header.size;
}

uintptr_t cm_owner(const cm_heap *heap, const void *block)
{
    return look_up(heap, block).owner;
}

typedef struct owner_table {
    cm_owner_total *totals;
    size_t count;
    size_t capacity;
    bool overflowed;
} owner_table;

static bool add_to_owner(const cm_zone *zone, void *context)
{
    owner_table *table = context;
    if (zone->state != CM_ZONE_LIVE)
        return true;
    size_t row = 0;
    while (row < table->count && table->totals[row].owner != zone->owner)
        row++;
    if (row == table->capacity) {
        table->overflowed = true;
        return true;
    }
    if (row == table->count)
        table->totals[table->count++] = (cm_owner_total){.owner = zone->owner};
    table->totals[row].blocks++;
    table->totals[row].bytes += zone->size;
    return true;
}

cm_owner_total cm_total_of(const cm_heap *heap, uintptr_t owner)
{
    cm_owner_total total = {.owner = owner};
    cm_walk(heap, add_to_owner, &(owner_table){.totals = &total, .count = 1, .capacity = 1});
    return total;
}

size_t cm_totals_by_owner(const cm_heap *heap, cm_owner_total *totals, size_t capacity)
{
    owner_table table = {.totals = totals, .capacity = capacity};
    cm_walk(heap, add_to_owner, &table);
    return table.count + table.overflowed;
}
