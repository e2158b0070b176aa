#include "malloc/mapped/quarantine.h"

#include "malloc/mapped/reservation.h"

typedef struct queue {
    cm_mapping *oldest;
    cm_mapping *newest;
    size_t count;
    size_t bytes;
} queue;

static CM_GLOBAL queue queues[2]; /* Not large, large. */

/* In production, held addresses must not starve a program under ulimit -v. */
static size_t most_bytes(void)
{
    return cm_is_debugging() ? cm_at_most((size_t)4 << 30, CM_SETTINGS->guard_space)
                             : (size_t)64 << 20;
}

/* A large one takes some of the kernel's mappings, and the others only address space. */
static size_t most_held(bool large)
{
    if (!large)
        return cm_is_debugging() ? 32768 : 512;
    return cm_at_most(cm_is_debugging() ? 2048 : 64, CM_SETTINGS->mapping_limit / 32);
}

static void release_oldest(queue *held)
{
    cm_mapping *oldest = held->oldest;
    held->oldest = oldest->next;
    held->count--;
    held->bytes -= oldest->reservation_size;
    cm_reservation_release(oldest);
}

void cm_quarantine_hold(cm_mapping *mapping, bool hole)
{
    if (!cm_reservation_close(mapping, hole))
        return;
    bool large = mapping->pool == NULL || mapping->reservation_size >= CM_LARGE_SIZE;
    /* The page of its pointer is enough to recognise a second free. */
    if (mapping->reservation_size > most_bytes())
        cm_reservation_abridge(mapping);
    queue *held = &queues[large];
    *(held->count++ != 0 ? &held->newest->next : &held->oldest) = mapping;
    held->newest = mapping;
    held->bytes += mapping->reservation_size;
    while (held->count > 1 && (held->count > most_held(large) || held->bytes > most_bytes()))
        release_oldest(held);
}

void cm_quarantine_release_all(void)
{
    for (queue *held = queues; held < queues + 2; held++) {
        while (held->count != 0)
            release_oldest(held);
    }
}

size_t cm_quarantine_bytes(void)
{
    return queues[0].bytes + queues[1].bytes;
}
