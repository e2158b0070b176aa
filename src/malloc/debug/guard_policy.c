#include "malloc/debug/guard_policy.h"

#include "malloc/cache/thread.h"
#include "malloc/mapped/mapped.h"
#include "malloc/state/random.h"

/* Each guarded block takes a page or more, so production affords only so many. */
enum { MOST_SAMPLED = 512, MOST_GUARDED = 12288 };

/* The fast path counts down too, and comes here when the count has run out. */
static bool is_sampled(void)
{
    cm_thread *thread = &cm_this_thread;
    size_t rate = cm_at_most(CM_OPTIONS->sample_rate, INT32_MAX);
    if (rate == 0) {
        thread->requests_until_sample = PTRDIFF_MAX;
        return false;
    }
    if (thread->requests_until_sample == 0) /* It is a thread's first, or follows a sample. */
        thread->requests_until_sample =
            1 + (ptrdiff_t)(cm_random(&thread->random_counter) % (2 * rate - 1));
    return --thread->requests_until_sample == 0;
}

bool cm_should_guard(size_t size)
{
    bool every_block = CM_OPTIONS->profile == CM_PROFILE_GUARD;
    if (!is_sampled() && !every_block)
        return false;
    size_t most = cm_at_most(every_block ? MOST_GUARDED : MOST_SAMPLED, cm_guard_capacity());
    return size >= CM_LARGE_SIZE || cm_mapped_guarded_count() < most;
}
