// A plugin whose operator new and delete are not ours calls malloc and free. The argument is the
// plugin; a second one, "deepbind", says how to load it.
#include <dlfcn.h>
#include <new>

#include "support.h"

static const char *path;
static int flags = RTLD_LAZY;

static void trade_objects()
{
    void *plugin = dlopen(path, flags);
    assert_non_null(plugin);
    auto make = reinterpret_cast<void *(*)()>(dlsym(plugin, "_Z11make_objectv"));
    auto destroy = reinterpret_cast<void (*)(void *)>(dlsym(plugin, "_Z14destroy_objectPv"));
    for (int round = 0; round < 3; round++) {
        operator delete(make(), sizeof(long));
        destroy(operator new(sizeof(long)));
    }
}

static void objects_cross_its_border_in_silence()
{
    assert_silent(trade_objects);
}

static void true_mismatches_are_still_found()
{
#ifndef __x86_64__
    skip_because("only x86-64 code is decoded to tell them apart");
#endif
    trade_objects();
    assert_reported([] { free(operator new(8)), _exit(0); }, "check_pairing=0");
    assert_reported([] { operator delete(malloc(8)); }, "check_pairing=0");
    assert_reported([] { operator delete(strdup("text")); }, "mismatched-free");
    assert_reported([] { operator delete(operator new[](8)); }, "mismatched-free");
}

int main(int argc, char **argv)
{
    path = argv[1];
    flags |= argc > 2 && strcmp(argv[2], "deepbind") == 0 ? RTLD_DEEPBIND : 0;
    const struct CMUnitTest tests[] = {
        CONTRACT_TEST(objects_cross_its_border_in_silence),
        CONTRACT_TEST(true_mismatches_are_still_found),
    };
    return RUN_CONTRACT(tests);
}
