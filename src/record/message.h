/* Modules and stacks, which are too long for one event of the ring.
 *
 * A message is CM_RING_PIECE events and then a CM_TRACE_MODULE or CM_TRACE_STACK event with its
 * size, all with its key as their address. A key is a hash of the content and of the process's
 * life, so messages may be interleaved, and one may come twice. */
#ifndef COALMINE_RECORD_MESSAGE_H
#define COALMINE_RECORD_MESSAGE_H

#include "stack/module_log.h"

#include <limits.h>

enum { CM_RING_PIECE = UINT8_MAX };

/* Sent up to the end of the path. A stack is its cm_frames. */
typedef struct cm_ring_module {
    uint64_t bias;
    cm_identity identity;
    char path[PATH_MAX];
} cm_ring_module;

/* Never 0. The products do not wait for one another. */
static inline uint64_t cm_ring_key(uint64_t life, const uint64_t *words, size_t count)
{
    const uint64_t odd = UINT64_C(0x9E3779B97F4A7C15);
    uint64_t key = life * odd + count;
    for (size_t i = 0; i < count; i++)
        key = (key << 23 | key >> 41) + words[i] * odd;
    return (key ^ key >> 32) * odd | 1;
}

static inline uint64_t cm_ring_module_key(uint64_t life, cm_frame frame)
{
    uint64_t number = frame >> CM_FRAME_ADDRESS_BITS;
    return cm_ring_key(life, &number, 1);
}

#endif
