/* What the engines and the sanitizers call in every target whose inputs are programs. */
#include "program/finding.h"
#include "runner/runner.h"

/* Only an engine calls this. A replay inspects after every step, and so names the first that
 * failed. NOLINTNEXTLINE(readability-non-const-parameter): the engines' type. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    fuzz_steps_per_inspection = 16;
    return 0;
}

/* Every sanitizer calls this with the last line of its report. */
void __sanitizer_report_error_summary(const char *summary)
{
    fprintf(stderr, "%s\n", summary);
    fuzz_print_current_step();
}
