/* Target `elf`: the input is an ELF file, but for its magic number. Whatever is found in it must
 * lie in it, and must be found again by what it is. */
#include "driver/require.h"
#include "driver/target.h"
#include "report/names.h"
#include "stack/identity.h"

#include <string.h>

enum { MOST_SYMBOLS = 64 };

static const cm_elf_file *current;
static size_t symbols_seen;

static void require_inside(const char *string)
{
    size_t offset = (uintptr_t)string - (uintptr_t)current->header;
    REQUIRE(string[0] == '\0' ||
            (offset < current->size && strlen(string) < current->size - offset));
}

static void check_qualified_name(const char *symbol)
{
    char name[128];
    cm_text text = {.bytes = name, .capacity = sizeof name};
    cm_qualified_name(symbol, &text);
    REQUIRE(text.length == 0 || strncmp(symbol, "_Z", 2) == 0);
    for (size_t i = 0; i < text.length; i++)
        REQUIRE((unsigned char)name[i] >= ' ');
}

static bool check_symbol(const cm_elf_symbol *symbol, const char *name, const void *unused)
{
    (void)unused;
    require_inside(name);
    check_qualified_name(name);
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
        symbol->st_size != 0) {
        REQUIRE(cm_elf_function_at(current, symbol->st_value) != NULL);
        REQUIRE(cm_elf_function_at(current, symbol->st_value + symbol->st_size - 1) != NULL);
    }
    return ++symbols_seen == MOST_SYMBOLS;
}

static void check(const cm_elf_file *file)
{
    current = file;
    symbols_seen = 0;
    cm_elf_find_symbol(file, check_symbol, NULL);

    const char *needed = cm_elf_find_needed(file, "lib");
    if (needed != NULL) {
        require_inside(needed);
        REQUIRE(strncmp(needed, "lib", 3) == 0 && cm_elf_find_needed(file, needed) == needed);
    }
    const cm_elf_section *section = cm_elf_find_section(file, ".eh_frame");
    REQUIRE(cm_elf_has_section(file, ".eh_frame") == (section != NULL));
    REQUIRE(section == NULL ||
            (size_t)((const char *)(section + 1) - (const char *)file->header) <= file->size);
    const cm_elf_segment *segments = cm_elf_segments(file);
    if (segments != NULL && file->header->e_phnum != 0)
        REQUIRE(cm_elf_has_segment(file, segments[file->header->e_phnum - 1].p_type));

    cm_identity identity = cm_identity_of_file(file);
    REQUIRE(identity.build_id_size <= CM_MAX_BUILD_ID);
    REQUIRE(identity.build_id_size == 0 ||
            memmem(file->header, file->size, identity.build_id, identity.build_id_size) != NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < sizeof(cm_elf_header))
        return 0;
    void *bytes = malloc(size);
    REQUIRE(bytes != NULL);
    memcpy(bytes, data, size);
    memcpy(bytes, (const uint8_t[]){ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3}, SELFMAG);
    check(&(cm_elf_file){bytes, size});
    free(bytes);
    return 0;
}
