/* The program and the shared objects that are loaded. Nothing here allocates. */
#ifndef COALMINE_STACK_MODULES_H
#define COALMINE_STACK_MODULES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct cm_module {
    uintptr_t begin;
    uintptr_t end;
    uintptr_t bias;                /* Added to the addresses in the file. */
    const char *name;              /* As the loader has it: empty for the program. */
    const uint8_t *eh_frame_index; /* The .eh_frame_hdr section, or NULL. */
} cm_module;

/* Takes no lock from glibc 2.35 on. */
bool cm_module_at(uintptr_t address, cm_module *module);

/* The module that is this library. False if it is linked into the program. */
bool cm_own_module(cm_module *module);

/* The dynamic loader. False in a static program. */
bool cm_loader_module(cm_module *module);

/* The file that holds `address`, and the address as that file gives it. */
bool cm_module_path(uintptr_t address, char *path, size_t capacity, uintptr_t *offset);

#endif
