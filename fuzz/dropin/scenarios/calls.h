/* A request for a block, by any entry point, with the release that goes with it. */
#ifndef COALMINE_FUZZ_DROPIN_SCENARIOS_CALLS_H
#define COALMINE_FUZZ_DROPIN_SCENARIOS_CALLS_H

#include <stdbool.h>
#include <stddef.h>

typedef enum scenario_entry {
    BY_MALLOC,
    BY_CALLOC,
    BY_REALLOC,
    BY_ALIGNED_ALLOC,
    BY_NEW,
    BY_NEW_ARRAY,
    SCENARIO_ENTRIES
} scenario_entry;

typedef struct scenario_call {
    scenario_entry entry;
    size_t size;
    size_t alignment; /* 0 for none. */
    bool states_size;
} scenario_call;

/* If it `is_aligned`, it asks for more than a granule, up to a cache line. */
scenario_call scenario_choose_call(size_t size, bool is_aligned);

/* These leave any report to the caller. */
char *scenario_make(const scenario_call *call);
void scenario_unmake(const scenario_call *call, char *block);

/* As a report gives it. */
const char *scenario_name_of(const scenario_call *call);

#endif
