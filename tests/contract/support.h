/* The frame of the contract tests. They are ordinary programs that know nothing
 * of Coalmine's insides. They fail unless Coalmine serves their malloc; set
 * CONTRACT_ANY_MALLOC to see how another allocator fares. */
#ifndef CONTRACT_SUPPORT_H
#define CONTRACT_SUPPORT_H

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

#include <cmocka.h>

/* musl declares neither, and its programs find them only in the library that is preloaded. */
#ifndef __GLIBC__
__attribute__((weak)) int malloc_trim(size_t keep);
__attribute__((weak)) void *pvalloc(size_t size);
#endif

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* A test is a void function. It gets a process of its own, and may assert on any thread. */
#define CONTRACT_TEST(function)                                                                    \
    {                                                                                              \
#function, run_in_child, NULL, NULL, (void *)(function)                                    \
    }
#define RUN_CONTRACT(tests) cmocka_run_group_tests(tests, require_coalmine, NULL)

void run_in_child(void **test);
int require_coalmine(void **unused);
void skip_because(const char *reason);
bool under_default_profile(void);

/* Sizes for every way that a block can be kept: cached, in a region, mapped. */
extern const size_t typical_sizes[12];

/* Whether the block lies in Coalmine's heap. */
bool is_ours(const void *block);
void assert_freed(void *block);
/* Exactly `size` on Coalmine; others may round up. */
void assert_usable_size(void *block, size_t size);

/* The contents depend on `tag` and on each byte's offset. */
void *fill(void *block, size_t size, size_t tag);
void assert_filled(const void *block, size_t size, size_t tag);
void *filled_block(size_t size);
void free_filled_block(void *block, size_t size);
void use_every_kind_of_block(void);

/* Caps the address space and allocates until not even one byte is left. */
void use_up_all_memory(void);

size_t page_size(void);
size_t resident_bytes(void);
size_t mapped_bytes(void);
size_t mapping_count(void);
size_t first_number_in(const char *path);

pthread_t start_thread(void *(*body)(void *), void *argument);
void *join_thread(pthread_t thread);

/* Like fork, but the child dies with its parent, or when it seems deadlocked. */
pid_t start_child(void);
int wait_for(pid_t child);

typedef struct outcome {
    int status; /* As from waitpid. */
    char errors[16384];
} outcome;

/* Runs `body` in a child and collects its stderr. */
outcome outcome_of(void (*body)(void));
bool aborted(int status);
void assert_reported(void (*body)(void), const char *words);
void assert_silent(void (*body)(void));

#ifdef __cplusplus
}
#endif

/* Before all constructors. musl has no such time, and runs it among the program's. */
#ifdef __GLIBC__
#define EARLIEST_SECTION ".preinit_array"
#else
#define EARLIEST_SECTION ".init_array"
#endif
#define RUN_EARLIEST(function)                                                                     \
    __attribute__((section(EARLIEST_SECTION), used)) static void (*const earliest)(void) = function

#endif
