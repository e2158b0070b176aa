/* The units that the heap counts in, and the conversions between them. */
#ifndef COALMINE_HEAP_GEOMETRY_H
#define COALMINE_HEAP_GEOMETRY_H

#include "heap/compiler.h"

#include <coalmine/coalmine.h>

/* The parts that a build can leave out. */
#if defined(CM_NO_QUARANTINE)
#define CM_HAS_QUARANTINE 0
#else
#define CM_HAS_QUARANTINE 1
#endif
#if defined(CM_NO_OWNERS)
#define CM_HAS_OWNERS 0
#else
#define CM_HAS_OWNERS 1
#endif
#if defined(CM_NO_EVENTS)
#define CM_HAS_EVENTS 0
#else
#define CM_HAS_EVENTS 1
#endif
#if defined(CM_NO_FIT_POLICIES)
#define CM_HAS_FIT_POLICIES 0
#else
#define CM_HAS_FIT_POLICIES 1
#endif

/* A position in a region, or a length, in granules. Bytes are always size_t. */
typedef uint32_t cm_granules;

/* Granules [begin, end) of one region. */
typedef struct cm_span {
    cm_granules begin;
    cm_granules end;
} cm_span;

/* The header, and the one tail byte that every block has. */
#define CM_MIN_SEAL_BYTES (CM_HEADER_SIZE + 1)

_Static_assert(CM_GRANULE % _Alignof(uint64_t) == 0, "a header is read in one piece");

static inline cm_granules cm_span_length(cm_span span)
{
    return span.end - span.begin;
}

static inline size_t cm_bytes_in(cm_granules count)
{
    return (size_t)count * CM_GRANULE;
}

/* `alignment` is a power of two. */
static inline uintptr_t cm_align_up(uintptr_t value, size_t alignment)
{
    return (value + alignment - 1) & ~(uintptr_t)(alignment - 1);
}

static inline size_t cm_padding_to(const void *address, size_t alignment)
{
    return (size_t)(0 - (uintptr_t)address) & (alignment - 1);
}

static inline bool cm_is_power_of_two(size_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

/* The granules of a block of `size` bytes, which must be below PTRDIFF_MAX. */
static inline size_t cm_granules_for(size_t size)
{
    return (size + CM_MIN_SEAL_BYTES + CM_GRANULE - 1) / CM_GRANULE;
}

/* The bytes after the header of a block of `size` bytes: contents and tail. */
CM_INLINE size_t cm_body_size(size_t size)
{
    return cm_granules_for(size) * CM_GRANULE - CM_HEADER_SIZE;
}

#endif
