/* Keys without getrandom. The program runs itself with address randomisation
 * off, so that only the key can make two runs' seals differ. */
#include "filter.h"
#include "support.h"

#include <inttypes.h>
#include <sys/personality.h>
#include <sys/syscall.h>

static void make_getrandom_fail(int code)
{
    install_filter(&(filter_rule){SYS_getrandom, 0, ANY_BITS, code}, 1, true);
    char byte;
    assert_int_equal(syscall(SYS_getrandom, &byte, 1, 0), -1);
}

static int print_a_seal(void)
{
    uint64_t header;
    char *volatile block = malloc(100);
    memcpy(&header, block - sizeof header, sizeof header);
    fprintf(stderr, "%p %" PRIx64 "\n", (void *)block, header);
    free(block);
    return 0;
}

static void run_again(void)
{
    execl("/proc/self/exe", "entropy", "print", (char *)NULL);
    _exit(1);
}

static void assert_two_runs_have_different_seals(void)
{
    if (personality(ADDR_NO_RANDOMIZE) == -1)
        skip_because("address randomisation cannot be turned off");
    outcome first = outcome_of(run_again);
    outcome second = outcome_of(run_again);
    assert_int_equal(first.status | second.status, 0);
    assert_memory_equal(first.errors, second.errors, strcspn(first.errors, " "));
    assert_string_not_equal(first.errors, second.errors);
}

static void seals_are_keyed_when_getrandom_is_missing(void)
{
    make_getrandom_fail(ENOSYS);
    assert_two_runs_have_different_seals();
}

static void seals_are_keyed_when_getrandom_is_forbidden(void)
{
    make_getrandom_fail(EPERM);
    assert_two_runs_have_different_seals();
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "print") == 0)
        return print_a_seal();
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(seals_are_keyed_when_getrandom_is_missing),
        CONTRACT_TEST(seals_are_keyed_when_getrandom_is_forbidden),
    };
    return RUN_CONTRACT(tests);
}
