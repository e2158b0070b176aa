/* Once a quick check of a plain block has failed: works out, from the index,
 * what is wrong, and reports it. The caller holds no arena's lock. */
#ifndef COALMINE_MALLOC_ARENA_DIAGNOSE_H
#define COALMINE_MALLOC_ARENA_DIAGNOSE_H

#include "malloc/arena/arena.h"
#include "malloc/state/call.h"

void cm_diagnose_pointer(const cm_call *call, cm_os_region *region, const char *pointer,
                         cm_purpose purpose);

/* As cm_diagnose_pointer, but a block that is sound after all is no fault: then it returns true,
 * with the block's header. */
bool cm_diagnose_claim(const cm_call *call, cm_os_region *region, const char *pointer,
                       cm_purpose purpose, uint64_t *header);

/* For a block that should be freed and wiped. `wipe_damage` is NULL if only its
 * header has changed. */
void cm_diagnose_freed_block(const cm_call *call, cm_freed freed, const char *wipe_damage);

/* A report with the region's bytes as the ones that may be dumped. */
cm_report cm_report_in(const cm_os_region *region, cm_misuse kind, const void *address);

#endif
