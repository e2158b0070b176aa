/* An open-addressing hash table with linear probing, at most half full. */
#include "malloc/mapped/table.h"

#include "os/pages.h"

enum { FIRST_CAPACITY = 128 };

typedef struct mapping_table {
    cm_mapping *slots;
    size_t capacity; /* 0 or a power of two. */
    size_t count;
} mapping_table;

static CM_GLOBAL mapping_table table;

static size_t storage_size(size_t capacity)
{
    return cm_whole_pages(capacity * sizeof(cm_mapping));
}

static size_t home_of(const void *block)
{
    return cm_mix((uintptr_t)block) & (table.capacity - 1);
}

/* The block's slot, or the empty one where it would go. */
static cm_mapping *slot_for(const void *block)
{
    size_t slot = home_of(block);
    while (table.slots[slot].block != NULL && table.slots[slot].block != block)
        slot = (slot + 1) & (table.capacity - 1);
    return &table.slots[slot];
}

bool cm_mappings_make_room(void)
{
    if (2 * table.count < table.capacity)
        return true;
    mapping_table old = table;
    size_t capacity = old.capacity != 0 ? 2 * old.capacity : FIRST_CAPACITY;
    cm_mapping *slots = cm_os_map_fenced(storage_size(capacity));
    if (slots == NULL)
        return false;
    table = (mapping_table){slots, capacity, 0};
    for (size_t slot = 0; slot < old.capacity; slot++) {
        if (old.slots[slot].block != NULL)
            cm_mappings_add(&old.slots[slot]);
    }
    if (old.slots != NULL)
        cm_os_unmap_fenced(old.slots, storage_size(old.capacity));
    return true;
}

cm_mapping *cm_mappings_add(const cm_mapping *mapping)
{
    cm_mapping *slot = slot_for(mapping->block);
    *slot = *mapping;
    table.count++;
    return slot;
}

void cm_mappings_remove(cm_mapping *mapping)
{
    /* Later entries move back into the gap, unless that is before their home. */
    size_t mask = table.capacity - 1;
    size_t gap = (size_t)(mapping - table.slots);
    for (size_t slot = (gap + 1) & mask; table.slots[slot].block != NULL;
         slot = (slot + 1) & mask) {
        if (((slot - home_of(table.slots[slot].block)) & mask) >= ((slot - gap) & mask)) {
            table.slots[gap] = table.slots[slot];
            gap = slot;
        }
    }
    table.slots[gap].block = NULL;
    table.count--;
}

cm_mapping *cm_mappings_find(const void *block)
{
    cm_mapping *slot = table.count != 0 ? slot_for(block) : NULL;
    return slot != NULL && slot->block != NULL ? slot : NULL;
}

size_t cm_mappings_count(void)
{
    return table.count;
}

cm_mapping *cm_mappings_next(const cm_mapping *mapping)
{
    size_t slot = mapping != NULL ? (size_t)(mapping - table.slots) + 1 : 0;
    while (slot < table.capacity && table.slots[slot].block == NULL)
        slot++;
    return slot < table.capacity ? &table.slots[slot] : NULL;
}

cm_mapping *cm_mappings_around(const void *address)
{
    cm_mapping *mapping = cm_mappings_next(NULL);
    while (mapping != NULL &&
           (uintptr_t)address - (uintptr_t)mapping->reservation >= mapping->reservation_size)
        mapping = cm_mappings_next(mapping);
    return mapping;
}

void *cm_mappings_storage(size_t *size)
{
    *size = table.capacity * sizeof(cm_mapping);
    return table.slots;
}
