#include "runner/poison.h"

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define HAS_ASAN
#endif
#endif

#if defined(HAS_ASAN) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>

void run_poison(void *memory, size_t size)
{
    __asan_poison_memory_region(memory, size);
}

void run_unpoison(void *memory, size_t size)
{
    __asan_unpoison_memory_region(memory, size);
}

void run_expect_no_poison(void *memory, size_t size)
{
    fuzz_require("poison", __asan_region_is_poisoned(memory, size) == NULL,
                 "AddressSanitizer lets the program touch what is its own");
}

static void expect_poison(const char *byte)
{
    fuzz_require("poison", __asan_address_is_poisoned(byte) != 0,
                 "AddressSanitizer keeps the program from seals and from freed bytes");
}

void run_expect_poison(const cm_zone *zone, bool is_live)
{
    const char *start = zone->start;
    expect_poison(start);
    expect_poison(start + zone->extent - 1);
    if (is_live) {
        run_expect_no_poison(zone->block, zone->size);
        expect_poison((const char *)zone->block + zone->size);
    } else if (zone->state == CM_ZONE_FREE || zone->state == CM_ZONE_QUARANTINED) {
        expect_poison(start + zone->extent / 2);
    }
}

#else

void run_poison(void *memory, size_t size)
{
    (void)memory, (void)size;
}

void run_unpoison(void *memory, size_t size)
{
    (void)memory, (void)size;
}

void run_expect_no_poison(void *memory, size_t size)
{
    (void)memory, (void)size;
}

void run_expect_poison(const cm_zone *zone, bool is_live)
{
    (void)zone, (void)is_live;
}

#endif
