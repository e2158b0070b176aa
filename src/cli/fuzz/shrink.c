#include "cli/fuzz/shrink.h"

#include <string.h>
#include <time.h>

/* A hang costs the whole of its patience each time, so trials get less. */
enum { MOST_SECONDS = 20, TRIAL_PATIENCE_MS = 100 };

typedef struct shrinker {
    const tested_library *library;
    foreign_program best;
    foreign_program trial;
    foreign_outcome outcome;
    double deadline;
} shrinker;

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool keep_if_failing(shrinker *state, unsigned patience_ms)
{
    foreign_outcome outcome;
    if (library_run(state->library, &state->trial, patience_ms, &outcome) ||
        strcmp(outcome.check, state->outcome.check) != 0)
        return false;
    state->best = state->trial;
    state->best.count = outcome.call < state->trial.count ? outcome.call + 1 : state->trial.count;
    state->outcome = outcome;
    return true;
}

static bool try_trial(shrinker *state)
{
    return seconds_now() < state->deadline && keep_if_failing(state, TRIAL_PATIENCE_MS);
}

static bool drop_calls(shrinker *state)
{
    size_t before = state->best.count;
    for (size_t stretch = (before + 1) / 2; stretch > 0; stretch /= 2) {
        for (size_t at = 0; at + stretch <= state->best.count;) {
            state->trial = state->best;
            state->trial.count -= stretch;
            memmove(state->trial.calls + at, state->trial.calls + at + stretch,
                    (state->trial.count - at) * sizeof(foreign_call));
            at += try_trial(state) ? 0 : stretch;
        }
    }
    return state->best.count < before;
}

static bool lower_sizes(shrinker *state)
{
    bool changed = false;
    for (size_t at = 0; at < state->best.count; at++) {
        foreign_call call = state->best.calls[at];
        size_t least = call.function == FOREIGN_ALIGNED_ALLOC ? call.factor : 1;
        for (size_t size = least; size != 0 && size < call.size && size <= 1 << 20; size *= 4) {
            state->trial = state->best;
            state->trial.calls[at].size = size;
            if (try_trial(state)) {
                changed = true;
                break;
            }
        }
    }
    return changed;
}

static void renumber(foreign_program *program)
{
    unsigned numbers[FOREIGN_MAX_BLOCKS] = {0};
    unsigned used = 0;
    for (foreign_call *call = program->calls; call < program->calls + program->count; call++) {
        if (numbers[call->block] == 0)
            numbers[call->block] = ++used;
        call->block = numbers[call->block] - 1;
    }
}

void shrink_finding(const tested_library *library, foreign_program *program,
                    foreign_outcome *outcome)
{
    static shrinker state;
    program->count = outcome->call < program->count ? outcome->call + 1 : program->count;
    state.library = library;
    state.best = *program;
    state.outcome = *outcome;
    state.deadline = seconds_now() + (double)MOST_SECONDS;
    while (drop_calls(&state) || lower_sizes(&state))
        continue;

    /* What is printed has failed with full patience. Numbers decide what blocks hold. */
    state.trial = state.best;
    renumber(&state.trial);
    bool confirmed = keep_if_failing(&state, LIBRARY_PATIENCE_MS);
    state.trial = state.best;
    if (confirmed || keep_if_failing(&state, LIBRARY_PATIENCE_MS)) {
        *program = state.best;
        *outcome = state.outcome;
    }
}
