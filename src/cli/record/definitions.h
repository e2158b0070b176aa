/* Turns the ring's messages into a log's modules and stacks: each once, whichever processes it
 * came from and wherever they had loaded it. Start from {0}. */
#ifndef COALMINE_CLI_RECORD_DEFINITIONS_H
#define COALMINE_CLI_RECORD_DEFINITIONS_H

#include "record/ring.h"
#include "trace/array.h"
#include "trace/table.h"

#include <coalmine/trace.h>

typedef struct definitions {
    CM_ARRAY(void *) unfinished; /* Messages; those at the spare indices are free. */
    CM_ARRAY(uint32_t) spare;
    cm_table unfinished_by_key;

    CM_ARRAY(struct loaded_module) loaded;
    cm_table loaded_by_key;
    cm_table stacks_by_key;
    /* IDs in the log, by a hash of the text that defines them. */
    cm_table modules;
    cm_table stacks;
} definitions;

/* False if the event is no part of a message. */
bool definitions_take(definitions *known, const cm_ring_event *event, const cm_log *log);

/* The stack's ID in the log, or 0. */
uint32_t definitions_stack(const definitions *known, uint64_t key);

void definitions_release(definitions *known);

#endif
