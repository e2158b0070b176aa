/* Lends Coalmine's fuzzing to another allocator. Describe it in one C file:
 *
 *     #include <coalmine/fuzz.h>
 *     #include <string.h>
 *
 *     static char pool[64 * 1024];
 *     static void start(void) { my_init(memset(pool, 0, sizeof pool), sizeof pool); }
 *
 *     const cm_allocator cm_fuzzed_allocator = {
 *         .start = start, .allocate = my_malloc, .release = my_free,
 *         .memory = pool, .memory_size = sizeof pool};
 *
 * and build it with coalmine_add_fuzzer, from find_package(coalmine). Each input is
 * a series of valid calls, checked for overlap, alignment, lost contents, calloc that
 * is not zero, damage by realloc, sizes that overflow, and memory that never comes
 * back. The calls include free(NULL), realloc(NULL, n) and realloc(p, 0).
 */
#ifndef COALMINE_FUZZ_H
#define COALMINE_FUZZ_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Only `allocate` and `release` are required. */
typedef struct cm_allocator {
    void *(*allocate)(size_t size);                                     /* As malloc... */
    void (*release)(void *block);                                       /* free */
    void *(*allocate_zeroed)(size_t count, size_t size);                /* calloc */
    void *(*reallocate)(void *block, size_t size);                      /* realloc */
    void *(*allocate_aligned)(size_t alignment, size_t size);           /* aligned_alloc */
    int (*allocate_aligned_at)(void **, size_t alignment, size_t size); /* posix_memalign */

    void (*start)(void); /* Called before each input, to make the heap new. */
    size_t alignment;    /* The most that a block needs. 0 means that of max_align_t. */
    const void *memory;  /* For a fixed buffer: every block must lie in it. */
    size_t memory_size;
    /* Checks and calls to leave out, such as "free-null,lost-memory": the names that
     * `coalmine fuzz --skip` takes, but for crash and hang. */
    const char *skip;
} cm_allocator;

extern const cm_allocator cm_fuzzed_allocator;

#ifdef __cplusplus
}
#endif

#endif
