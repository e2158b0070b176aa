/* Remembers every module that a stack has passed through, so that a frame can be named after its
 * module is unloaded, or another has taken its place. No lock, and no call to malloc. */
#ifndef COALMINE_STACK_MODULE_LOG_H
#define COALMINE_STACK_MODULE_LOG_H

#include "stack/identity.h"
#include "stack/modules.h"

enum { CM_MODULE_NUMBER_BITS = 12, CM_FRAME_ADDRESS_BITS = 48 };

/* A return address, and above it the number of its module: 0 for none. */
typedef uint64_t cm_frame;

typedef struct cm_logged_module {
    cm_module module; /* Of its pointers, only `name` outlives the module. */
    cm_identity identity;
    unsigned number;
} cm_logged_module;

static inline uintptr_t cm_frame_address(cm_frame frame)
{
    return (uintptr_t)(frame & ((UINT64_C(1) << CM_FRAME_ADDRESS_BITS) - 1));
}

/* For start-up. What is loaded then is never unloaded, so the loader is not asked of it again. */
void cm_module_log_start(void);

/* As cm_module_at, and gives the module's number, or 0 if the log is full. `epoch` changes
 * whenever a module may have come or gone. */
bool cm_module_log_find(uintptr_t address, uint64_t epoch, cm_module *module, unsigned *number);

/* NULL if the frame is in no module. */
const cm_logged_module *cm_module_of_frame(cm_frame frame);

/* The module's file. `*path` is left as it was loaded if that cannot be found. */
void cm_logged_module_path(const cm_logged_module *logged, char *path, size_t capacity);

#endif
