#include "malloc/state/random.h"

#include "malloc/state/settings.h"

/* Counted, not drawn, since a sandbox may forbid getrandom and `seed` must repeat a run. */
static CM_GLOBAL uint64_t forks;
static CM_GLOBAL uint64_t lineage;

uint64_t cm_random(uint64_t *counter)
{
    return cm_mix(CM_SETTINGS->random_seed + lineage + cm_mix((*counter)++));
}

void cm_random_count_fork(void)
{
    forks++;
}

void cm_random_diverge(void)
{
    lineage = cm_mix(lineage + forks);
}
