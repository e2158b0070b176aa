#include "cli/shell/blame.h"

#include "heap/heap.h"
#include "heap/seal.h"

typedef struct trail {
    const shell_sandbox *sandbox;
    const void *victim;
    cm_fault origin; /* Without a block, unless damage leads unbroken from one to here. */
} trail;

/* A write that leaves a zone changes its last byte. */
static bool was_crossed(const shell_sandbox *sandbox, const cm_zone *zone)
{
    const char *last = (const char *)zone->start + zone->extent - 1;
    if (zone->state == CM_ZONE_FREE)
        return shell_peek(sandbox, shell_address_of(sandbox, last)) != CM_WIPE_BYTE;
    return cm_tail_damage(&sandbox->heap->key, zone->block,
                          (size_t)(last - (const char *)zone->block)) != NULL;
}

static bool follow(const cm_zone *zone, void *context)
{
    trail *state = context;
    if (zone->block == state->victim)
        return false;
    if (!was_crossed(state->sandbox, zone) || zone->state == CM_ZONE_QUARANTINED)
        state->origin.block = NULL;
    else if (zone->state == CM_ZONE_LIVE || zone->state == CM_ZONE_RETIRED)
        state->origin = (cm_fault){
            .kind = CM_FAULT_OVERFLOW,
            .address = cm_tail_damage(&state->sandbox->heap->key, zone->block, zone->size),
            .block = zone->block,
            .size = zone->size};
    return true;
}

cm_fault shell_blame(const shell_sandbox *sandbox, const cm_fault *fault)
{
    trail state = {.sandbox = sandbox, .victim = fault->block};
    if (fault->kind == CM_FAULT_UNDERFLOW)
        cm_walk_unlocked(sandbox->heap, follow, &state);
    return state.origin.block != NULL ? state.origin : *fault;
}
