/* A module's file, whole and cut short: its symbols, sections and identity. */
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "os/probe.h"

#include <string.h>
#include <unistd.h>

static bool is_named(const char *found, const char *expected)
{
    return found == NULL || expected == NULL ? found == expected : strcmp(found, expected) == 0;
}

static void check_contents(const loaded_module *module, const cm_elf_file *file)
{
    for (size_t which = 0; which < IMAGE_FUNCTIONS; which++) {
        definition how = module->definitions[which];
        bool defined = how == DEFINED || how == DEFINED_AFTER_AN_OLD_VERSION;
        const char *name = defined ? image_functions[which] : NULL;
        uintptr_t begin = image_function(module, which) - module->bias;
        REQUIRE(is_named(cm_elf_function_at(file, begin), name));
        REQUIRE(is_named(cm_elf_function_at(file, begin + IMAGE_FUNCTION_SIZE - 1), name));
        REQUIRE(is_named(cm_elf_function_at(file, begin - 1), how == DEFINED ? NULL : name));
    }
    uintptr_t last = image_function(module, IMAGE_FUNCTIONS - 1) - module->bias;
    REQUIRE(cm_elf_function_at(file, last + IMAGE_FUNCTION_SIZE) == NULL);
    REQUIRE(cm_elf_function_at(file, 0) == NULL);
    REQUIRE(is_named(cm_elf_find_needed(file, "lib"), "libneeded.so"));
    REQUIRE(cm_elf_find_needed(file, "libi") == NULL);
    REQUIRE(cm_elf_has_segment(file, PT_GNU_EH_FRAME) == module->has_index);
    REQUIRE(cm_elf_has_segment(file, PT_DYNAMIC) && !cm_elf_has_segment(file, PT_NULL));
    REQUIRE(cm_elf_find_section(file, ".eh_frame") == cm_elf_section_at(file, 1));
    REQUIRE(cm_elf_find_section(file, "") == cm_elf_section_at(file, 0));
    REQUIRE(cm_elf_has_section(file, ".names") && !cm_elf_has_section(file, ".name"));
    REQUIRE(cm_elf_section_at(file, file->header->e_shnum) == NULL);
    REQUIRE(cm_elf_bytes(file, file->size, 0) != NULL && cm_elf_bytes(file, file->size, 1) == NULL);
    REQUIRE(cm_elf_bytes(file, file->size + 1, 0) == NULL);
}

static cm_identity identity_in_memory(const loaded_module *module)
{
    return cm_identity_in_memory(module->image->segments, module->image->header.e_phnum,
                                 module->bias);
}

/* Without a build id, a change to what is read-only makes another build. */
static cm_identity check_identity(const loaded_module *module)
{
    image *file = module->image;
    cm_identity identity = identity_in_memory(module);
    cm_identity of_nothing = cm_identity_in_memory(NULL, 0, 0);
    REQUIRE(of_nothing.digest == 0 && of_nothing.build_id_size == 0);
    bool has_build_id = module->known.build_id_size != 0;
    REQUIRE(has_build_id ? memcmp(&identity, &module->known, sizeof identity) == 0
                         : identity.digest != 0 && identity.build_id_size == 0);
    uint8_t *places[] = {(uint8_t *)file->dynamic, file->code, file->code + sizeof file->code - 1,
                         (uint8_t *)file->constants};
    size_t which = fuzz_pick(FUZZ_COUNT(places));
    *places[which] ^= 0x10;
    cm_identity changed = identity_in_memory(module);
    *places[which] ^= 0x10;
    REQUIRE(cm_identity_equals(&identity, &changed) == (has_build_id || which == 0));
    return identity;
}

static bool opens(const void *bytes, size_t size, const cm_identity *wanted, cm_elf_file *file)
{
    int descriptor = fuzz_file_with(bytes, size);
    bool opened = cm_elf_open_build(file, fuzz_path_of(descriptor), wanted);
    close(descriptor);
    return opened;
}

static void expect_closed(const cm_elf_file *file)
{
    REQUIRE(!cm_is_readable((uintptr_t)file->header, (uintptr_t)file->header + 1));
}

void fuzz_check_module_file(const loaded_module *module)
{
    const cm_identity unknown = {0};
    cm_identity identity = check_identity(module);
    cm_elf_file file;
    image *contents = module->image;
    /* A separate debug file has its notes only by section, and a stripped one only by segment. */
    cm_elf_header header = contents->header;
    unsigned lacks = module->known.build_id_size != 0 ? fuzz_pick(3) : 0;
    contents->header.e_shnum = lacks == 1 ? 0 : header.e_shnum;
    contents->header.e_phnum = lacks == 2 ? 0 : header.e_phnum;
    REQUIRE(opens(contents, sizeof *contents, fuzz_rarely() ? &unknown : &identity, &file));
    contents->header = header;
    if (lacks == 0)
        check_contents(module, &file);
    cm_elf_close(&file);
    expect_closed(&file);

    identity.digest++;
    REQUIRE(!opens(contents, offsetof(image, code), &identity, &file));
    expect_closed(&file);
    REQUIRE(!opens(contents, sizeof header - 1, &unknown, &file));
    expect_closed(&file);
    REQUIRE(!opens(contents, 0, &unknown, &file) &&
            !cm_elf_open_build(&file, "/no/file", &unknown));
    REQUIRE(!opens(contents->segments, sizeof header, &unknown, &file));
    header.e_ident[EI_CLASS] = ELFCLASS32;
    REQUIRE(opens(&header, sizeof header, &unknown, &file) && cm_elf_bytes(&file, 0, 1) == NULL);
    cm_elf_close(&file);
}
