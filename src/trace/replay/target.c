#include "trace/replay/target.h"

#include "heap/heap.h"

#include <string.h>

enum { STATE_ALIGNMENT = 8, NARROW_SEGMENT_GRANULES = 32, NARROW_SEGMENT_BYTES = 16 };

typedef struct target {
    const char *name;
    uint32_t pointer_size;
    uint32_t granule;
    uint32_t heap_size;   /* Of a cm_heap. */
    uint32_t region_size; /* Of a cm_buffer_region. */
} target;

static const target targets[] = {
    {"host", sizeof(void *), CM_GRANULE, sizeof(cm_heap), sizeof(cm_buffer_region)},
    {"cortex-m", 4, 8, 112, 60},
    {"riscv32", 4, 16, 112, 60},
    {"riscv32-8", 4, 8, 112, 60},
    {"i686", 4, 16, 104, 60},
};

cm_trace_geometry cm_target_geometry(const char *name, cm_trace_geometry logged)
{
    const target *found = targets;
    for (size_t i = 0; i < sizeof targets / sizeof *targets; i++)
        found = strcmp(targets[i].name, name) == 0 ? &targets[i] : found;
    size_t ring_size = (size_t)logged.quarantine * found->pointer_size;
    return (cm_trace_geometry){
        .granule = found->granule,
        .front = CM_HEADER_SIZE + (logged.front > CM_HEADER_SIZE ? found->granule : 0),
        .segment_granules = 8 * found->pointer_size,
        .state = (uint32_t)(cm_align_up(found->heap_size + ring_size, STATE_ALIGNMENT) +
                            cm_align_up(found->region_size, STATE_ALIGNMENT)),
        .quarantine = logged.quarantine};
}

uint64_t cm_bytes_before_granules(cm_trace_geometry geometry, uint64_t buffer, uint64_t length)
{
    uint64_t state = (0 - buffer) % STATE_ALIGNMENT + geometry.state;
    if (geometry.segment_granules == NARROW_SEGMENT_GRANULES)
        return state + NARROW_SEGMENT_BYTES * (length / NARROW_SEGMENT_GRANULES + 1);
    return state + cm_index_storage_size((cm_granules)length);
}
