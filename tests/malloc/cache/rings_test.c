/* A cache has room for the rings of all its bins at once. */
#include "malloc/api/entry.h"
#include "malloc/cache/thread.h"
#include "support.h"

static void every_bin_can_be_open(void)
{
    for (size_t size = 0; size < CM_SMALL_SIZES; size += CM_GRANULE) {
        cm_dropin_free(cm_dropin_malloc(size));
        cm_dropin_free(cm_dropin_aligned_alloc(CM_LINE, size));
        assert_in_range(cm_this_thread.cache->slots_used, 1, CM_CACHE_SLOTS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(every_bin_can_be_open)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
