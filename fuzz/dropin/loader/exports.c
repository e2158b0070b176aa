/* Looking up the functions of loaded libraries, and taking them over. */
#include "stack/exports.h"
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "dropin/wrap.h"
#include "known/choices.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

enum { UNTOUCHED_ERRNO = 9999 };

static _Thread_local const loaded_module *being_changed;
static int protection_now;
static size_t times_changed;

WRAP(int, mprotect, (void *start, size_t size, int protection))
{
    if (being_changed == NULL)
        return __real_mprotect(start, size, protection);
    image *file = being_changed->image;
    REQUIRE(start == file && size == offsetof(image, constants) + sizeof file->constants);
    errno = EACCES;
    if (loader.refuses_mprotect)
        return -1;
    protection_now = protection;
    times_changed++;
    REQUIRE(times_changed == 2 || (protection & PROT_WRITE) != 0);
    return 0;
}

static bool defines(const loaded_module *module, size_t which)
{
    definition how = module->definitions[which];
    return module->has_hashes && (how == DEFINED || how == DEFINED_AFTER_AN_OLD_VERSION);
}

/* Whichever version comes first. */
static uintptr_t any_version(const loaded_module *module, size_t which)
{
    return image_function(module, which) -
           (module->definitions[which] == DEFINED ? 0 : IMAGE_FUNCTION_SIZE);
}

static void check_runtime(size_t which)
{
    static const char *const runtimes[] = {"/lib/libc++abi.so", "/lib/libstdc++.so.6"};
    uintptr_t expected = 0;
    for (size_t preferred = 0; preferred < 2; preferred++)
        for (size_t i = loader.count; i-- > 0;)
            if (strcmp(loader.modules[i].name, runtimes[preferred]) == 0 &&
                defines(&loader.modules[i], which))
                expected = any_version(&loader.modules[i], which);
    REQUIRE((uintptr_t)cm_os_find_in_cxx_runtime(image_functions[which]) == expected);
}

static void check_next(size_t which)
{
    const loaded_module *own = loader_own_module();
    const loaded_module *holder = NULL;
    for (const loaded_module *module = loader.modules; module < loader.modules + loader.count;
         module++) {
        if (holder != NULL && holder > own && own->has_hashes)
            break;
        if (module != own && module->has_hashes && module->definitions[which] >= DEFINED)
            holder = module;
    }
    uintptr_t found = (uintptr_t)cm_os_find_next(image_functions[which]);
    if (holder != NULL && holder->definitions[which] == DEFINED_BY_A_RESOLVER)
        REQUIRE(found != 0 && ((uintptr_t(*)(void))found)() == found);
    else
        REQUIRE(found == (holder != NULL ? image_function(holder, which) : 0));
}

static void check_take_over(void)
{
    enum { TAKEN = IMAGE_FUNCTIONS - 1 };
    const loaded_module *own = loader_own_module();
    const loaded_module *library = loader.modules;
    while (strstr(library->name, "libc.so.6") == NULL || !library->has_hashes)
        if (++library == loader.modules + loader.count)
            return;
    cm_elf_symbol expected[IMAGE_SYMBOLS];
    memcpy(expected, library->image->symbols, sizeof expected);
    bool takes = own < library && own->has_hashes && !loader.refuses_mprotect;
    for (cm_elf_symbol *symbol = expected; takes && symbol < expected + IMAGE_SYMBOLS; symbol++)
        for (size_t which = 0; which < TAKEN; which++)
            if (defines(own, which) && defines(library, which) &&
                strcmp(library->image->names + symbol->st_name, image_functions[which]) == 0)
                symbol->st_value = any_version(own, which) - library->bias;

    /* Their segment need not begin at a page, and may have code or data in it. */
    cm_elf_segment *segment = library->image->segments;
    while (segment->p_type != PT_LOAD || segment->p_offset != 0)
        segment++;
    unsigned more = fuzz_pick(3);
    segment->p_flags |= more == 1 ? PF_W : more == 2 ? PF_X : 0;
    segment->p_vaddr++, segment->p_memsz--;
    int protection = PROT_READ | (more == 1 ? PROT_WRITE : more == 2 ? PROT_EXEC : 0);
    protection_now = protection;
    times_changed = 0;
    being_changed = library;
    errno = UNTOUCHED_ERRNO;
    cm_os_take_over_exports("libc.so", image_functions, TAKEN);
    being_changed = NULL;
    REQUIRE(errno == UNTOUCHED_ERRNO && protection_now == protection &&
            times_changed == 2UL * takes);
    REQUIRE(memcmp(expected, library->image->symbols, sizeof expected) == 0);
}

void fuzz_check_exports(void)
{
    for (size_t which = 0; which < IMAGE_FUNCTIONS; which++) {
        check_runtime(which);
        check_next(which);
    }
    check_take_over();
}
