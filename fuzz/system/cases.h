/* The cases of the target `system`. Each makes its own choices, and leaves the process as it was.
 */
#ifndef COALMINE_FUZZ_SYSTEM_CASES_H
#define COALMINE_FUZZ_SYSTEM_CASES_H

#include <stddef.h>

typedef struct fuzz_scratch_use {
    size_t bytes;
    unsigned refusals; /* A bit for each of the next calls, from the lowest. */
} fuzz_scratch_use;

extern fuzz_scratch_use fuzz_scratch;

/* While it is set, this is asked of each raw system call and each `open`, which is SYS_openat. It
 * returns a result, a negated errno, or FUZZ_PASS_ON. */
typedef long fuzz_kernel(long number, const long *arguments);
extern fuzz_kernel *_Atomic fuzz_kernel_answers;
enum { FUZZ_PASS_ON = -4096 };

void fuzz_check_spare_stack(void);
void fuzz_check_stderr(void);
void fuzz_check_output(void);
void fuzz_check_traps(void);
void fuzz_check_operands(void);
void fuzz_check_stopped_threads(void);
void fuzz_check_process(void);
void fuzz_check_roots(void);
void fuzz_check_refusals(void);
void fuzz_check_task_list(void);
void fuzz_check_futexes(void);

#endif
