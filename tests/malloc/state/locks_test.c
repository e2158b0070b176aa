/* The assertions of a test build do fail. */
#include "malloc/mapped/mapping.h"
#include "support.h"

static void take_in_order(void)
{
    cm_take_lock(CM_LANE_LOCK, 0);
    cm_take_lock(CM_ARENA_LOCK, 0);
    assert_true(cm_is_reentered());
    cm_drop_lock(CM_ARENA_LOCK, 0);
    cm_drop_lock(CM_LANE_LOCK, 0);
    assert_false(cm_is_reentered());
}

static void take_backwards(void)
{
    cm_take_lock(CM_ARENA_LOCK, 0);
    cm_take_lock(CM_MAPPED_LOCK, 0);
}

static void take_two_of_a_rank(void)
{
    cm_take_lock(CM_ARENA_LOCK, 0);
    cm_take_lock(CM_ARENA_LOCK, 1);
}

static void work_without_the_lock(void)
{
    cm_mapping_new();
}

static void take_within_everything(void)
{
    cm_lock_everything();
    cm_lock_everything();
    take_in_order();
    cm_unlock_everything();
    take_in_order();
    cm_unlock_everything();
    take_in_order();
}

static void the_order_is_asserted(void)
{
    assert_silent(take_in_order);
    assert_silent(take_within_everything);
    assert_reported(take_backwards, "out of order");
    assert_reported(take_two_of_a_rank, "out of order");
    assert_reported(work_without_the_lock, "is not held");
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(the_order_is_asserted)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
