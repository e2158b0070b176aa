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

enum { DEFAULT_SECONDS = 10, LONGEST_PREFIX = 100, SKIPPED_HANG_MS = 250 };

static struct {
    tested_library library;
    uint64_t seconds;
    uint64_t seed;
    const char *reproducer;
} plan = {.library = {.prefix = "", .skip = ","}, .seconds = DEFAULT_SECONDS};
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
static void invent(uint64_t seed, uint64_t number, unsigned extras, foreign_program *program)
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
    foreign_decode(input, steps * FUZZ_RECORD_SIZE, extras, program);
}

static void skip(const char *name)
{
    char *list = plan.library.skip;
    if (!foreign_is_listed(list, name))
        snprintf(list + strlen(list), sizeof plan.library.skip - strlen(list), "%s,", name);
}

static const char *kind_of_last_call(const foreign_program *program, const foreign_outcome *outcome)
{
    bool made = outcome->call < program->count;
    return made ? foreign_kind_of(&program->calls[outcome->call], &(cm_allocator){0}) : NULL;
}

static int report(foreign_program *program, foreign_outcome *outcome)
{
    shrink_finding(&plan.library, program, outcome);
    printf("Found: %s\n\n", outcome->check);
    foreign_print_listing(stdout, program, outcome);
    printf("\nAt the last call: %s\n", outcome->detail);
    const char *kind = kind_of_last_call(program, outcome);
    if (strcmp(outcome->check, "alignment") == 0 && plan.library.alignment == 0)
        puts("If the allocator promises less than C does, say so with --alignment N.");
    bool ended = foreign_is_listed("crash, hang", outcome->check);
    if (ended && outcome->call == 0 && kind == NULL && plan.library.init == NULL)
        puts("If the library must be initialised, name the function with --init FUNCTION.");
    printf("Add --skip %s to search past it.\n", ended && kind != NULL ? kind : outcome->check);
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

/* The largest request can take all of a heap, so most programs go without it. They come first,
 * since a plainer bug is the likelier cause of lost memory. */
static unsigned extras_for(uint64_t number)
{
    enum { FIRST_WITH_RECLAIM = 256 };
    static const unsigned rounds[] = {0, FOREIGN_WITH_EDGES, FOREIGN_WITH_RECLAIM,
                                      FOREIGN_WITH_ALL};
    return rounds[number / 2 % (number < FIRST_WITH_RECLAIM ? 2 : 4)];
}

typedef struct search_state {
    foreign_program program;
    foreign_outcome outcome;
    char excuse[FUZZ_TEXT_CAPACITY];
    uint64_t programs;
    uint64_t blocks;
    uint64_t cut_short;
} search_state;

/* False for a finding that is not skipped. */
static bool try_program(search_state *state)
{
    foreign_outcome *outcome = &state->outcome;
    unsigned patience =
        foreign_is_listed(plan.library.skip, "hang") ? SKIPPED_HANG_MS : LIBRARY_PATIENCE_MS;
    if (!library_run(&plan.library, &state->program, patience, outcome)) {
        progress_clear();
        if (!foreign_is_listed(plan.library.skip, outcome->check))
            return false;
        /* These calls open a program, so they would hide all that follows. */
        const char *kind = kind_of_last_call(&state->program, outcome);
        if (foreign_is_listed("free-null, realloc-null, realloc-zero", kind)) {
            printf("Skipped, after a %s: %s\n", outcome->check, kind);
            skip(kind);
        }
        state->cut_short++;
    }
    if (outcome->excuse[0] != '\0')
        memcpy(state->excuse, outcome->excuse, sizeof state->excuse);
    state->blocks += outcome->blocks_made;
    state->programs++;
    return true;
}

static int search(void)
{
    static search_state state;
    unsigned tried = 0;
    double start = seconds_now();
    for (double spent = 0; spent < (double)plan.seconds || tried != FOREIGN_WITH_ALL;) {
        unsigned extras =
            spent < (double)plan.seconds ? extras_for(state.programs) : FOREIGN_WITH_ALL;
        tried |= extras;
        invent(plan.seed, state.programs, extras, &state.program);
        if (!try_program(&state))
            return report(&state.program, &state.outcome);
        spent = seconds_now() - start;
        progress_show("fuzzing", (uint64_t)(spent * 1000), plan.seconds * 1000);
    }
    progress_clear();
    if (state.blocks == 0 && state.cut_short > 0)
        return cli_error("a skipped finding ended every program before it made a block");
    if (state.blocks == 0)
        return cli_error("every allocation failed; if the library must be initialised, use --init");
    /* Last, since their findings say less about which call is at fault. */
    for (size_t number = 0; foreign_rounds(number, &state.program); number++) {
        if (!try_program(&state))
            return report(&state.program, &state.outcome);
        if (state.outcome.excuse[0] != '\0')
            break;
    }
    if (state.excuse[0] != '\0')
        printf("Not checked in full: lost-memory, since %s.\n", state.excuse);
    if (state.cut_short > 0)
        printf("A skipped finding cut short %" PRIu64 " program%s.\n", state.cut_short,
               cli_plural(state.cut_short));
    printf("Nothing found in %" PRIu64 " programs, with %" PRIu64 " blocks.\n", state.programs,
           state.blocks);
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
    for (const char *rest = plan.library.skip + 1; *rest != '\0'; rest += strcspn(rest, ",") + 1)
        printf("Skipped, as asked: %.*s\n", (int)strcspn(rest, ","), rest);
    for (int function = 0; function < FOREIGN_FUNCTIONS; function++) {
        if (!plan.library.has[function] &&
            !foreign_is_listed(plan.library.skip, foreign_names[function]))
            printf("Skipped, since the library lacks it: %s%s\n", plan.library.prefix,
                   foreign_names[function]);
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
    for (char *name, *list = strdupa(text); (name = strsep(&list, ",")) != NULL;) {
        if (cli_choice_of(flag, name) < 0)
            return false;
        skip(name);
    }
    return true;
}

static bool take_alignment(const cli_flag *flag, const char *text)
{
    if (!cli_take_size(flag, text))
        return false;
    if ((plan.library.alignment & (plan.library.alignment - 1)) == 0)
        return true;
    cli_usage_error("--alignment takes a power of two, not '%s'", text);
    return false;
}

static bool take_seed(const cli_flag *flag, const char *text)
{
    return has_seed = cli_take_number(flag, text);
}

static const cli_flag flags[] = {
    {"prefix", "P", take_prefix, &plan.library.prefix,
     .help = "the functions are called Pmalloc, Pfree and so on"},
    {"skip", "NAME", take_skip, NULL, .choices = FOREIGN_SKIPS ", crash or hang",
     .help = "leave out functions, calls or checks, to search past a known bug"},
    {"seconds", "N", cli_take_number, &plan.seconds, .least = 1, .most = UINT32_MAX,
     .help = "how long to search (default: 10)"},
    {"seed", "N", take_seed, &plan.seed, .most = UINT64_MAX,
     .help = "repeat an earlier search (default: a new one)"},
    {"output", "FILE", cli_take_text, &plan.reproducer, .letter = 'o',
     .help = "write a C program that reproduces the finding"},
    {"alignment", "N", take_alignment, &plan.library.alignment, .least = 1, .most = 4096,
     .help = "the most that a block needs (default: as for max_align_t)"},
    {"init", "FUNCTION", cli_take_text, &plan.library.init,
     .help = "call this first, with no arguments; give its whole name"},
    {0},
};

const cli_command fuzz_command = {
    .name = "fuzz",
    .summary = "test a malloc implementation in a shared library",
    .usage = "LIBRARY.so [OPTION...]",
    .about =
        "Tests the malloc in a shared library, in child processes, for overlap, alignment,\n"
        "lost contents, calloc that is not zero, damage by realloc, size overflow, memory that\n"
        "never comes back, crashes and hangs. A finding is shrunk to a few calls. The library\n"
        "needs malloc and free; calloc, realloc, aligned_alloc and posix_memalign are tested\n"
        "if it has them.",
    .flags = flags,
    .released = 5,
    .exit_status = "0 if nothing was found; 1 for a finding; 2 if it could not run.",
    .run = run,
};
