/* Faulting in fresh pages is what makes large blocks slow. So the pages of the last few that were
 * freed are moved away, to an address that the program has never seen, and become later blocks.
 * All but cm_spare_bytes needs the mapped lock. */
#ifndef COALMINE_MALLOC_MAPPED_SPARES_H
#define COALMINE_MALLOC_MAPPED_SPARES_H

#include "malloc/mapped/mapping.h"

/* Moves the pages of a live block away, with the one in front, if they are fit to keep. That leaves
 * a hole; otherwise the page in front may be left open. The spares may add up to an eighth of
 * `live_bytes`, if that is more than their usual limit. */
bool cm_spares_take_over(const cm_mapping *mapping, size_t live_bytes);

/* An open range of `size` bytes, or NULL. Only its first `*written` bytes may be non-zero. */
char *cm_spares_reuse(size_t size, size_t *written);

/* Unmaps at least `size` bytes, if there are that many. */
void cm_spares_drop(size_t size);

size_t cm_spare_bytes(void);
void cm_spares_own_memory(cm_memory_visitor *visit, void *context);

#endif
