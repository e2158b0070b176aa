/* bench-patterns NAME: runs one pattern and prints its checksum and metrics. */
#include "patterns.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const struct {
    const char *name;
    uint64_t (*run)(void);
} patterns[] = {
    {"churn", churn_on_one_thread},
    {"churn-all", churn_on_all_cores},
    {"handoff", hand_blocks_to_consumer},
    {"growth", grow_buffers},
    {"strings", grow_strings_in_step},
    {"pairs", time_pairs_of_calls},
    {"phases", change_sizes_in_phases},
    {"release", free_a_gibibyte},
    {"scale", churn_at_two_heap_sizes},
    {"sparse", fill_buffers_sparsely},
    {"untouched", leave_blocks_untouched},
    {"pool", idle_in_a_pool},
    {"idle-threads", idle_on_a_thousand_threads},
    {"late", allocate_in_late_destructors},
    {"many-threads", start_many_threads},
};

void fail(const char *what)
{
    fprintf(stderr, "bench-patterns: %s\n", what);
    _exit(1);
}

double resident_bytes(void)
{
    char line[128];
    FILE *statm = fopen("/proc/self/statm", "r");
    if (statm == NULL || fgets(line, sizeof line, statm) == NULL)
        fail("cannot read /proc/self/statm");
    fclose(statm);
    return strtod(strchr(line, ' '), NULL) * (double)sysconf(_SC_PAGESIZE);
}

double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void print_metric(const char *name, double value)
{
    printf("metric %s %g\n", name, value);
}

int main(int argc, char **argv)
{
    size_t count = sizeof patterns / sizeof *patterns;
    for (size_t i = 0; argc == 2 && i < count; i++) {
        if (strcmp(argv[1], patterns[i].name) == 0) {
            printf("checksum %" PRIu64 "\n", patterns[i].run());
            return 0;
        }
    }
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        printf("bench-patterns, built with compiler %s\n", __VERSION__);
        return 0;
    }
    fputs("usage: bench-patterns NAME, one of:", stderr);
    for (size_t i = 0; i < count; i++)
        fprintf(stderr, " %s", patterns[i].name);
    fputs("\n", stderr);
    return 2;
}
