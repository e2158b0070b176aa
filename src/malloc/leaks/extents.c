#include "malloc/leaks/extents.h"

#include "os/scratch.h"

#include <string.h>

enum { FIRST_CAPACITY = 1024 };

bool cm_extents_reserve(cm_extent_list *list, size_t capacity)
{
    if (capacity <= list->capacity)
        return true;
    capacity = 2 * capacity + FIRST_CAPACITY;
    cm_extent *extents = list->incomplete ? NULL : cm_scratch_map(capacity * sizeof *extents);
    if (extents == NULL) {
        list->incomplete = true;
        return false;
    }
    if (list->count > 0)
        memcpy(extents, list->extents, list->count * sizeof *extents);
    cm_scratch_unmap(list->extents, list->capacity * sizeof *extents);
    list->extents = extents;
    list->capacity = capacity;
    return true;
}

void cm_extents_add(cm_extent_list *list, cm_extent extent)
{
    if (cm_extents_reserve(list, list->count + 1))
        list->extents[list->count++] = extent;
}

void cm_extents_release(cm_extent_list *list)
{
    cm_scratch_unmap(list->extents, list->capacity * sizeof *list->extents);
    *list = (cm_extent_list){0};
}

void cm_extents_collect(const void *start, size_t size, void *context)
{
    cm_extents_add(context, (cm_extent){.begin = (uintptr_t)start, .size = size});
}

bool cm_extent_is_lower(const cm_extent *a, const cm_extent *b)
{
    return a->begin < b->begin;
}

/* Merges the sorted runs extents[0, half) and extents[half, count). */
static void merge(cm_extent *extents, size_t half, size_t count, cm_extent *spare,
                  bool (*precedes)(const cm_extent *, const cm_extent *))
{
    if (!precedes(&extents[half], &extents[half - 1]))
        return;
    memcpy(spare, extents, half * sizeof *extents);
    for (size_t left = 0, right = half, out = 0; left < half; out++)
        extents[out] = right < count && precedes(&extents[right], &spare[left]) ? extents[right++]
                                                                                : spare[left++];
}

void cm_extents_sort(cm_extent_list *list, bool (*precedes)(const cm_extent *a, const cm_extent *b))
{
    if (list->count < 2)
        return;
    cm_extent *spare = cm_scratch_map(list->count * sizeof *spare);
    list->incomplete |= spare == NULL;
    for (size_t half = 1; spare != NULL && half < list->count; half *= 2) {
        for (size_t at = 0; at + half < list->count; at += 2 * half) {
            size_t rest = list->count - at;
            merge(list->extents + at, half, rest < 2 * half ? rest : 2 * half, spare, precedes);
        }
    }
    cm_scratch_unmap(spare, list->count * sizeof *spare);
}
