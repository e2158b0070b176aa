/* The map from any address to what the drop-in keeps there. Reading it takes no lock.
 *
 * It has an entry for each cell of the address space. A region is made of whole cells. Any other
 * range is at least a cell long, and has the entries of the cells whose last byte lies in it. */
#ifndef COALMINE_MALLOC_STATE_ADDRESS_MAP_H
#define COALMINE_MALLOC_STATE_ADDRESS_MAP_H

#include "malloc/state/settings.h"

enum { CM_CELL_SHIFT = 19, CM_CELL_SIZE = 1 << CM_CELL_SHIFT };

/* Unless it is asked to, mmap gives no address above 48 bits. */
enum { CM_ADDRESS_BITS = 48, CM_MAP_LEAF_BITS = 15 };
enum { CM_MAP_ROOTS = 1 << (CM_ADDRESS_BITS - CM_CELL_SHIFT - CM_MAP_LEAF_BITS) };

/* The address of a region, that of a mapping negated, or 0. So `free` tells a region from all
 * else with one comparison. */
typedef intptr_t cm_map_entry;

extern CM_HIDDEN cm_map_entry *cm_address_map[CM_MAP_ROOTS];

/* False if there is no memory for the map. Some cells may be entered even so. */
bool cm_map_enter(const char *start, size_t size, cm_map_entry entry);

/* Leaves the cells that have been given to another meanwhile. */
void cm_map_erase(const char *start, size_t size, cm_map_entry entry);

void cm_map_own_memory(cm_memory_visitor *visit, void *context);

static inline cm_map_entry cm_map_entry_at(uintptr_t address)
{
    uintptr_t cell = address >> CM_CELL_SHIFT;
    if (CM_UNLIKELY(cell >> CM_MAP_LEAF_BITS >= CM_MAP_ROOTS))
        return 0;
    cm_map_entry *leaf =
        __atomic_load_n(&cm_address_map[cell >> CM_MAP_LEAF_BITS], __ATOMIC_ACQUIRE);
    if (CM_UNLIKELY(leaf == NULL))
        return 0;
    return __atomic_load_n(&leaf[cell % (1U << CM_MAP_LEAF_BITS)], __ATOMIC_ACQUIRE);
}

#endif
