/* The seals follow from the key and the address, and every bit of either counts. */
#include "corners/cases.h"
#include "driver/require.h"
#include "heap/heap.h"
#include "heap/seal.h"
#include "known/choices.h"
#include "program/contents.h"

#include <string.h>

enum { BLOCKS = 4, SEAL_BYTES = CM_GRANULE, TRIES = 64 };

typedef struct seals {
    uint8_t bytes[BLOCKS][SEAL_BYTES];
} seals;

/* An empty block is a granule of seals. */
static seals seals_under(uint64_t key, size_t place)
{
    static _Alignas(CM_GRANULE) char memory[2][1024];
    seals made;
    cm_heap *heap = cm_heap_init(memory[place], sizeof *memory, &(cm_config){.key = key});
    for (size_t number = 0; number < BLOCKS; number++) {
        const char *block = cm_alloc(heap, 0);
        for (size_t at = 0; at < SEAL_BYTES; at++)
            made.bytes[number][at] = fuzz_peek(block - CM_HEADER_SIZE + at);
    }
    cm_heap_destroy(heap);
    return made;
}

static __attribute__((noinline)) seals seals_from_deeper(void)
{
    volatile char room[256] = {0};
    seals made = seals_under(0, 0);
    REQUIRE(room[0] == 0);
    return made;
}

/* Without a key, the heap's own address goes into it, as does the stack's. */
static cm_key default_key(size_t offset)
{
    static _Alignas(CM_GRANULE) char memory[2048];
    cm_heap *heap = cm_heap_init(memory + offset, sizeof memory / 2, NULL);
    cm_key key = heap->key;
    cm_heap_destroy(heap);
    return key;
}

static bool are_same(seals first, seals second)
{
    return memcmp(&first, &second, sizeof first) == 0;
}

/* Over this many tries, a bit that is as good as random takes both values but for a chance of
 * 2^-63. */
static void check_spreading(uint64_t secret)
{
    uint64_t bit = UINT64_C(1) << (fuzz_either() ? 63 : fuzz_pick(64));
    cm_key key = cm_key_from(secret, 0);
    uint64_t changed = 0;
    uint32_t pad_bits = 0;
    uintptr_t fixed_tail_bits = UINTPTR_MAX;
    for (uint64_t value = secret; value != secret + TRIES; value++) {
        changed |= cm_mix(value) ^ cm_mix(value ^ bit);
        uint32_t pad = cm_pad_for(&key, (void *)(uintptr_t)cm_mix(value));
        pad_bits |= pad;
        fixed_tail_bits &= cm_tail_from(&(cm_key){.address_factor = cm_mix(~value) | 1}, pad);
    }
    REQUIRE(changed == UINT64_MAX && pad_bits == UINT32_MAX);
    REQUIRE(fixed_tail_bits == UINTPTR_MAX / 0xFF * 0x80);
    REQUIRE(key.address_factor % 2 == 1 && key.facts_factor % 2 == 1);
}

void fuzz_check_keys(void)
{
    uint64_t key = fuzz_number() | 1;
    uint64_t other = key ^ UINT64_C(2) << fuzz_pick(63);
    REQUIRE(are_same(seals_under(key, 0), seals_under(key, 0)));
    REQUIRE(!are_same(seals_under(key, 0), seals_under(other, 0)));
    REQUIRE(!are_same(seals_under(key, 0), seals_under(key, 1)));
    REQUIRE(!are_same(seals_under(1, 0), seals_under(0, 0)));
    REQUIRE(!are_same(seals_under(0, 0), seals_from_deeper()));
    cm_key keys[2];
    for (volatile size_t i = 0; i < 2; i++)
        keys[i] = default_key(i * CM_GRANULE);
    REQUIRE(keys[0].address_mask != keys[1].address_mask);
    check_spreading(key);
}
