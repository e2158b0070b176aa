#include "record/ring.h"

#include <errno.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* From linux/futex.h, which musl's compiler does not see. */
enum { FUTEX_OWNER_DIED = 0x40000000 };

static uint64_t state_of(uint64_t position, cm_slot_phase phase)
{
    return position * CM_SLOT_PHASES + phase;
}

static cm_ring_slot *slot_at(cm_ring *ring, uint64_t position)
{
    return &ring->slots[position % CM_RING_SLOTS];
}

static bool is_taken(uint64_t state, uint64_t position)
{
    return state / CM_SLOT_PHASES >= position;
}

/* ---- Writers ---- */

/* A raw system call, since the C library's wrapper is a cancellation point. */
static __attribute__((noinline)) bool wait_for_reader(cm_ring *ring)
{
    if ((ring->reader & FUTEX_OWNER_DIED) != 0)
        ring->closed = true;
    if (ring->closed)
        return false;
    int saved_errno = errno;
    syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 100000}, NULL);
    errno = saved_errno;
    return true;
}

/* Returns the position, or 0 if nobody reads. */
static uint64_t claim(cm_ring *ring)
{
    for (uint64_t position = atomic_load_explicit(&ring->claimed, memory_order_acquire);;) {
        uint64_t read = atomic_load_explicit(&ring->read, memory_order_acquire);
        position = position > read ? position : read;
        if (position - read >= CM_RING_SLOTS) {
            if (!wait_for_reader(ring))
                return 0;
            continue;
        }
        cm_ring_slot *slot = slot_at(ring, position);
        uint64_t state = atomic_load_explicit(&slot->state, memory_order_acquire);
        cm_slot_phase phase =
            state % CM_SLOT_PHASES == CM_SLOT_REVOKED ? CM_SLOT_REVOKED : CM_SLOT_CLAIMED;
        if (is_taken(state, position)) {
            position++;
        } else if (atomic_compare_exchange_strong(&slot->state, &state,
                                                  state_of(position, phase)) &&
                   phase == CM_SLOT_CLAIMED) {
            atomic_store_explicit(&ring->claimed, position + 1, memory_order_release);
            return position;
        }
    }
}

static bool commit(cm_ring_slot *slot, uint64_t position)
{
    uint64_t state = state_of(position, CM_SLOT_CLAIMED);
    if (atomic_compare_exchange_strong(&slot->state, &state, state_of(position, CM_SLOT_COMMITTED)))
        return true;
    while (state % CM_SLOT_PHASES == CM_SLOT_REVOKED &&
           !atomic_compare_exchange_strong(&slot->state, &state,
                                           state_of(state / CM_SLOT_PHASES, CM_SLOT_RETURNED)))
        continue;
    return false;
}

void cm_ring_put(cm_ring *ring, const cm_ring_event *event)
{
    for (uint64_t position; (position = claim(ring)) != 0;) {
        cm_ring_slot *slot = slot_at(ring, position);
        slot->event = *event;
        if (commit(slot, position))
            return;
    }
}

/* ---- The reader ---- */

void cm_ring_open(cm_ring *ring)
{
    /* The kernel's robust_list_head, and a circular list of one entry. */
    static struct {
        void *first;
        long futex_offset;
        void *pending;
    } head;
    static void *entry = &head;
    head.first = &entry;
    head.futex_offset = (long)((uintptr_t)&ring->reader - (uintptr_t)&entry);
    ring->reader = (uint32_t)syscall(SYS_gettid);
    syscall(SYS_set_robust_list, &head, sizeof head);
    ring->claimed = ring->read = CM_RING_SLOTS;
}

size_t cm_ring_take(cm_ring *ring, cm_ring_event *events, size_t capacity)
{
    uint64_t first = atomic_load_explicit(&ring->read, memory_order_relaxed);
    uint64_t position = first;
    size_t count = 0;
    while (count < capacity && position - first < CM_RING_SLOTS) {
        cm_ring_slot *slot = slot_at(ring, position);
        uint64_t state = atomic_load_explicit(&slot->state, memory_order_acquire);
        if (!is_taken(state, position))
            break;
        if (state % CM_SLOT_PHASES == CM_SLOT_CLAIMED) {
            if (!is_taken(slot_at(ring, position + 1)->state, position + 1))
                break;
            atomic_compare_exchange_strong(&slot->state, &state,
                                           state_of(position, CM_SLOT_REVOKED));
            continue;
        }
        if (state % CM_SLOT_PHASES == CM_SLOT_COMMITTED)
            events[count++] = slot->event;
        position++;
    }
    if (count == 0 && position - first == CM_RING_SLOTS)
        ring->closed = true;
    atomic_store_explicit(&ring->read, position, memory_order_release);
    return count;
}
