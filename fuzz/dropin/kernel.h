/* The address space that the malloc layer sees while it is fuzzed.
 *
 * It is one real reservation, handed out lowest address first, so a run repeats and all of it
 * can be taken back at once. Protections are real. A call on pages that the layer does not own
 * is a finding: in a real process they could be another thread's. */
#ifndef COALMINE_FUZZ_DROPIN_KERNEL_H
#define COALMINE_FUZZ_DROPIN_KERNEL_H

#include "program/program.h"

enum { KERNEL_SPACE_SIZE = 256 << 20 };

/* Advice that old C libraries have no names for. */
enum {
    KERNEL_WIPE_ON_FORK = 18,
    KERNEL_KEEP_ON_FORK,
    KERNEL_GUARD_INSTALL = 102,
    KERNEL_GUARD_REMOVE
};

typedef enum kernel_quirk {
    KERNEL_IS_ORDINARY,
    KERNEL_IGNORES_MARKERS, /* As an emulator may: it accepts the advice. */
    KERNEL_IGNORES_PLACES,  /* As before Linux 4.17, when another thread has taken the place. */
} kernel_quirk;

/* Between these two, the calling thread's mmap and its kin come here. Other threads belong to the
 * engine or the sanitizer, and keep the real system. */
void kernel_start(const fuzz_system *system);
void kernel_stop(void);
bool kernel_serves_this_thread(void);

/* Takes over from the thread that was served so far. */
void kernel_serve_this_thread(void);

/* After `calls` more calls, `count` of them fail. */
void kernel_fail_after(size_t calls, size_t count);

/* ulimit -v, from now on; 0 for none. */
void kernel_limit_to(size_t bytes);
void kernel_set_quirk(kernel_quirk quirk);

size_t kernel_calls(void);

/* Calls that have failed, whether on purpose or for want of room. */
size_t kernel_refusals(void);
size_t kernel_refusals_on_purpose(void);
bool kernel_has_refused_to_unmap(void);

bool kernel_is_open(const void *address);
bool kernel_is_mapped(const void *address);

size_t kernel_mapped_bytes(void);

/* What counts against vm.max_map_count. */
size_t kernel_mapping_count(void);

/* Where it begins, and how much of it has ever been mapped. */
const char *kernel_space(size_t *touched);

/* Visits each row of open pages. */
void kernel_visit_open(void (*visit)(const char *start, size_t size, void *context), void *context);

/* The program's own calls, which are not counted and never fail. */
void kernel_add_habit(char *start, size_t size, fuzz_habit habit);
void kernel_undo_habits(char *start, size_t size);

/* mlockall. From then on pages cannot be given back, so it counts as a refusal. */
void kernel_lock_all(void);

/* Whether any page that the range touches is closed, locked, or left out of forks or dumps. */
bool kernel_has_habits(const char *start, size_t size);

/* Whether the layer has asked for its settings to be read-only. */
bool kernel_has_sealed_settings(void);

/* Whether the layer has asked for any. */
bool kernel_has_huge_pages(void);

/* Whether the layer has advised for huge pages there, or else against them. */
bool kernel_has_advice_at(const char *address, bool huge);

/* Of the host's pages that the range touches. */
size_t kernel_resident_bytes(const char *start, size_t size);

/* Visits the parts of a range that have memory behind them. The rest reads as zeros. */
void kernel_visit_resident(const char *start, size_t size,
                           void (*visit)(const char *start, size_t size));

#endif
