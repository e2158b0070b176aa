/* Reading memory that belongs to someone else. */
#ifndef COALMINE_OS_PROBE_H
#define COALMINE_OS_PROBE_H

#include <stdbool.h>
#include <stdint.h>

/* No system has smaller pages. */
enum { CM_PROBE_STEP = 4096 };

/* Asks the kernel, with one system call for each CM_PROBE_STEP bytes. Keeps errno. */
bool cm_is_readable(uintptr_t begin, uintptr_t end);

/* Stacks, seals and freed blocks are poisoned in sanitizer builds. */
#ifdef __clang__
#define CM_UNSANITIZED __attribute__((no_sanitize("address", "thread", "memory")))
#else
#define CM_UNSANITIZED __attribute__((no_sanitize_address, no_sanitize_thread))
#endif

CM_UNSANITIZED static inline unsigned char cm_peek_byte(uintptr_t address)
{
    return *(const volatile unsigned char *)address;
}

CM_UNSANITIZED static inline uintptr_t cm_peek_word(uintptr_t address)
{
    typedef uintptr_t any_word __attribute__((may_alias, aligned(1)));
    return *(const any_word *)address;
}

#endif
