#include "trace/replay/sizing.h"

#include "trace/replay/target.h"

static cm_trace_geometry geometry_of(const cm_script *script)
{
    return script->geometry.granule != 0 ? script->geometry
                                         : cm_target_geometry("host", script->geometry);
}

cm_footprint cm_measure_footprint(cm_script *script, cm_fit fit)
{
    cm_placement placement = {.fit = fit, .geometry = geometry_of(script)};
    cm_script_play(script, &placement);
    cm_placement_release(&placement);
    uint64_t granule = placement.geometry.granule;
    return (cm_footprint){fit, placement.needed * granule, placement.peak_used * granule,
                          placement.needed_for_resize || placement.has_aligned_blocks ||
                              placement.geometry.quarantine != 0};
}

double cm_footprint_fragmentation(cm_footprint footprint)
{
    uint64_t holes = footprint.heap_bytes - footprint.peak_used_bytes;
    return holes == 0 ? 0 : 100 * (double)holes / (double)footprint.heap_bytes;
}

static bool serves(cm_script *script, cm_fit fit, uint64_t length)
{
    if (length == 0 || length > CM_MAX_REGION_GRANULES)
        return length != 0; /* Ends a search in either direction. */
    cm_trace_geometry geometry = geometry_of(script);
    uint64_t first_block = script->buffer +
                           cm_bytes_before_granules(geometry, script->buffer, length) +
                           geometry.front;
    cm_placement placement = {.fit = fit,
                              .geometry = geometry,
                              .fixed_length = length,
                              .origin = (first_block + geometry.granule - 1) / geometry.granule};
    bool served = cm_script_play(script, &placement);
    cm_placement_release(&placement);
    return served;
}

/* The answer is usually at or near `guess`, and each try plays the whole log:
 * step away from it faster and faster, then halve. */
static uint64_t search_length(cm_script *script, cm_fit fit, uint64_t guess)
{
    enum { ACCELERATION = 16 };
    uint64_t enough = guess;
    uint64_t too_few = guess;
    uint64_t step = 1;
    if (serves(script, fit, guess)) {
        for (; serves(script, fit, too_few -= step < too_few ? step : too_few);
             step *= ACCELERATION)
            enough = too_few;
    } else {
        for (; !serves(script, fit, enough += step); step *= ACCELERATION)
            too_few = enough;
    }
    while (enough - too_few > 1) {
        uint64_t middle = too_few + (enough - too_few) / 2;
        *(serves(script, fit, middle) ? &enough : &too_few) = middle;
    }
    return enough;
}

uint64_t cm_smallest_buffer(cm_script *script, cm_footprint footprint)
{
    cm_trace_geometry geometry = geometry_of(script);
    uint64_t length = footprint.heap_bytes != 0 ? footprint.heap_bytes / geometry.granule : 1;
    /* First fit comes to the end of a fixed heap last, so it chooses as a growing heap does. */
    if (footprint.fit != CM_FIT_FIRST || footprint.depends_on_buffer)
        length = search_length(script, footprint.fit, length);
    if (length > CM_MAX_REGION_GRANULES)
        return 0;
    return cm_bytes_before_granules(geometry, script->buffer, length) +
           (length + 1) * geometry.granule;
}
