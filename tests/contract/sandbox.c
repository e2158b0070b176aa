/* A program confines itself once it has started. The filter kills for any call that the manual
 * does not list, and for any flag that OpenSSH's sandbox kills for. */
#include "filter.h"
#include "support.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { FIXED_NOREPLACE = 0x100000, FUTEX_PRIVATE_WAKE_OR_WAIT = 129 };

static const struct {
    const char *name;
    filter_rule rule;
} known_calls[] = {
    {"mmap", {SYS_mmap, 3, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | FIXED_NOREPLACE, 0}},
    {"mprotect", {SYS_mprotect, 2, PROT_READ | PROT_WRITE, 0}},
    {"mremap", {SYS_mremap, 3, MREMAP_MAYMOVE, 0}},
    {"munmap", {SYS_munmap, 0, ANY_BITS, 0}},
    {"madvise", {SYS_madvise, 0, ANY_BITS, 0}},
    {"futex", {SYS_futex, 1, FUTEX_PRIVATE_WAKE_OR_WAIT, 0}},
};

/* The manual's row for allocating. */
static const char *listed_calls(void)
{
    static char line[1000];
    FILE *manual = fopen(SANDBOX_MANUAL, "r");
    assert_non_null(manual);
    while (strncmp(line, "| Allocating", 12) != 0)
        assert_non_null(fgets(line, sizeof line, manual));
    fclose(manual);
    return line;
}

static filter_rule rules[COUNT(known_calls) + 1] = {{SYS_exit_group, 0, ANY_BITS, 0}};
static size_t rule_count = 1;

static void follow_the_manual(int advice_error)
{
    const char *listed = listed_calls();
    for (size_t i = 0; i < COUNT(known_calls); i++) {
        filter_rule rule = known_calls[i].rule;
        rule.error = rule.call == SYS_madvise ? advice_error : 0;
        if (strstr(listed, known_calls[i].name) != NULL)
            rules[rule_count++] = rule;
    }
}

static void *use_the_heap_in_confinement(void *unused)
{
    static void *blocks[3000];
    install_filter(rules, rule_count, false);
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT(blocks); i++)
            blocks[i] = i % 500 == 0  ? calloc(2, MIB)
                        : i % 99 == 0 ? valloc(i * 40)
                                      : malloc(i * 5);
        for (size_t i = 0; i < COUNT(blocks); i += 50)
            blocks[i] = fill(realloc(blocks[i], i % 100 == 0 ? 3 * MIB : 10), 10, i);
        for (size_t i = 0; i < COUNT(blocks); i++)
            free(blocks[i]);
        malloc_trim(0);
    }
    free(malloc((size_t)1 << 46));
    _exit(0);
    return unused;
}

static void allocating_needs_only_the_listed_calls(void)
{
    follow_the_manual(0);
    use_the_heap_in_confinement(NULL);
}

static void so_does_the_first_call_of_a_thread(void)
{
    follow_the_manual(0);
    join_thread(start_thread(use_the_heap_in_confinement, NULL));
}

static void any_advice_may_be_refused(void)
{
    follow_the_manual(EINVAL);
    use_the_heap_in_confinement(NULL);
}

static void call_what_is_not_listed(void)
{
    follow_the_manual(0);
    install_filter(rules, rule_count, false);
    (void)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    _exit(0);
}

static void the_filter_does_kill(void)
{
    install_filter(NULL, 0, true); /* Skips the test where there are no filters. */
    int status = outcome_of(call_what_is_not_listed).status;
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS);
}

/* Rust's runtime reports stack overflows only if it finds none. */
static void the_default_profile_installs_no_handler(void)
{
    struct sigaction found;
    if (!under_default_profile())
        skip_because("these options need a handler");
    use_every_kind_of_block();
    sigaction(SIGSEGV, NULL, &found);
    assert_true(found.sa_handler == SIG_DFL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(allocating_needs_only_the_listed_calls),
        CONTRACT_TEST(so_does_the_first_call_of_a_thread),
        CONTRACT_TEST(any_advice_may_be_refused),
        CONTRACT_TEST(the_filter_does_kill),
        CONTRACT_TEST(the_default_profile_installs_no_handler),
    };
    return RUN_CONTRACT(tests);
}
