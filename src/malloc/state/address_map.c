#include "malloc/state/address_map.h"

#include "os/pages.h"

CM_GLOBAL cm_map_entry *cm_address_map[CM_MAP_ROOTS];

static const size_t leaf_size = sizeof(cm_map_entry) << CM_MAP_LEAF_BITS;

static cm_map_entry *new_leaf(cm_map_entry **root)
{
    cm_map_entry *leaf = NULL;
    cm_map_entry *made = cm_os_map_fenced(leaf_size);
    if (made == NULL ||
        __atomic_compare_exchange_n(root, &leaf, made, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        return made;
    cm_os_unmap_fenced(made, leaf_size); /* Another thread was first. */
    return leaf;
}

static cm_map_entry *slot_of(uintptr_t cell, bool make)
{
    if (cell >> CM_MAP_LEAF_BITS >= CM_MAP_ROOTS)
        return NULL;
    cm_map_entry **root = &cm_address_map[cell >> CM_MAP_LEAF_BITS];
    cm_map_entry *leaf = __atomic_load_n(root, __ATOMIC_ACQUIRE);
    if (leaf == NULL && make)
        leaf = new_leaf(root);
    return leaf != NULL ? &leaf[cell % (1U << CM_MAP_LEAF_BITS)] : NULL;
}

bool cm_map_enter(const char *start, size_t size, cm_map_entry entry)
{
    uintptr_t end = ((uintptr_t)start + size) >> CM_CELL_SHIFT;
    for (uintptr_t cell = (uintptr_t)start >> CM_CELL_SHIFT; cell < end; cell++) {
        cm_map_entry *slot = slot_of(cell, true);
        if (slot == NULL)
            return false;
        __atomic_store_n(slot, entry, __ATOMIC_RELEASE);
    }
    return true;
}

void cm_map_erase(const char *start, size_t size, cm_map_entry entry)
{
    uintptr_t end = ((uintptr_t)start + size) >> CM_CELL_SHIFT;
    for (uintptr_t cell = (uintptr_t)start >> CM_CELL_SHIFT; cell < end; cell++) {
        cm_map_entry *slot = slot_of(cell, false);
        cm_map_entry expected = entry;
        if (slot != NULL)
            __atomic_compare_exchange_n(slot, &expected, 0, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED);
    }
}

void cm_map_own_memory(cm_memory_visitor *visit, void *context)
{
    for (size_t root = 0; root < CM_MAP_ROOTS; root++) {
        if (cm_address_map[root] != NULL)
            visit(cm_address_map[root], leaf_size, context);
    }
}
