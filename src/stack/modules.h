/* The program and the shared objects that are loaded. Nothing here allocates. */
#ifndef COALMINE_STACK_MODULES_H
#define COALMINE_STACK_MODULES_H

#include "stack/elf_file.h"

typedef struct cm_module {
    uintptr_t begin;
    uintptr_t end;
    uintptr_t bias;                 /* Added to the addresses in the file. */
    const char *name;               /* As the loader has it: empty for the program. */
    const uint8_t *eh_frame_index;  /* The .eh_frame_hdr section, or NULL. */
    const uint8_t *eh_frame;        /* Known only for a program that has no index. */
    const cm_elf_segment *segments; /* NULL if they are not in memory. */
    size_t segment_count;
} cm_module;

/* Not just between its ends: the kernel leaves the gaps in a program or a loader unmapped, and a
 * library may have been put there. Its `segments` must be in memory. */
bool cm_module_holds(const cm_module *module, uintptr_t address);

/* For start-up. It reads the program's file if that has no .eh_frame_hdr. */
void cm_modules_start(void);

/* Visits every module until `visit` returns false. Takes the loader's lock. */
void cm_modules_visit(bool (*visit)(const cm_module *module, void *context), void *context);

/* Takes no lock from glibc 2.35 on. */
bool cm_module_at(uintptr_t address, cm_module *module);

/* Where this library's code lies, as a module of its own or inside the program. */
bool cm_own_code(uintptr_t *begin, uintptr_t *end);

/* The same for the dynamic loader. False unless it is one that unloads modules. */
bool cm_loader_code(uintptr_t *begin, uintptr_t *end);

/* The file that holds `address`, and the address as that file gives it. */
bool cm_module_path(uintptr_t address, char *path, size_t capacity, uintptr_t *offset);

#endif
