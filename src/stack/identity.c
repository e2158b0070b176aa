#include "stack/identity.h"

#include "os/probe.h"

#include <string.h>

enum { DIGESTED_BYTES = 64 << 10 };

typedef struct image {
    const cm_elf_segment *segments;
    size_t count;
    const cm_elf_file *file; /* NULL for a module that is loaded. */
    uintptr_t bias;
} image;

static const uint8_t *contents_of(const image *module, const cm_elf_segment *segment)
{
    if (module->file != NULL)
        return cm_elf_bytes(module->file, segment->p_offset, segment->p_filesz);
    return (const uint8_t *)(module->bias + segment->p_vaddr);
}

static void find_build_id(const uint8_t *notes, size_t size, size_t alignment, cm_identity *found)
{
    ElfW(Nhdr) note;
    for (size_t at = 0; at + sizeof note <= size;) {
        memcpy(&note, notes + at, sizeof note);
        size_t value = (at + sizeof note + note.n_namesz + alignment - 1) & -alignment;
        if (value + note.n_descsz > size)
            return;
        if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof "GNU" &&
            memcmp(notes + at + sizeof note, "GNU", sizeof "GNU") == 0 &&
            note.n_descsz <= CM_MAX_BUILD_ID) {
            found->build_id_size = note.n_descsz;
            memcpy(found->build_id, notes + value, note.n_descsz);
        }
        at = (value + note.n_descsz + alignment - 1) & -alignment;
    }
}

static uint64_t digest_of(const image *module)
{
    uint64_t digest = 1;
    for (const cm_elf_segment *at = module->segments; at < module->segments + module->count; at++) {
        const uint8_t *bytes = contents_of(module, at);
        if (at->p_type != PT_LOAD || (at->p_flags & (PF_R | PF_W)) != PF_R || bytes == NULL)
            continue;
        for (size_t i = 0; i + sizeof digest <= at->p_filesz && i < DIGESTED_BYTES;
             i += sizeof digest)
            digest = ((digest ^ digest >> 29) + cm_peek_word((uintptr_t)(bytes + i))) *
                     UINT64_C(0x9E3779B97F4A7C15);
    }
    return digest | 1;
}

static cm_identity identify(const image *module)
{
    cm_identity identity = {0};
    for (const cm_elf_segment *at = module->segments; at < module->segments + module->count; at++)
        if (at->p_type == PT_NOTE && contents_of(module, at) != NULL)
            find_build_id(contents_of(module, at), at->p_filesz, at->p_align == 8 ? 8 : 4,
                          &identity);
    if (identity.build_id_size == 0)
        identity.digest = digest_of(module);
    return identity;
}

cm_identity cm_identity_in_memory(const cm_elf_segment *segments, size_t count, uintptr_t bias)
{
    return segments != NULL ? identify(&(image){segments, count, NULL, bias}) : (cm_identity){0};
}

cm_identity cm_identity_of_file(const cm_elf_file *file)
{
    /* In a separate debug file, only the sections can be relied on. */
    cm_identity identity = {0};
    const cm_elf_section *section = NULL;
    for (size_t i = 0; (section = cm_elf_section_at(file, i)) != NULL; i++) {
        const uint8_t *notes = cm_elf_bytes(file, section->sh_offset, section->sh_size);
        if (section->sh_type == SHT_NOTE && notes != NULL)
            find_build_id(notes, section->sh_size, section->sh_addralign == 8 ? 8 : 4, &identity);
    }
    const cm_elf_segment *segments = cm_elf_segments(file);
    return identity.build_id_size == 0 && segments != NULL
               ? identify(&(image){segments, file->header->e_phnum, file, 0})
               : identity;
}

bool cm_identity_equals(const cm_identity *a, const cm_identity *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

bool cm_elf_open_build(cm_elf_file *file, const char *path, const cm_identity *wanted)
{
    if (!cm_elf_open(file, path))
        return false;
    cm_identity found = cm_identity_of_file(file);
    if (cm_identity_equals(wanted, &found) || cm_identity_equals(wanted, &(cm_identity){0}))
        return true;
    cm_elf_close(file);
    return false;
}
