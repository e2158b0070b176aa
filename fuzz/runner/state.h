/* The state of the one run in progress, shared by the files of the runner.
 *
 * Each call goes to the heap first, whose callbacks fill the logs here, and then
 * to the model, which fills its own. run_settle compares them. */
#ifndef COALMINE_FUZZ_RUNNER_STATE_H
#define COALMINE_FUZZ_RUNNER_STATE_H

#include "model/model.h"
#include "program/finding.h"
#include "runner/observer.h"

enum { RUN_MAX_GROWTHS = 24 }; /* In one call. */

/* Memory that the heap was given, and the granules that it made of it. */
typedef struct run_region {
    size_t start;
    size_t end;
    size_t first_granule;
    size_t granules_end;
} run_region;

/* What one call of the grow callback added; `length` is 0 if it declined. */
typedef struct run_growth {
    size_t start;
    size_t length;
    size_t region;
    size_t given_at;
    size_t given;
    bool is_enough; /* It was a new region of the size that the heap asked for. */
} run_growth;

typedef struct run_state {
    char *arena;
    cm_heap *heap;
    fuzz_heap_setup setup;
    fuzz_observer observer;
    size_t step;
    size_t slots[FUZZ_SLOTS];
    bool slot_is_live[FUZZ_SLOTS];
    unsigned patterns_used;
    cm_check_cursor cursor;

    size_t region_count;
    run_region regions[MODEL_MAX_REGIONS]; /* In the order of their making. */

    bool locked;
    size_t lockings;
    size_t owners_asked;
    size_t growth_count;
    size_t growths_modelled;
    run_growth growths[RUN_MAX_GROWTHS + 1];
} run_state;

typedef struct run_logs {
    model_log faults;
    model_log events;
    model_log finalised;
} run_logs;

extern run_state fuzz_state;
extern run_logs fuzz_logs;
extern model fuzz_model;

static inline void *run_pointer(size_t address)
{
    return address != 0 ? (void *)((uintptr_t)fuzz_state.arena + address) : NULL;
}

static inline size_t run_address(const void *pointer)
{
    return pointer != NULL ? (uintptr_t)pointer - (uintptr_t)fuzz_state.arena : 0;
}

void run_expect_lock(bool held, const char *rule);

#endif
