/* Debug blocks. Each lies inside a plain block, its frame:
 *
 *     header | record  red zone  block  red zone | tail
 *
 * The record is sealed and has the block's stacks. A freed block is wiped whole
 * and waits in one long quarantine, with its frame still live. */
#ifndef COALMINE_MALLOC_DEBUG_DEBUG_H
#define COALMINE_MALLOC_DEBUG_DEBUG_H

#include "malloc/arena/region.h"
#include "malloc/inspect/census.h"
#include "malloc/state/call.h"

/* `room` more bytes are set aside for it to grow into. */
char *cm_debug_allocate(const cm_call *call, const cm_request *request, size_t room);

/* These return false once they have reported a fault. */
bool cm_debug_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim);
bool cm_debug_free(const cm_call *call, const cm_claim *claim);

/* Shrinks a block, or grows it into its room. False if it would have to move. */
bool cm_debug_resize(const cm_call *call, const cm_claim *claim, size_t size);

/* Verifies and releases every quarantined block. */
void cm_debug_flush(const cm_call *call);

/* The rest need cm_lock_everything. */

/* Reports any damage to the block in a frame, live or quarantined. */
void cm_debug_verify(const cm_call *call, const cm_block *frame);

/* False if the block in the frame is freed or unreadable. */
bool cm_debug_describe(const char *frame, cm_live_block *block);

void *cm_debug_quarantine_storage(size_t *size);

#endif
