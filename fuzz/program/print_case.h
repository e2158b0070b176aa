/* A target may define this, to say what it had chosen when a check failed. */
#ifndef COALMINE_FUZZ_PROGRAM_PRINT_CASE_H
#define COALMINE_FUZZ_PROGRAM_PRINT_CASE_H

__attribute__((weak)) void fuzz_print_case(void);

#endif
