/* Facts about the process, against what the C library says of them. */
#include "os/process.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "os/pages.h"
#include "os/probe.h"
#include "os/scratch.h"
#include "system/cases.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { UNTOUCHED_ERRNO = 9999 };

static void check_limits(void)
{
    char digits[32] = "";
    FILE *file = fopen("/proc/sys/vm/max_map_count", "r");
    REQUIRE(file != NULL && fgets(digits, sizeof digits, file) != NULL);
    fclose(file);
    struct rlimit real = {0};
    cpu_set_t allowed;
    REQUIRE(getrlimit(RLIMIT_AS, &real) == 0);
    REQUIRE(sched_getaffinity(0, sizeof allowed, &allowed) == 0);
    /* A sanitizer needs most of the address space. */
    struct rlimit lower = {real.rlim_cur - 1 - fuzz_pick(256), real.rlim_max};
    REQUIRE(setrlimit(RLIMIT_AS, &lower) == 0);
    errno = UNTOUCHED_ERRNO;
    REQUIRE(cm_os_mapping_limit() == strtoul(digits, NULL, 10));
    REQUIRE(cm_os_address_limit() == lower.rlim_cur);
    REQUIRE(cm_os_processor_count() == (unsigned)CPU_COUNT(&allowed));
    uint64_t secrets[4] = {0};
    cm_os_entropy(secrets);
    cm_os_entropy(secrets + 2);
    REQUIRE(secrets[0] != secrets[2] && secrets[1] != secrets[3] && errno == UNTOUCHED_ERRNO);
    setrlimit(RLIMIT_AS, &real);
}

static bool is_privileged;

WRAP(unsigned long, getauxval, (unsigned long type))
{
    return type == AT_SECURE ? is_privileged : __real_getauxval(type);
}

static void check_variables(void)
{
    static char entries[][8] = {"A=1", "A=2", "AB=3", "BA=4", "A=", "A"};
    char *environment[4] = {NULL};
    const char *expected = NULL;
    for (size_t i = fuzz_pick(FUZZ_COUNT(environment)); i-- > 0;) {
        environment[i] = FUZZ_ONE_OF(entries);
        expected = environment[i][1] == '=' ? environment[i] + 2 : expected;
    }
    REQUIRE(cm_os_trusted_variable(environment, "A=") == expected);
    REQUIRE(cm_os_trusted_variable(NULL, "PATH=") == getenv("PATH"));
    is_privileged = true;
    REQUIRE(cm_os_trusted_variable(environment, "A=") == NULL);
    is_privileged = false;
}

/* Before the C library has started, they come from the kernel. A value that is found there stays
 * mapped, so one look must do. */
static void check_variables_at_exec(void)
{
    static const char *path;
    char **real = environ;
    environ = NULL;
    path = path != NULL ? path : cm_os_trusted_variable(NULL, "PATH=");
    const char *missing = cm_os_trusted_variable(NULL, "NO SUCH VARIABLE=");
    environ = real;
    const char *expected = getenv("PATH");
    REQUIRE(missing == NULL && (path == NULL) == (expected == NULL));
    REQUIRE(path == NULL || strcmp(path, expected) == 0);
}

static void check_probe(void)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = cm_os_map_fenced(3 * page);
    unsigned closed = fuzz_pick(4);
    REQUIRE(pages != NULL && mprotect(pages + closed * page, page, PROT_NONE) == 0);
    uintptr_t ends[2];
    for (size_t i = 0; i < FUZZ_COUNT(ends); i++) {
        ends[i] = fuzz_pick(4) * page;
        ends[i] += page + fuzz_pick(3) - 1;
    }
    bool readable = ends[0] < ends[1] && ends[0] >= page && ends[1] <= 4 * page &&
                    (ends[1] <= (closed + 1) * page || ends[0] >= (closed + 2) * page);
    uintptr_t fence = (uintptr_t)pages - page;
    errno = UNTOUCHED_ERRNO;
    if (ends[0] != ends[1])
        REQUIRE(cm_is_readable(fence + ends[0], fence + ends[1]) == readable);
    REQUIRE(cm_is_readable(fence, fence) && errno == UNTOUCHED_ERRNO);
    cm_os_unmap_fenced(pages, 3 * page);
    REQUIRE(cm_scratch_map(0) == NULL && !cm_os_open(pages, page) && cm_os_reserve(0) == NULL);
    cm_scratch_unmap(pages + 1, page);
    REQUIRE(errno == UNTOUCHED_ERRNO);
}

void fuzz_check_process(void)
{
    check_limits();
    check_variables();
    check_variables_at_exec();
    check_probe();
    fuzz_check_spare_stack();
}
