/* What tells one build of a module from another, the same in memory as in its file. */
#ifndef COALMINE_STACK_IDENTITY_H
#define COALMINE_STACK_IDENTITY_H

#include "stack/elf_file.h"

enum { CM_MAX_BUILD_ID = 64 };

/* All zeros if nothing is known. */
typedef struct cm_identity {
    uint64_t digest; /* Of the start of each read-only segment, if there is no build id. */
    uint64_t build_id_size;
    uint8_t build_id[CM_MAX_BUILD_ID];
} cm_identity;

cm_identity cm_identity_in_memory(const cm_elf_segment *segments, size_t count, uintptr_t bias);
cm_identity cm_identity_of_file(const cm_elf_file *file);

bool cm_identity_equals(const cm_identity *a, const cm_identity *b);

/* Opens `path` only if it is the build that `wanted` describes, or nothing is known of that. */
bool cm_elf_open_build(cm_elf_file *file, const char *path, const cm_identity *wanted);

#endif
