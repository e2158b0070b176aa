/* The part of cmocka's interface that tests/heap and tests/contract use. Debian has no cmocka for
 * another C library, nor for its cross compilers short of adding their architectures. */
#ifndef COALMINE_TESTS_CROSS_CMOCKA_H
#define COALMINE_TESTS_CROSS_CMOCKA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct CMUnitTest {
    const char *name;
    void (*test)(void **state);
    int (*set_up)(void **state);
    int (*tear_down)(void **state);
    void *initial_state;
};

int run_tests(const struct CMUnitTest *tests, size_t count, int (*set_up_group)(void **state));
void expect_between(uintmax_t value, uintmax_t least, uintmax_t most, const char *file, int line);
void expect_equal(uintmax_t actual, uintmax_t expected, const char *file, int line);
void expect_text(const char *actual, const char *expected, const char *file, int line);
__attribute__((noreturn)) void skip(void);
__attribute__((noreturn)) void fail_at(const char *file, int line);

#define cmocka_unit_test_setup_teardown(test, set_up, tear_down)                                   \
    {                                                                                              \
#test, test, set_up, tear_down, NULL                                                       \
    }
#define cmocka_unit_test(test) cmocka_unit_test_setup_teardown(test, NULL, NULL)
#define cmocka_run_group_tests(tests, set_up, tear_down)                                           \
    run_tests(tests, sizeof(tests) / sizeof *(tests), set_up)

#define print_error(...) fprintf(stderr, __VA_ARGS__)
#define print_message(...) printf(__VA_ARGS__)
#define fail() fail_at(__FILE__, __LINE__)
#define fail_msg(...) (print_error(__VA_ARGS__), print_error("\n"), fail())

#define assert_in_range(value, least, most)                                                        \
    expect_between((uintmax_t)(value), (uintmax_t)(least), (uintmax_t)(most), __FILE__, __LINE__)
#define assert_int_equal(a, b) expect_equal((uintmax_t)(a), (uintmax_t)(b), __FILE__, __LINE__)
#define assert_true(condition) assert_int_equal(!!(condition), true)
#define assert_false(condition) assert_true(!(condition))
#define assert_int_not_equal(a, b) assert_true((uintmax_t)(a) != (uintmax_t)(b))
#define assert_ptr_equal(a, b) assert_int_equal((uintptr_t)(a), (uintptr_t)(b))
#define assert_ptr_not_equal(a, b) assert_true((uintptr_t)(a) != (uintptr_t)(b))
#define assert_null(pointer) assert_ptr_equal(pointer, NULL)
#define assert_non_null(pointer) assert_ptr_not_equal(pointer, NULL)
#define assert_string_equal(a, b) expect_text(a, b, __FILE__, __LINE__)
#define assert_string_not_equal(a, b) assert_int_not_equal(strcmp(a, b), 0)
#define assert_memory_not_equal(a, b, size) assert_int_not_equal(memcmp(a, b, size), 0)
#define assert_memory_equal(a, b, size) assert_int_equal(memcmp(a, b, size), 0)

#endif
