/* The recorder's queue, with a writer held between its claim and its commit. */
#include "record/ring.h"

#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/mman.h>

#include <cmocka.h>

enum { OTHERS = 3 * CM_RING_SLOTS, HELD = 1 << 30 };

static cm_ring ring;
static cm_ring_event *held_event;
static uint64_t passed_in_order;

static uint64_t pass_events(uint64_t count)
{
    uint64_t in_order = 0;
    for (uint64_t i = 0; i < count; i++) {
        cm_ring_event taken[2];
        cm_ring_put(&ring, &(cm_ring_event){.address = i});
        in_order += cm_ring_take(&ring, taken, 2) == 1 && taken[0].address == i;
    }
    return in_order;
}

/* The writer faults as it copies its event into the slot. */
static void lap_the_writer(int number)
{
    (void)number;
    passed_in_order = pass_events(OTHERS);
    mprotect(held_event, sizeof *held_event, PROT_READ);
}

static void a_held_writer_blocks_nobody_and_its_event_arrives_once(void **state)
{
    (void)state;
    cm_ring_open(&ring);
    held_event =
        mmap(NULL, sizeof *held_event, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    held_event->address = HELD;
    mprotect(held_event, sizeof *held_event, PROT_NONE);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = lap_the_writer}, NULL);
    cm_ring_put(&ring, held_event);

    cm_ring_event taken[2];
    assert_int_equal(passed_in_order, OTHERS);
    assert_int_equal(cm_ring_take(&ring, taken, 2), 1);
    assert_int_equal(taken[0].address, HELD);

    /* Its slot is back in use. */
    uint64_t before = ring.read;
    assert_int_equal(pass_events(CM_RING_SLOTS), CM_RING_SLOTS);
    assert_int_equal(ring.read - before, CM_RING_SLOTS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_held_writer_blocks_nobody_and_its_event_arrives_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
