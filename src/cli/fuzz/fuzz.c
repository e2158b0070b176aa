/* coalmine fuzz: tests someone's malloc with random programs of valid calls. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/common/arguments.h"
#include "cli/common/output_file.h"
#include "cli/common/progress.h"
#include "cli/fuzz/reproducer.h"
#include "cli/fuzz/shrink.h"
#include "heap/seal.h"

enum { DEFAULT_SECONDS = 10, LONGEST_PREFIX = 100 };

static struct {
    tested_library library;
    uint64_t seconds;
    uint64_t seed;
    const char *reproducer;
} plan = {.library.prefix = "", .seconds = DEFAULT_SECONDS};
static bool has_seed;

/* Allocators such as jemalloc need more static thread-local storage than dlopen has to give,
 * and the loader sets that amount only as a process starts. */
static void restart_with_room_for_tls(void)
{
    static const char tunable[] = "glibc.rtld.optional_static_tls";
    const char *old = getenv("GLIBC_TUNABLES");
    if (old != NULL && strstr(old, tunable) != NULL)
        return;
    char *value = NULL;
    if (asprintf(&value, "%s=262144%s%s", tunable, old != NULL ? ":" : "", old != NULL ? old : "") <
        0)
        return;
    if (setenv("GLIBC_TUNABLES", value, 1) == 0)
        execv("/proc/self/exe", cli_command_line);
    free(value);
}

/* Programs start short, so that a plain bug is found in few calls. Half of them ask only for
 * small blocks, which a small heap can serve. */
static void invent(uint64_t seed, uint64_t number, foreign_program *program)
{
    enum { SMALL_SIZE_CODES = 0x7F };
    uint8_t input[FUZZ_MAX_INPUT_SIZE];
    uint64_t random = cm_mix(cm_mix(seed) + number);
    size_t steps = 2 + random % (number + 8 < FUZZ_MAX_STEPS ? number + 8 : FUZZ_MAX_STEPS);
    for (size_t at = 0; at < steps * FUZZ_RECORD_SIZE; at++) {
        input[at] = (uint8_t)cm_mix(random + at);
        if (number % 2 == 0 && at % FUZZ_RECORD_SIZE == FUZZ_AT_SIZE + 1)
            input[at] &= SMALL_SIZE_CODES;
    }
    foreign_decode(input, steps * FUZZ_RECORD_SIZE, program);
}

static int report(foreign_program *program, foreign_outcome *outcome)
{
    shrink_finding(&plan.library, program, outcome);
    printf("Found: %s\n\n", outcome->check);
    for (size_t i = 0; i < program->count; i++) {
        char text[FUZZ_TEXT_CAPACITY];
        foreign_describe(&program->calls[i], text);
        if (plan.library.has[program->calls[i].function])
            printf("    %s\n", text);
    }
    printf("\nAt the last call: %s\n", outcome->detail);
    if (plan.reproducer == NULL) {
        puts("Add -o FILE for a C program that reproduces it.");
        return CLI_EXIT_FINDING;
    }
    cli_output output;
    if (!cli_output_open(&output, plan.reproducer))
        return CLI_EXIT_TROUBLE;
    reproducer_print(output.stream, &plan.library, program, outcome);
    return cli_output_commit(&output) ? CLI_EXIT_FINDING : CLI_EXIT_TROUBLE;
}

static int search(void)
{
    static foreign_program program;
    uint64_t programs = 0;
    uint64_t blocks = 0;
    double start = seconds_now();
    for (double spent = 0; spent < (double)plan.seconds;) {
        foreign_outcome outcome;
        invent(plan.seed, programs++, &program);
        if (!library_run(&plan.library, &program, LIBRARY_PATIENCE_MS, &outcome)) {
            progress_clear();
            return report(&program, &outcome);
        }
        blocks += outcome.blocks_made;
        spent = seconds_now() - start;
        progress_show("fuzzing", (uint64_t)(spent * 1000), plan.seconds * 1000);
    }
    progress_clear();
    if (blocks == 0)
        return cli_error("every allocation failed; does the library need to be initialised?");
    printf("Nothing found in %" PRIu64 " programs, with %" PRIu64 " blocks.\n", programs, blocks);
    return CLI_EXIT_OK;
}

static int run(size_t count, char **names)
{
    if (count != 1)
        return cli_usage_error("name one library");
    const char *name = names[0];
    restart_with_room_for_tls();
    if (!has_seed)
        plan.seed = (uint32_t)cm_mix((uint64_t)time(NULL) << 24 ^ (uint64_t)getpid());
    if (!library_open(&plan.library, name) ||
        (plan.reproducer != NULL && !cli_output_spares(plan.reproducer, plan.library.path)))
        return CLI_EXIT_TROUBLE;
    printf("Fuzzing %s for %" PRIu64 " s, with --seed %" PRIu64 "\n", name, plan.seconds,
           plan.seed);
    for (int function = 0; function < FOREIGN_FUNCTIONS; function++) {
        if (!plan.library.has[function])
            printf("Skipped, %s: %s%s\n",
                   plan.library.skips[function] ? "as asked" : "since the library lacks it",
                   plan.library.prefix, foreign_names[function]);
    }
    return search();
}

static bool take_prefix(const cli_flag *flag, const char *text)
{
    if (strlen(text) <= LONGEST_PREFIX)
        return cli_take_text(flag, text);
    cli_usage_error("--prefix takes at most %d characters", LONGEST_PREFIX);
    return false;
}

static bool take_skip(const cli_flag *flag, const char *text)
{
    int function = 0;
    cli_flag one = *flag;
    one.into = &function;
    return cli_take_choice(&one, text) && (plan.library.skips[FOREIGN_CALLOC + function] = true);
}

static bool take_seed(const cli_flag *flag, const char *text)
{
    return has_seed = cli_take_number(flag, text);
}

static const cli_flag flags[] = {
    {"prefix", "P", take_prefix, &plan.library.prefix,
     .help = "the functions are called Pmalloc, Pfree and so on"},
    {"skip", "NAME", take_skip, NULL, .choices = "calloc, realloc, aligned_alloc or posix_memalign",
     .help = "leave out an optional function, to search past a known bug"},
    {"seconds", "N", cli_take_number, &plan.seconds, .least = 1, .most = UINT32_MAX,
     .help = "how long to search (default: 10)"},
    {"seed", "N", take_seed, &plan.seed, .most = UINT64_MAX,
     .help = "repeat an earlier search (default: a new one)"},
    {"output", "FILE", cli_take_text, &plan.reproducer, .letter = 'o',
     .help = "write a C program that reproduces the finding"},
    {0},
};

const cli_command fuzz_command = {
    .name = "fuzz",
    .summary = "test a malloc implementation in a shared library",
    .usage = "LIBRARY.so [OPTION...]",
    .about = "Tests the malloc in a shared library, in child processes, for overlap, alignment,\n"
             "lost contents, calloc that is not zero, damage by realloc, size overflow, crashes\n"
             "and hangs. A finding is shrunk to a few calls. The library needs malloc and free;\n"
             "calloc, realloc, aligned_alloc and posix_memalign are tested if it has them.",
    .flags = flags,
    .released = 5,
    .exit_status = "0 if nothing was found; 1 for a finding; 2 if it could not run.",
    .run = run,
};
