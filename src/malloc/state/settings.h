/* What is decided at start-up and read-only from then on: options, keys, and all that
 * would take a system call to ask later, when a sandbox may forbid it. */
#ifndef COALMINE_MALLOC_STATE_SETTINGS_H
#define COALMINE_MALLOC_STATE_SETTINGS_H

#include "heap/seal.h"
#include "options/options.h"
#include "os/global.h"
#include "os/vectors.h"

#define CM_HIDDEN __attribute__((visibility("hidden")))

enum { CM_LARGEST_PAGE = 64 << 10 };

typedef struct cm_settings {
    cm_key key;
    bool started;
    cm_vectors vectors;
    size_t longest_wiped; /* The length of the longest small block that wipe_limit covers. */
    size_t page_size;
    size_t processors;
    size_t arena_limit;
    size_t mapping_limit; /* The kernel's, for the whole process. */
    size_t guard_space; /* The address space that guarded blocks may take, and freed ones again. */
    uint64_t random_seed;
    cm_options options;
} cm_settings;

/* A page to themselves, whatever the page size. */
typedef union cm_settings_page {
    cm_settings values;
    _Alignas(CM_LARGEST_PAGE) char page[CM_LARGEST_PAGE];
} cm_settings_page;

extern CM_HIDDEN cm_settings_page cm_sealed_settings;

#define CM_SETTINGS ((const cm_settings *)&cm_sealed_settings.values)
#define CM_KEY (&CM_SETTINGS->key)
#define CM_OPTIONS (&CM_SETTINGS->options)

/* Settles them, if that has not happened. `environment` may be NULL. */
void cm_settings_settle(char *const *environment);

static inline void cm_settings_require(void)
{
    if (CM_UNLIKELY(!__atomic_load_n(&CM_SETTINGS->started, __ATOMIC_ACQUIRE)))
        cm_settings_settle(NULL);
}

static inline size_t cm_whole_pages(size_t size)
{
    return cm_align_up(size, CM_SETTINGS->page_size);
}

static inline size_t cm_at_most(size_t value, size_t limit)
{
    return value < limit ? value : limit;
}

static inline bool cm_is_debugging(void)
{
    return CM_OPTIONS->profile != CM_PROFILE_DEFAULT;
}

typedef void cm_memory_visitor(const void *start, size_t size, void *context);

#endif
