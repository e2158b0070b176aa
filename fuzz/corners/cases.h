/* The cases of the target `corners`. Each takes its choices from known/choices.h. */
#ifndef COALMINE_FUZZ_CORNERS_CASES_H
#define COALMINE_FUZZ_CORNERS_CASES_H

#include <coalmine/coalmine.h>

void fuzz_check_huge_blocks(void);
void fuzz_check_keys(void);
void fuzz_check_callers(void);
void fuzz_check_free_during_growth(void);
void fuzz_check_defaults(void);
void fuzz_check_least_memory(void);
void fuzz_check_many_regions(void);

/* An on_fault that keeps the fault, and the means to take it. Its kind is 0 if there was none. */
void fuzz_keep_fault(const cm_fault *fault, void *context);
cm_fault fuzz_take_fault(void);

#endif
