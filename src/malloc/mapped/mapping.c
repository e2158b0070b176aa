#include "malloc/mapped/mapping.h"

#include "malloc/state/records.h"
#include "os/probe.h"

static CM_GLOBAL struct {
    cm_records store;
    cm_mapping *unused;
    size_t unlisted;
} records;

cm_mapping *cm_mapping_new(void)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    cm_mapping *mapping = records.unused;
    if (mapping == NULL)
        return cm_records_add(&records.store, sizeof *mapping);
    records.unused = mapping->next;
    mapping->next = NULL;
    return mapping;
}

void cm_mapping_delete(cm_mapping *mapping)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    *mapping = (cm_mapping){.next = records.unused};
    records.unused = mapping;
}

/* It cannot refuse: the kernel may have moved a block here, with no way back. */
void cm_mapping_list(cm_mapping *mapping)
{
    mapping->unlisted =
        !cm_map_enter(mapping->reservation, mapping->reservation_size, -(cm_map_entry)mapping);
    __atomic_fetch_add(&records.unlisted, mapping->unlisted, __ATOMIC_RELAXED);
}

void cm_mapping_unlist(cm_mapping *mapping)
{
    cm_map_erase(mapping->reservation, mapping->reservation_size, -(cm_map_entry)mapping);
    __atomic_fetch_sub(&records.unlisted, mapping->unlisted, __ATOMIC_RELAXED);
    mapping->unlisted = false;
}

/* The record may be a neighbour's, which another thread is changing. */
CM_UNSANITIZED static cm_mapping *look_in(cm_mapping *mapping, uintptr_t address)
{
    size_t offset = address - (uintptr_t)mapping->reservation;
    if (offset >= mapping->reservation_size || mapping->state == CM_MAPPING_UNUSED)
        return NULL;
    cm_mapping **owners = mapping->owners;
    return owners != NULL ? owners[offset >> __builtin_ctzl(CM_SETTINGS->page_size)] : mapping;
}

CM_UNSANITIZED static cm_mapping *search_all(uintptr_t address)
{
    cm_mapping *found = NULL;
    for (size_t number = 0; found == NULL && number < records.store.count; number++)
        found = look_in(cm_records_at(&records.store, sizeof *found, number), address);
    return found;
}

cm_mapping *cm_mapping_around(const void *address)
{
    /* A reservation has the last byte of this cell, or that of the one before. */
    for (uintptr_t back = 0; back <= CM_CELL_SIZE; back += CM_CELL_SIZE) {
        cm_map_entry entry = cm_map_entry_at((uintptr_t)address - back);
        cm_mapping *found = entry < 0 ? look_in((cm_mapping *)-entry, (uintptr_t)address) : NULL;
        if (found != NULL)
            return found;
    }
    return __atomic_load_n(&records.unlisted, __ATOMIC_RELAXED) != 0
               ? search_all((uintptr_t)address)
               : NULL;
}

cm_mapping *cm_next_live_mapping(size_t *position)
{
    cm_assert_locked(CM_MAPPED_LOCK);
    while (*position < records.store.count) {
        cm_mapping *mapping = cm_records_at(&records.store, sizeof *mapping, (*position)++);
        if (mapping->state == CM_MAPPING_LIVE)
            return mapping;
    }
    return NULL;
}

void cm_mappings_own_memory(cm_memory_visitor *visit, void *context)
{
    cm_records_own_memory(&records.store, sizeof(cm_mapping), visit, context);
    for (size_t number = 0; number < records.store.count; number++) {
        const cm_mapping *mapping = cm_records_at(&records.store, sizeof *mapping, number);
        if (mapping->state != CM_MAPPING_UNUSED && mapping->pool == NULL)
            visit(mapping->reservation, mapping->reservation_size, context);
    }
}
