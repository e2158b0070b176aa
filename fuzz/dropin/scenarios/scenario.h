/* What the cases of the target `scenarios` share. Each runs the drop-in in a simulated process that
 * has been created for it, and takes its choices from known/choices.h. */
#ifndef COALMINE_FUZZ_DROPIN_SCENARIOS_SCENARIO_H
#define COALMINE_FUZZ_DROPIN_SCENARIOS_SCENARIO_H

#include "driver/require.h"
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "known/choices.h"
#include "malloc/api/entry.h"
#include "malloc/cache/thread.h"

#include <string.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

/* Ends any process, and creates one on this system, which a case may have changed. */
void scenario_create(const fuzz_traits *traits);
extern fuzz_system scenario_system;

/* Creates a process and starts the layer in it, with these options after the scenario's seed. The
 * second is for a process that has been created and prepared. */
__attribute__((format(printf, 1, 2))) void scenario_start(const char *options, ...);
void scenario_begin(const char *options);
extern unsigned scenario_seed;

/* Chooses the system and the seed, runs the case, and audits what it leaves. */
void scenario_play(const char *name, void (*play)(void));

/* These must succeed, with no report. */
char *scenario_allocate(size_t size);
char *scenario_resize(char *block, size_t size);
void scenario_free(char *block);

/* Switches to a thread, and gives it a cache. Returns its arena. */
cm_arena *scenario_enter_thread(size_t thread);

/* Ends every hold, as a want of memory would. */
void scenario_empty_quarantines(void);

/* For a process with no live block: it has nothing left but the layer's tables. */
void scenario_expect_nothing_lost(void);

/* Up to `most`, and mostly at the edge of a granule. */
size_t scenario_size(size_t least, size_t most);

/* The call just made has reported this, and nothing else. `hint` may be NULL. */
void scenario_expect_fault(cm_misuse kind, const void *address, const char *hint);

/* The next notice that no program can cause must have these words, and come before the second. */
void scenario_await_notice(const char *words);
void scenario_expect_notice(void);

bool scenario_is_held(const char *block);

/* The heap's block around one of `debug`. */
char *scenario_frame_of(const char *block);

/* How often the layer has taken a lock of that rank. The fast path takes none. */
size_t scenario_locks(cm_rank rank);

/* Whether `work` ends the process by abort, which comes back to its `process_catch`. */
bool scenario_aborts(void (*work)(void));

/* ---- The cases ---- */

void fuzz_check_steady_calls(void);
void fuzz_check_earned_bins(void);
void fuzz_check_growing_bins(void);
void fuzz_check_shelves(void);
void fuzz_check_random_choices(void);
void fuzz_check_wipes(void);
void fuzz_check_patterns(void);
void fuzz_check_lengths(void);
void fuzz_check_address_map(void);
void fuzz_check_resizing(void);
void fuzz_check_idle_memory(void);
void fuzz_check_regions(void);
void fuzz_check_huge_pages(void);
void fuzz_check_page_habits(void);
void fuzz_check_spares(void);
void fuzz_check_large_blocks(void);
void fuzz_check_pools(void);
void fuzz_check_pressure(void);
void fuzz_check_guard_policy(void);
void fuzz_check_debug_blocks(void);
void fuzz_check_crashes(void);
void fuzz_check_leak_graph(void);
void fuzz_check_leak_reports(void);
void fuzz_check_lifetime(void);
void fuzz_check_thread_lives(void);

#endif
