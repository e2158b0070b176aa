/* How a tool follows a run. */
#ifndef COALMINE_FUZZ_RUNNER_OBSERVER_H
#define COALMINE_FUZZ_RUNNER_OBSERVER_H

#include <coalmine/coalmine.h>

/* Every member may be NULL. `step` is the number that listings print: 0 is the
 * setup, and one more than the last is the clean-up, which frees everything. */
typedef struct fuzz_observer {
    /* Before each step, with its line of the listing. */
    void (*on_step)(size_t step, const char *description, void *context);
    void (*on_event)(size_t step, const cm_event *event, void *context);
    void (*on_fault)(size_t step, const cm_fault *fault, void *context);
    /* Each call and write that was made, as a C statement. */
    void (*on_statement)(const char *statement, void *context);
    void *context;
} fuzz_observer;

#endif
