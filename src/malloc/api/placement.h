/* Picks the kind of a new block, and finds memory for it when there seems to be none. */
#ifndef COALMINE_MALLOC_API_PLACEMENT_H
#define COALMINE_MALLOC_API_PLACEMENT_H

#include "malloc/mapped/mapped.h"

/* NULL if memory has run out. */
char *cm_place_block(const cm_call *call, const cm_request *request, cm_placement placement);

/* For `size` bytes that the system has refused. False if that would be of no use. */
bool cm_empty_quarantines_for(const cm_call *call, size_t size);

/* Memory that one kind of block takes from the system comes out of what the other kind keeps idle,
 * so that the two never add up to a higher peak. */
void cm_note_mapped_growth(const cm_call *call, size_t size);

/* Gives back all the idle memory that it can. Returns how much. */
size_t cm_trim(const cm_call *call);

#endif
