/* Tells threads apart in reports. */
#ifndef COALMINE_OS_THREAD_NAMES_H
#define COALMINE_OS_THREAD_NAMES_H

#include <pthread.h>
#include <stdint.h>

enum { CM_THREAD_NAME_CAPACITY = 16 };

/* The kernel's id of a thread, or 0 if it has ended. No system call: the C library knows it, and
 * the kernel defines a thread's clock as the complement of the id above three bits of type. */
static inline uint32_t cm_thread_id(pthread_t thread)
{
    clockid_t clock = 0;
    return pthread_getcpuclockid(thread, &clock) == 0 ? ~(uint32_t)clock >> 3 : 0;
}

/* Keeps a name for when the thread has ended. Later threads may push it out. The drop-in exports
 * this to libcoalmine-watch, which hears of names. */
__attribute__((visibility("default"))) void cm_malloc_name_thread(uint32_t id, const char *name);

/* Empty if the name is not known. */
void cm_thread_name(uint32_t id, char name[CM_THREAD_NAME_CAPACITY]);

#endif
