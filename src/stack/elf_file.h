/* Looks into an ELF file without allocating. Nothing in the file is trusted. */
#ifndef COALMINE_STACK_ELF_FILE_H
#define COALMINE_STACK_ELF_FILE_H

#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef ElfW(Ehdr) cm_elf_header;
typedef ElfW(Phdr) cm_elf_segment;
typedef ElfW(Shdr) cm_elf_section;
typedef ElfW(Sym) cm_elf_symbol;

typedef struct cm_elf_file {
    const cm_elf_header *header;
    size_t size;
} cm_elf_file;

/* False if the file cannot be read or is not ELF. A file of another word size
 * opens, and seems to have nothing in it. */
bool cm_elf_open(cm_elf_file *file, const char *path);
void cm_elf_close(cm_elf_file *file);

/* These give NULL for what does not lie in the file. */
const void *cm_elf_bytes(const cm_elf_file *file, size_t offset, size_t size);
const cm_elf_section *cm_elf_section_at(const cm_elf_file *file, size_t index);
const cm_elf_section *cm_elf_find_section(const cm_elf_file *file, const char *name);
const cm_elf_segment *cm_elf_segments(const cm_elf_file *file);

bool cm_elf_has_segment(const cm_elf_file *file, uint32_t type);
bool cm_elf_has_section(const cm_elf_file *file, const char *name);

/* Each returns the first name that is accepted, or NULL. */
const char *cm_elf_find_symbol(const cm_elf_file *file,
                               bool (*accept)(const cm_elf_symbol *symbol, const char *name,
                                              const void *wanted),
                               const void *wanted);
const char *cm_elf_find_needed(const cm_elf_file *file, const char *prefix);

/* The function that covers `address`, an address as the file gives it. */
const char *cm_elf_function_at(const cm_elf_file *file, uintptr_t address);

#endif
