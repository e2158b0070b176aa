/* Raw access to the bytes of a region, and what sanitizers are told about them.
 *
 * To AddressSanitizer, only the requested bytes of live blocks are open. The
 * functions marked CM_SEAL_ACCESSOR are the only ones that may look at the rest;
 * everything else, the index included, stays instrumented. */
#ifndef COALMINE_HEAP_MEMORY_H
#define COALMINE_HEAP_MEMORY_H

#include "heap/compiler.h"

#include <stddef.h>
#include <stdint.h>

#if defined(__has_feature)
#define CM_HAS_FEATURE(name) __has_feature(name)
#else
#define CM_HAS_FEATURE(name) 0
#endif

/* The malloc layer is the bug finder in its own regions: it defines CM_UNANNOTATED. */
#if !defined(CM_UNANNOTATED) && (defined(__SANITIZE_ADDRESS__) || CM_HAS_FEATURE(address_sanitizer))
#include <sanitizer/asan_interface.h>
#define CM_SEAL_ACCESSOR __attribute__((no_sanitize_address, noinline, unused)) static
#define CM_CLOSE(memory, size) __asan_poison_memory_region(memory, size)
#define CM_OPEN(memory, size) __asan_unpoison_memory_region(memory, size)
#define CM_OPEN_UNWRITTEN(memory, size) CM_OPEN(memory, size)
#elif !defined(CM_UNANNOTATED) && CM_HAS_FEATURE(memory_sanitizer)
#include <sanitizer/msan_interface.h>
#define CM_SEAL_ACCESSOR __attribute__((no_sanitize("memory"), noinline, unused)) static
#define CM_CLOSE(memory, size) ((void)(memory), (void)(size))
#define CM_OPEN(memory, size) ((void)(memory), (void)(size))
#define CM_OPEN_UNWRITTEN(memory, size) __msan_allocated_memory(memory, size)
#else
#define CM_SEAL_ACCESSOR CM_INLINE
#define CM_CLOSE(memory, size) ((void)(memory), (void)(size))
#define CM_OPEN(memory, size) ((void)(memory), (void)(size))
#define CM_OPEN_UNWRITTEN(memory, size) ((void)(memory), (void)(size))
#endif

/* A word of the processor's, aligned, whatever type the program stored there. */
typedef uintptr_t __attribute__((may_alias)) cm_word;
typedef uint64_t __attribute__((may_alias)) cm_eight_bytes;

#define CM_EVERY_BYTE(byte) (UINTPTR_MAX / 0xFF * (byte))

/* Selects the bytes from `at` on in its word, and finds the first byte that is not zero. */
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define CM_BYTES_FROM(at) (UINTPTR_MAX >> (uintptr_t)(at) % sizeof(cm_word) * 8)
#define CM_FIRST_BYTE_IN(word) ((size_t)__builtin_clzl(word) / 8)
#else
#define CM_BYTES_FROM(at) (UINTPTR_MAX << (uintptr_t)(at) % sizeof(cm_word) * 8)
#define CM_FIRST_BYTE_IN(word) ((size_t)__builtin_ctzl(word) / 8)
#endif

CM_INLINE char *cm_word_around(const char *at)
{
    return (char *)((uintptr_t)at & ~(uintptr_t)(sizeof(cm_word) - 1));
}

/* A tail shares a word with the block's last bytes, which another thread may be writing
 * while the heap is checked. They are masked off, which ThreadSanitizer cannot know. */
#if defined(__SANITIZE_THREAD__) || CM_HAS_FEATURE(thread_sanitizer)
__attribute__((no_sanitize("thread"), noinline, unused)) static
#else
CM_SEAL_ACCESSOR
#endif
    uintptr_t
    cm_load_word(const void *at)
{
    return *(const cm_word *)at;
}

CM_SEAL_ACCESSOR void cm_store_word(void *at, uintptr_t value)
{
    *(cm_word *)at = value;
}

CM_SEAL_ACCESSOR uint64_t cm_load_eight(const void *at)
{
    return *(const cm_eight_bytes *)at;
}

CM_SEAL_ACCESSOR void cm_store_eight(void *at, uint64_t value)
{
    *(cm_eight_bytes *)at = value;
}

CM_SEAL_ACCESSOR void cm_store_byte(char *at, unsigned char value)
{
    *(unsigned char *)at = value;
}

/* Stores the bytes of `value` that lie from `at` to the end of its word. */
#if CM_HAS_FEATURE(memory_sanitizer)
CM_INLINE void cm_store_rest_of_word(char *at, uintptr_t value)
{
    /* A whole word would make the bytes before `at` count as written. */
    do
        cm_store_byte(at, ((const unsigned char *)&value)[(uintptr_t)at % sizeof value]);
    while ((uintptr_t)++at % sizeof value != 0);
}
#else
CM_INLINE void cm_store_rest_of_word(char *at, uintptr_t value)
{
    uintptr_t word = cm_load_word(cm_word_around(at));
    cm_store_word(cm_word_around(at), word ^ ((word ^ value) & CM_BYTES_FROM(at)));
}
#endif

/* A freestanding build has no <string.h>; compilers rely on these three anyway. */
#define CM_FILL __builtin_memset
#define CM_COPY __builtin_memcpy
#define CM_MOVE __builtin_memmove

#endif
