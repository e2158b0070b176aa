/* A C program that loads plugins. */
#include "support.h"

#include <dlfcn.h>

/* musl has no such flag, and so no such trouble. */
#ifndef RTLD_DEEPBIND
#define RTLD_DEEPBIND 0
#endif

static size_t size;

static void *load(const char *path, int flags, const char *name)
{
    if (path[0] == '\0')
        skip_because("this build has no C++ compiler");
    void *plugin = dlopen(path, RTLD_NOW | flags);
    if (plugin == NULL)
        fail_msg("%s", dlerror());
    return dlsym(plugin, name);
}

static void c_program_is_not_made_to_load_the_cxx_runtime(void)
{
    use_every_kind_of_block();
    assert_null(dlopen("libstdc++.so.6", RTLD_NOW | RTLD_NOLOAD));
}

static void failed_new_finds_the_runtime_that_a_plugin_loaded(void)
{
    int (*exhaust_memory)(void) = load(CXX_PLUGIN, RTLD_LOCAL, "plugin_exhaust_memory");
    assert_int_equal(exhaust_memory(), 2);
}

static void failed_new_finds_that_runtime_when_not_one_byte_is_left(void)
{
    int (*exhaust_memory)(void) = load(CXX_PLUGIN, RTLD_LOCAL, "plugin_exhaust_memory");
    /* The loader allocates the runtime's thread-local storage on first use, and cannot fail. */
    ((void *(*)(void))load(CXX_PLUGIN, RTLD_LOCAL, "__cxa_get_globals"))();
    use_up_all_memory();
    assert_int_equal(exhaust_memory(), 2);
}

static void loader_allocates_thread_local_storage_for_a_plugin(void)
{
    void *(*storage)(void *) = load(C_PLUGIN, RTLD_LOCAL, "plugin_storage");
    for (int i = 0; i < 50; i++)
        assert_non_null(join_thread(start_thread(storage, NULL)));
}

static void free_a_block_of_the_plugin(void)
{
    void *(*allocate)(size_t) = load(C_PLUGIN, RTLD_DEEPBIND, "plugin_allocate");
    free(fill(allocate(size), size, 0));
    use_every_kind_of_block();
}

static void have_the_plugin_free_a_block(void)
{
    void (*release)(void *) = load(C_PLUGIN, RTLD_DEEPBIND, "plugin_free");
    release(filled_block(size));
    use_every_kind_of_block();
}

static void assert_works_or_names_the_cause(void (*crossing)(void))
{
    for (size_t i = 0; i < COUNT(typical_sizes); i++) {
        size = typical_sizes[i];
        outcome result = outcome_of(crossing);
        if (result.status != 0 && strstr(result.errors, "RTLD_DEEPBIND") == NULL)
            fail_msg("%zu bytes: status %#x, stderr: %s", size, result.status, result.errors);
    }
}

static void freeing_a_deepbind_plugins_block_works_or_names_the_cause(void)
{
    assert_works_or_names_the_cause(free_a_block_of_the_plugin);
}

static void free_inside_a_deepbind_plugin_works_or_names_the_cause(void)
{
    assert_works_or_names_the_cause(have_the_plugin_free_a_block);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(c_program_is_not_made_to_load_the_cxx_runtime),
        CONTRACT_TEST(failed_new_finds_the_runtime_that_a_plugin_loaded),
        CONTRACT_TEST(failed_new_finds_that_runtime_when_not_one_byte_is_left),
        CONTRACT_TEST(loader_allocates_thread_local_storage_for_a_plugin),
        CONTRACT_TEST(freeing_a_deepbind_plugins_block_works_or_names_the_cause),
        CONTRACT_TEST(free_inside_a_deepbind_plugin_works_or_names_the_cause),
    };
    return RUN_CONTRACT(tests);
}
