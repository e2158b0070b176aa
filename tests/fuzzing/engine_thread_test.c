/* An engine's own thread, such as libFuzzer's watchdog, may start while an input of `malloc` runs.
 * It must get the real system, and leave the input's fake one alone. */
#include "dropin/kernel.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <sys/mman.h>

#include <cmocka.h>

enum { MAPPING_SIZE = 1 << 16 };

typedef struct services {
    bool keeps_thread_values;
    bool maps_memory;
} services;

static bool can_map(void)
{
    void *pages = mmap(NULL, MAPPING_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages != MAP_FAILED && munmap(pages, MAPPING_SIZE) == 0;
}

static void *try_services(void *argument)
{
    services *found = argument;
    pthread_key_t key = 0;
    found->keeps_thread_values = pthread_key_create(&key, NULL) == 0 &&
                                 pthread_setspecific(key, found) == 0 &&
                                 pthread_getspecific(key) == found;
    found->maps_memory = can_map();
    return NULL;
}

static void only_the_inputs_thread_meets_the_fake_system(void **state)
{
    (void)state;
    services found = {false, false};
    pthread_t engine;
    kernel_start(&(fuzz_system){0});
    kernel_fail_after(0, 1);
    bool joined =
        pthread_create(&engine, NULL, try_services, &found) == 0 && pthread_join(engine, NULL) == 0;
    bool input_can_map = can_map();
    kernel_stop();

    assert_true(joined);
    assert_true(found.keeps_thread_values);
    assert_true(found.maps_memory);
    assert_false(input_can_map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_inputs_thread_meets_the_fake_system)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
