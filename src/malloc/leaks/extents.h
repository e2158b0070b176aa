/* The leak search's one container: stretches of memory, in pages of its own. */
#ifndef COALMINE_MALLOC_LEAKS_EXTENTS_H
#define COALMINE_MALLOC_LEAKS_EXTENTS_H

#include "stack/depot.h"

#include <stdbool.h>

typedef struct cm_extent {
    uintptr_t begin;
    size_t size;
    cm_stack_id stack;
    uint32_t tag; /* Means what the list's user says. */
} cm_extent;

/* Start from {0}. */
typedef struct cm_extent_list {
    cm_extent *extents;
    size_t count;
    size_t capacity;
    bool incomplete; /* Memory ran out. */
} cm_extent_list;

bool cm_extents_reserve(cm_extent_list *list, size_t capacity);
void cm_extents_add(cm_extent_list *list, cm_extent extent);
void cm_extents_release(cm_extent_list *list);

/* Adds to the list that `context` points at. */
void cm_extents_collect(const void *start, size_t size, void *context);

/* Stable. qsort allocates. */
void cm_extents_sort(cm_extent_list *list,
                     bool (*precedes)(const cm_extent *a, const cm_extent *b));
bool cm_extent_is_lower(const cm_extent *a, const cm_extent *b);

#endif
