/* Fit policies: which run serves a request. */
#include "heap/heap.h"

cm_place cm_heap_best_run(const cm_heap *heap, cm_granules need)
{
    cm_place best = {0};
    size_t best_score = CM_FIT_REJECT;
    for (cm_region *region = NULL; (region = cm_space_next_region(&heap->space, region)) != NULL;) {
        for (cm_span run = {0, 0};;) {
            run = cm_index_next_fit(&region->index, run.end, need);
            if (run.begin == run.end)
                break;
            size_t run_score = cm_span_length(run) - need;
            if (heap->config.fit == CM_FIT_CUSTOM)
                run_score = heap->config.fit_score(cm_granule_address(region, run.begin),
                                                   cm_bytes_in(cm_span_length(run)),
                                                   cm_bytes_in(need), heap->config.context);
            if (run_score < best_score) {
                best = (cm_place){region, run};
                best_score = run_score;
            }
            if (run_score == 0)
                return best;
        }
    }
    return best;
}

bool cm_set_fit(cm_heap *heap, cm_fit fit, cm_fit_score *score)
{
    if (!cm_fit_is_valid(fit, score))
        return false;
    cm_heap_lock(heap);
    heap->config.fit = fit;
    heap->config.fit_score = score;
    cm_heap_unlock(heap);
    return true;
}
