/* Modules come and go. An address must lead to the one that holds it, and a frame to the one that
 * held it then. */
#include "stack/module_log.h"
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "known/choices.h"
#include "known/forecast.h"

#include <string.h>
#include <unistd.h>

static void expect_module(const cm_module *found, const loaded_module *module)
{
    const image *file = module->image;
    REQUIRE(found->bias == module->bias && strcmp(found->name, module->name) == 0);
    REQUIRE(found->end == (uintptr_t)file->sections);
    REQUIRE(found->begin == (uintptr_t)file || module->is_own);
    REQUIRE(found->eh_frame_index == (module->has_index ? (const uint8_t *)file->constants : NULL));
    REQUIRE(found->segments == file->segments && found->segment_count == file->header.e_phnum);
    REQUIRE(!cm_module_holds(found, (uintptr_t)(file->code + sizeof file->code)));
}

static const cm_logged_module *log_of(const loaded_module *module, uint64_t epoch)
{
    const image *file = module->image;
    const uintptr_t places[] = {(uintptr_t)file->code, (uintptr_t)file,
                                (uintptr_t)file->sections - 1};
    cm_module found;
    unsigned number = 0;
    REQUIRE(cm_module_log_find(FUZZ_ONE_OF(places), epoch, &found, &number) && number != 0);
    expect_module(&found, module);
    const cm_logged_module *logged = cm_module_of_frame((cm_frame)number << CM_FRAME_ADDRESS_BITS);
    REQUIRE(logged != NULL && logged->number == number && logged->module.bias == module->bias);
    REQUIRE(strcmp(logged->module.name, module->name) == 0);
    REQUIRE(memcmp(logged->identity.build_id, module->known.build_id, CM_MAX_BUILD_ID) == 0);
    REQUIRE(!cm_module_log_find((uintptr_t)file->sections, epoch, &found, &number) && number == 0);
    return logged;
}

static void expect_path(const cm_logged_module *logged, const loaded_module *module, bool is_loaded)
{
    char folder[4096] = "";
    char path[sizeof folder + 32];
    const char *name = module->name;
    REQUIRE(getcwd(folder, sizeof folder) != NULL);
    if (name[0] != '/' && is_loaded)
        fuzz_foresee(name[0] == '\0' && loader.itself != NULL ? "/the program" : "/mapped %td",
                     module - loader.modules);
    else if (name[0] != '/' && strchr(name, '/') != NULL)
        fuzz_foresee("%s/%s", folder, name[0] == '.' ? name + 2 : name);
    else
        fuzz_foresee("%s", name);
    memset(path, 'x', sizeof path);
    cm_logged_module_path(logged, path, sizeof path);
    fuzz_expect_forecast(path);
    /* A path that does not fit is cut. */
    size_t capacity = 2 + fuzz_pick(12);
    char whole[sizeof path];
    memcpy(whole, path, sizeof path);
    memset(path, 'x', sizeof path);
    cm_logged_module_path(logged, path, capacity);
    REQUIRE(strnlen(path, capacity) < capacity && path[capacity] == 'x');
    if (name[0] == '/' || (is_loaded && !loader.program_was_replaced))
        REQUIRE(strlen(path) == strnlen(whole, capacity - 1) && strstr(whole, path) == whole);
}

static void check_replacement(loaded_module *module, const cm_logged_module *before)
{
    loaded_module old = *module;
    REQUIRE(log_of(module, 2) == before);
    /* Unless the epoch changes, the log may go by what it has seen. */
    module->name = fuzz_either() ? "./other.so" : module->name;
    bool rebuilt = module->name == old.name;
    if (rebuilt) {
        module->image->code[0]++;
        image_make(module);
    }
    cm_module found;
    unsigned number = 0;
    cm_module_log_find((uintptr_t)module->image, 2, &found, &number);
    REQUIRE(number == before->number);
    bool same_build_id = rebuilt && old.known.build_id_size != 0 &&
                         memcmp(&old.known, &module->known, sizeof old.known) == 0;
    if (!same_build_id)
        REQUIRE(log_of(module, 3) != before);
    loader.count -= rebuilt;
    expect_path(before, &old, false);
    loader.count += rebuilt;
}

static void check_path_without_proc(const loaded_module *module)
{
    char path[64];
    uintptr_t address = (uintptr_t)module->image->code + 1;
    uintptr_t offset = 0;
    loader.lacks_proc = true;
    REQUIRE(cm_module_path(address, path, sizeof path, &offset) &&
            offset == address - module->bias);
    REQUIRE(strcmp(path, module->name[0] != '\0' ? module->name : "as typed") == 0);
    loader.lacks_proc = false;
}

static void check_special_code(void)
{
    uintptr_t begin = 0;
    uintptr_t end = 0;
    REQUIRE(!cm_module_path(1, (char[2]){0}, 2, &begin));
#ifdef __GLIBC__
    REQUIRE(cm_loader_code(&begin, &end) == (loader.itself != NULL));
    if (loader.itself != NULL) {
        const image *file = loader.itself->image;
        REQUIRE(begin == (uintptr_t)file->code && end == begin + sizeof file->code);
    }
#endif
    if (loader.itself != NULL)
        return;
    /* The harness is no static link, in which a section would tell. */
    const loaded_module *own = loader_own_module();
    REQUIRE(cm_own_code(&begin, &end));
    REQUIRE(end == (own == loader.modules ? 0 : (uintptr_t)own->image->sections));
    REQUIRE((begin != 0 && begin < end) == (own != loader.modules));
}

void fuzz_check_module_log(void)
{
    size_t count = loader.count;
    loaded_module *last = &loader.modules[count - 1];
    bool last_is_plugin = count > 1 && !last->is_own && last != loader.itself;
    loader.count -= last_is_plugin;
    cm_modules_start();
    cm_module_log_start();
    loader.count = count;

    const cm_logged_module *logged = NULL;
    for (const loaded_module *module = loader.modules; module <= last; module++) {
        logged = log_of(module, 1);
        REQUIRE(log_of(module, 1) == logged);
        if (!module->is_own)
            expect_path(logged, module, true);
    }
    REQUIRE(cm_module_of_frame(0) == NULL);
    const loaded_module *program = loader.modules;
    bool reads_own_file =
        !program->has_index && (loader.itself == NULL || !loader.program_was_replaced);
    const loaded_module *other_file = loader.itself != NULL ? loader.itself : program;
    if (reads_own_file || memcmp(program->image->segments, other_file->image->segments,
                                 program->image->header.e_phnum * sizeof(cm_elf_segment)) != 0)
        REQUIRE(log_of(program, 1)->module.eh_frame ==
                (reads_own_file ? (const uint8_t *)program->image->constants : NULL));
    REQUIRE(last == program || logged->module.eh_frame == NULL);
    check_path_without_proc(&loader.modules[fuzz_pick(count)]);
    check_special_code();
    if (last_is_plugin)
        check_replacement(last, logged);
}
