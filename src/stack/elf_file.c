#include "stack/elf_file.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

bool cm_elf_open(cm_elf_file *file, const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0)
        return false;
    struct stat status;
    size_t size = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    if (bytes == MAP_FAILED)
        return false;
    *file = (cm_elf_file){bytes, size};
    if (size >= sizeof *file->header && memcmp(bytes, ELFMAG, SELFMAG) == 0)
        return true;
    cm_elf_close(file);
    return false;
}

void cm_elf_close(cm_elf_file *file)
{
    munmap((void *)file->header, file->size);
}

const void *cm_elf_bytes(const cm_elf_file *file, size_t offset, size_t size)
{
    bool native =
        file->header->e_ident[EI_CLASS] == (sizeof(void *) == 8 ? ELFCLASS64 : ELFCLASS32);
    bool inside = offset <= file->size && size <= file->size - offset;
    return native && inside ? (const char *)file->header + offset : NULL;
}

static const void *table_at(const cm_elf_file *file, size_t offset, size_t size)
{
    return offset % sizeof(void *) == 0 ? cm_elf_bytes(file, offset, size) : NULL;
}

const cm_elf_section *cm_elf_section_at(const cm_elf_file *file, size_t index)
{
    size_t count = file->header->e_shnum;
    const cm_elf_section *all = table_at(file, file->header->e_shoff, count * sizeof *all);
    return all != NULL && index < count ? &all[index] : NULL;
}

static const char *string_at(const cm_elf_file *file, size_t section_index, size_t offset)
{
    const cm_elf_section *section = cm_elf_section_at(file, section_index);
    if (section == NULL || offset >= section->sh_size)
        return "";
    const char *strings = cm_elf_bytes(file, section->sh_offset, section->sh_size);
    return strings != NULL && strings[section->sh_size - 1] == '\0' ? strings + offset : "";
}

const cm_elf_segment *cm_elf_segments(const cm_elf_file *file)
{
    return table_at(file, file->header->e_phoff, file->header->e_phnum * sizeof(cm_elf_segment));
}

bool cm_elf_has_segment(const cm_elf_file *file, uint32_t type)
{
    const cm_elf_segment *all = cm_elf_segments(file);
    for (size_t i = 0; all != NULL && i < file->header->e_phnum; i++)
        if (all[i].p_type == type)
            return true;
    return false;
}

const cm_elf_section *cm_elf_find_section(const cm_elf_file *file, const char *name)
{
    const cm_elf_section *section = NULL;
    for (size_t i = 0; (section = cm_elf_section_at(file, i)) != NULL; i++)
        if (strcmp(string_at(file, file->header->e_shstrndx, section->sh_name), name) == 0)
            break;
    return section;
}

bool cm_elf_has_section(const cm_elf_file *file, const char *name)
{
    return cm_elf_find_section(file, name) != NULL;
}

const char *cm_elf_find_symbol(const cm_elf_file *file,
                               bool (*accept)(const cm_elf_symbol *symbol, const char *name,
                                              const void *wanted),
                               const void *wanted)
{
    const cm_elf_section *section = NULL;
    for (size_t i = 0; (section = cm_elf_section_at(file, i)) != NULL; i++) {
        if (section->sh_type != SHT_SYMTAB && section->sh_type != SHT_DYNSYM)
            continue;
        const cm_elf_symbol *symbols = table_at(file, section->sh_offset, section->sh_size);
        for (size_t j = 0; symbols != NULL && j < section->sh_size / sizeof *symbols; j++) {
            const char *name = string_at(file, section->sh_link, symbols[j].st_name);
            if (accept(&symbols[j], name, wanted))
                return name;
        }
    }
    return NULL;
}

const char *cm_elf_find_needed(const cm_elf_file *file, const char *prefix)
{
    const cm_elf_section *section = NULL;
    for (size_t i = 0; (section = cm_elf_section_at(file, i)) != NULL; i++) {
        if (section->sh_type != SHT_DYNAMIC)
            continue;
        const ElfW(Dyn) *entries = table_at(file, section->sh_offset, section->sh_size);
        for (size_t j = 0; entries != NULL && j < section->sh_size / sizeof *entries; j++) {
            const char *name = string_at(file, section->sh_link, entries[j].d_un.d_val);
            if (entries[j].d_tag == DT_NEEDED && strncmp(name, prefix, strlen(prefix)) == 0)
                return name;
        }
    }
    return NULL;
}

static bool covers(const cm_elf_symbol *symbol, const char *name, const void *address)
{
    (void)name;
    return ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
           *(const uintptr_t *)address - symbol->st_value < symbol->st_size;
}

const char *cm_elf_function_at(const cm_elf_file *file, uintptr_t address)
{
    return cm_elf_find_symbol(file, covers, &address);
}
