/* What the scripts need to know about programs, so that only the decoder knows the format. */
#include "driver/input_file.h"
#include "runner/runner.h"

#include <stdlib.h>
#include <string.h>

static const char usage[] = "usage: fuzz-input list|tidy|c heap|misuse|malloc|threads FILE\n"
                            "  list  prints the program\n"
                            "  tidy  prints the input without the records that the target skips\n"
                            "  c     runs the program and prints it as C (heap and misuse)\n";

int main(int argc, char **argv)
{
    fuzz_target target;
    if (argc != 4 || !fuzz_target_named(argv[2], &target)) {
        fputs(usage, stderr);
        return 2;
    }
    size_t size = 0;
    uint8_t *data = fuzz_read_input(argv[3], &size);
    if (data == NULL)
        return 2;
    int status = 0;
    if (strcmp(argv[1], "list") == 0) {
        fuzz_print_listing(stdout, target, data, size);
    } else if (strcmp(argv[1], "tidy") == 0) {
        uint8_t tidy[FUZZ_MAX_INPUT_SIZE];
        fwrite(tidy, 1, fuzz_tidy(target, data, size, tidy), stdout);
    } else if (strcmp(argv[1], "c") == 0 && !fuzz_runs_the_drop_in(target)) {
        fuzz_finding finding;
        status = fuzz_print_c_program(stdout, target, data, size, &finding) ? 0 : 1;
    } else {
        fputs(usage, stderr);
        status = 2;
    }
    free(data);
    return fflush(stdout) == 0 ? status : 2;
}
