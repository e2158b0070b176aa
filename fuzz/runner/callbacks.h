/* What the heap calls. Each checks its context and the lock, and logs what it was told. */
#ifndef COALMINE_FUZZ_RUNNER_CALLBACKS_H
#define COALMINE_FUZZ_RUNNER_CALLBACKS_H

#include "runner/state.h"

/* The custom fit policies, as (policy, name, score). C programs repeat the text. */
#define RUN_SCORES(SCORE)                                                                          \
    SCORE(FUZZ_FIT_HIGHEST, highest, MODEL_ARENA_SIZE - run)                                       \
    SCORE(FUZZ_FIT_SNUG, snug, (run_size - need) / 64)                                             \
    SCORE(FUZZ_FIT_PICKY, picky, run_size % 3 == 0 ? CM_FIT_REJECT : 1 + run % 5)

typedef struct run_policy {
    cm_fit fit;
    cm_fit_score *score;
    model_score *model_score;
    const char *fit_in_c;
    const char *score_in_c;
} run_policy;

run_policy run_policy_for(fuzz_fit fit);

/* The setup's configuration, but for `grow`. */
cm_config run_config(void);
model_note run_note_of(const cm_fault *fault);
void run_finalise(void *block, size_t size, void *context);

#endif
