/* Decides whether a fault or a leak is to be printed: not if it is suppressed, nor if
 * `coalmine run` has seen it before. */
#ifndef COALMINE_REPORT_FINDING_H
#define COALMINE_REPORT_FINDING_H

#include "report/printer.h"
#include "report/suppressions.h"

typedef struct cm_finding {
    cm_misuse kind;
    const char *headline;
    const cm_stack *stacks; /* The one that is most to blame comes first. */
    size_t stack_count;
    bool suppressed;
} cm_finding;

/* Whether a rule for `kind` matches the function, file, FILE:LINE or module of some frame. */
bool cm_stack_is_suppressed(cm_printer *printer, const cm_suppressions *rules, cm_misuse kind,
                            const cm_stack *stack);

/* Tells the supervisor, if there is one. Returns false if that has had it printed already. */
bool cm_finding_submit(cm_printer *printer, const cm_finding *finding);

#endif
