/* Facts about the process. These work before the C library is initialised,
 * allocate nothing and leave errno alone. */
#ifndef COALMINE_OS_PROCESS_H
#define COALMINE_OS_PROCESS_H

#include <stddef.h>
#include <stdint.h>

/* Falls back on the bytes that the kernel gives every process at exec. */
void cm_os_entropy(uint64_t secrets[2]);

unsigned cm_os_processor_count(void);

/* Differs between any two threads that are alive, and may be given again once one has ended. */
uintptr_t cm_os_thread_identity(void);

/* How many mappings a process may have. */
size_t cm_os_mapping_limit(void);

/* That of `ulimit -v`, in bytes. */
size_t cm_os_address_limit(void);

/* The value of the variable whose "NAME=" is `prefix`, or NULL; always NULL in a
 * set-uid program. `environment` may be NULL. The value may lie in a mapping
 * that is never released, so ask once. */
const char *cm_os_trusted_variable(char *const *environment, const char *prefix);

#endif
