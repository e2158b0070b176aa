/* The two questions asked of a node in the tree of maxima, in plain C. Every
 * vector form must give the same answers. Entries are below 2^30. */
#ifndef COALMINE_HEAP_SCAN_SCALAR_H
#define COALMINE_HEAP_SCAN_SCALAR_H

#include "heap/geometry.h"

enum { CM_NODE_SHIFT = 4, CM_NODE_ENTRIES = 1 << CM_NODE_SHIFT };

/* The first entry that is at least `need`, or CM_NODE_ENTRIES. */
static inline unsigned cm_scalar_first_at_least(const cm_granules *node, cm_granules need)
{
    unsigned entry = 0;
    while (entry < CM_NODE_ENTRIES && node[entry] < need)
        entry++;
    return entry;
}

static inline cm_granules cm_scalar_maximum(const cm_granules *node)
{
    cm_granules maximum = 0;
    for (unsigned entry = 0; entry < CM_NODE_ENTRIES; entry++)
        maximum = node[entry] > maximum ? node[entry] : maximum;
    return maximum;
}

#endif
