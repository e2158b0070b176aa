#include "malloc/api/admission.h"

#include "malloc/state/random.h"
#include "malloc/state/settings.h"

static CM_GLOBAL size_t live_bytes; /* Counted only under a limit. */
static CM_GLOBAL uint64_t requests_seen;

void cm_refund(size_t size)
{
    if (CM_OPTIONS->limit != 0)
        __atomic_fetch_sub(&live_bytes, size, __ATOMIC_RELAXED);
}

static bool fits_limit(size_t size)
{
    size_t live = __atomic_load_n(&live_bytes, __ATOMIC_RELAXED);
    do {
        if (size > CM_OPTIONS->limit - live)
            return false;
    } while (!__atomic_compare_exchange_n(&live_bytes, &live, live + size, true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED));
    return true;
}

bool cm_admit(size_t size)
{
    if (CM_OPTIONS->fail_rate != 0) {
        uint64_t position = __atomic_fetch_add(&requests_seen, 1, __ATOMIC_RELAXED);
        if (cm_random(&position) % CM_OPTIONS->fail_rate == 0)
            return false;
    }
    return CM_OPTIONS->limit == 0 || fits_limit(size);
}
