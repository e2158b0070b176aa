/* Debug blocks. Each lies inside a plain block, its frame:
 *
 *     header | record  red zone  block  red zone | tail
 *
 * The record is sealed and has the block's stacks. A freed block is dyed whole
 * and waits in a long quarantine, with its frame still live. */
#ifndef COALMINE_MALLOC_DEBUG_DEBUG_H
#define COALMINE_MALLOC_DEBUG_DEBUG_H

#include "malloc/arena/region.h"
#include "malloc/state/call.h"

/* `room` more bytes are set aside for it to grow into. */
char *cm_debug_allocate(const cm_call *call, const cm_request *request, size_t room);

/* These return false once they have reported a fault. */
bool cm_debug_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim);
bool cm_debug_free(const cm_call *call, const cm_claim *claim);

/* Shrinks a block, or grows it into its room. False if it would have to move. */
bool cm_debug_resize(const cm_call *call, const cm_claim *claim, size_t size);

/* Whether a frame would still be well used. */
bool cm_debug_may_shrink_in_place(const cm_claim *claim, size_t size);

/* The requested bytes of all live debug blocks. */
size_t cm_debug_live_bytes(void);

/* Verifies and releases every quarantined block. */
void cm_debug_flush(const cm_call *call);

/* Reports any damage to the block in a frame, live or quarantined. Needs cm_lock_everything. */
void cm_debug_verify(const cm_call *call, const cm_block *frame);

/* Describes the block in a frame. False if its record is damaged. */
bool cm_debug_read(const char *frame, cm_live_block *block, bool *live, cm_stack_id *freed_by);

/* Starts to fetch the record of what may be a block, for the time that a stack takes to capture. */
void cm_debug_prefetch(const char *pointer);

#endif
