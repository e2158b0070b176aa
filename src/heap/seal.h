/* A block's seals: the header before its bytes and the tail canary after them.
 *
 * The header is 32 bits of facts and a 32-bit check. For a given address the
 * check is a bijection of the facts, so a change to either half alone is always
 * caught, and the intact half tells what the other one was. It depends on 158
 * secret bits (126 on a 32-bit processor), so one known header does not give the
 * key away. It is not a MAC.
 *
 * The tail fills the rest of the last granule: 1 to CM_GRANULE bytes, each with
 * its high bit set, so that neither text nor a terminating zero can match it.
 *
 * An owner stands before the header, where the block's own overflow cannot reach
 * it, and after a check that is a bijection of it. */
#ifndef COALMINE_HEAP_SEAL_H
#define COALMINE_HEAP_SEAL_H

#include "heap/geometry.h"
#include "heap/memory.h"

typedef struct cm_key {
    uint64_t address_mask;
    uint64_t address_factor; /* Odd. */
    uint32_t facts_factor;   /* Odd. */
} cm_key;

/* From the lowest bit: state (2 bits), mark (1), origin (3), size field (26).
 * The origin is for layers above the heap to say which call made the block. */
typedef uint32_t cm_facts;

enum {
    CM_STATE_LIVE = 1,
    CM_STATE_FREED = 2,
    CM_STATE_RETIRED = 3,
    CM_STATE_BITS = 3,
    CM_MARK_BIT = 4,
    CM_ORIGIN_SHIFT = 3,
    CM_ORIGIN_BITS = 7 << CM_ORIGIN_SHIFT,
    CM_SIZE_SHIFT = 6,
    CM_FLAG_BITS = (1 << CM_SIZE_SHIFT) - 1,
    /* From this size on, the size field holds CM_HUGE_SIZE plus the length of
     * the tail, and the index supplies the rest. */
    CM_HUGE_SIZE = (1 << (32 - CM_SIZE_SHIFT)) - 2 * CM_GRANULE,
};

#define CM_WIPE_WORD CM_EVERY_BYTE(CM_WIPE_BYTE)
#define CM_EIGHT_WIPED (UINT64_C(0x0101010101010101) * CM_WIPE_BYTE)

/* Spreads any bit of `value` over all bits of the result; a bijection. */
CM_OUTLINE uint64_t cm_mix(uint64_t value)
{
    const uint64_t golden_ratio = UINT64_C(0x9E3779B97F4A7C15);
#pragma GCC unroll 1
    for (int round = 0; round < 3; round++) {
        value = (value + 1) * golden_ratio;
        value ^= value >> 32;
    }
    return value;
}

static inline cm_key cm_key_from(uint64_t first_secret, uint64_t second_secret)
{
    uint64_t mask = cm_mix(first_secret);
    uint64_t factor = cm_mix(mask + second_secret);
    return (cm_key){mask, factor | 1, (uint32_t)cm_mix(factor + first_secret) | 1};
}

CM_OUTLINE size_t cm_huge_size_field(size_t size)
{
    return CM_HUGE_SIZE + (cm_body_size(size) - size);
}

CM_INLINE cm_facts cm_facts_for(size_t size, unsigned flags)
{
    size_t field = CM_LIKELY(size < CM_HUGE_SIZE) ? size : cm_huge_size_field(size);
    return (cm_facts)(field << CM_SIZE_SHIFT) | flags;
}

static inline unsigned cm_state_of(cm_facts facts)
{
    return facts & CM_STATE_BITS;
}

static inline cm_facts cm_with_state(cm_facts facts, unsigned state)
{
    return (facts & ~(cm_facts)(CM_STATE_BITS | CM_MARK_BIT)) | state;
}

/* The size that `facts` give a block with `body` bytes after its header; false if
 * it does not fit them. */
CM_INLINE bool cm_size_from(cm_facts facts, size_t body, size_t *size)
{
    *size = facts >> CM_SIZE_SHIFT;
    if (CM_UNLIKELY(*size >= CM_HUGE_SIZE)) {
        *size = body - (*size - CM_HUGE_SIZE);
        if (*size < CM_HUGE_SIZE || *size > body) /* It may have wrapped. */
            return false;
    }
    return body - *size - 1 < CM_GRANULE;
}

/* The secret of one address, from which both of its seals are made. */
CM_INLINE uint32_t cm_pad_for(const cm_key *key, const void *block)
{
    return (uint32_t)((((uintptr_t)block ^ (uintptr_t)key->address_mask) * key->address_factor) >>
                      32);
}

/* cm_pad_for, for rare paths: where size counts, they share one copy. */
CM_OUTLINE uint32_t cm_shared_pad_for(const cm_key *key, const void *block)
{
    return cm_pad_for(key, block);
}

static inline uint32_t cm_check_from(const cm_key *key, uint32_t pad, cm_facts facts)
{
    return (facts ^ pad) * key->facts_factor;
}

static inline uint64_t cm_header_from(const cm_key *key, uint32_t pad, cm_facts facts)
{
    return (uint64_t)cm_check_from(key, pad, facts) << 32 | facts;
}

static inline uintptr_t cm_tail_from(const cm_key *key, uint32_t pad)
{
    return (pad * (uintptr_t)key->address_factor) | CM_EVERY_BYTE(0x80);
}

static inline uint64_t cm_read_header(const char *block)
{
    return cm_load_eight(block - CM_HEADER_SIZE);
}

CM_OUTLINE void cm_write_header(const cm_key *key, char *block, cm_facts facts)
{
    cm_store_eight(block - CM_HEADER_SIZE,
                   cm_header_from(key, cm_shared_pad_for(key, block), facts));
}

CM_INLINE bool cm_header_holds(const cm_key *key, uint32_t pad, uint64_t header)
{
    return (uint32_t)(header >> 32) == cm_check_from(key, pad, (cm_facts)header);
}

/* Writes both seals of a block of `size` bytes and leaves its contents alone. */
CM_INLINE void cm_seal_write(const cm_key *key, char *block, size_t size, unsigned flags)
{
    cm_facts facts = cm_facts_for(size, flags);
    uint32_t pad = cm_pad_for(key, block);
    uintptr_t tail = cm_tail_from(key, pad);
    cm_store_eight(block - CM_HEADER_SIZE, cm_header_from(key, pad, facts));
    cm_store_rest_of_word(block + size, tail);
    /* Granules end a header's length before an aligned address. */
    char *word = cm_word_around(block + size) + sizeof tail;
    for (; ((uintptr_t)word + CM_HEADER_SIZE) % CM_GRANULE != 0; word += sizeof tail)
        cm_store_word(word, tail);
}

/* The first byte of [at, end) that is not as in aligned copies of `pattern`, or
 * NULL. `end` is aligned, and above `at`. */
CM_OUTLINE const char *cm_first_difference(const char *at, const char *end, uintptr_t pattern)
{
    const char *word = cm_word_around(at);
    uintptr_t changes = (cm_load_word(word) ^ pattern) & CM_BYTES_FROM(at);
    while (CM_LIKELY(changes == 0)) {
        word += sizeof pattern;
        if (word == end)
            return NULL;
        changes = cm_load_word(word) ^ pattern;
    }
    return word + CM_FIRST_BYTE_IN(changes);
}

#if UINTPTR_MAX > UINT32_MAX
#define cm_fill_with_wipe(memory, size) CM_FILL(memory, CM_WIPE_BYTE, size)
#else
/* A microcontroller's memset may store single bytes. */
CM_INLINE void cm_fill_with_wipe(char *memory, size_t size)
{
    /* Not knowing the value, the compiler neither calls memset nor loads it for each store. */
    uint64_t wiped = CM_EIGHT_WIPED;
    __asm__("" : "+r"(wiped));
    cm_eight_bytes *at = (void *)(memory + size);
    for (; size % (4 * sizeof *at) != 0; size -= sizeof *at)
        *--at = wiped;
    if (size == 0)
        return;
    do {
        at[-1] = at[-2] = at[-3] = at[-4] = wiped;
        at -= 4;
    } while ((char *)at > memory);
}
#endif

/* Overwrites a multiple of 8 aligned bytes, and closes them to the program. */
CM_INLINE void cm_wipe(char *memory, size_t size)
{
    CM_OPEN(memory, size);
    cm_fill_with_wipe(memory, size);
    CM_CLOSE(memory, size);
}

/* What is known of a block from its header and its length in the index. */
typedef struct cm_header_reading {
    cm_facts facts;     /* If damaged, the best guess at what they were. */
    size_t size;        /* Always fits the length. */
    const char *damage; /* The first changed byte, or NULL. */
} cm_header_reading;

CM_INTERNAL cm_header_reading cm_seal_read(const cm_key *key, const char *block,
                                           cm_granules length);

/* The first changed byte of the tail, or NULL. */
CM_INTERNAL const char *cm_tail_damage(const cm_key *key, const char *block, size_t size);

/* The owner is the word before the header. Copies of its check fill the rest of its bytes. */
enum { CM_TO_OWNER = CM_HEADER_SIZE + sizeof(cm_word) };

CM_INLINE uintptr_t cm_owner_word(const char *block)
{
    return cm_load_word(block - CM_TO_OWNER);
}

CM_INTERNAL void cm_owner_write(const cm_key *key, char *block, uintptr_t owner);
CM_INTERNAL bool cm_owner_holds(const cm_key *key, const char *block);

#endif
