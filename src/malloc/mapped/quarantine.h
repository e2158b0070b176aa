/* The quarantine of mapped blocks. A freed block's addresses stay reserved and closed, so any use
 * faults and a second free is recognised. Large blocks and others wait apart, so that neither kind
 * pushes the other out. All of it needs the mapped lock. */
#ifndef COALMINE_MALLOC_MAPPED_QUARANTINE_H
#define COALMINE_MALLOC_MAPPED_QUARANTINE_H

#include "malloc/mapped/mapping.h"

/* Takes over a live mapping. `hole` says that its pages have been moved away. */
void cm_quarantine_hold(cm_mapping *mapping, bool hole);

void cm_quarantine_release_all(void);

/* The address space that it holds. */
size_t cm_quarantine_bytes(void);

#endif
