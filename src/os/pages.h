/* Address space. Every size and address is a multiple of the page size, and no function changes
 * errno. "Closed" pages fault on any access.
 *
 * What a failure leaves behind, from Linux 4.18 on:
 *
 *   mmap, munmap         Nothing has changed. (MAP_FIXED unmaps before it charges for writable
 *                        memory, so it is used only for closed pages.)
 *   mprotect, madvise    They go through a range mapping by mapping, so a first part may be done.
 *   mremap               Nothing has changed, if it was to grow at a place of the kernel's choice.
 *                        With MREMAP_FIXED, older kernels unmap the target and the source's tail
 *                        before they fail, so that flag is never used.
 *
 * OpenSSH's sandbox kills for MREMAP_FIXED too, and for MAP_NORESERVE. */
#ifndef COALMINE_OS_PAGES_H
#define COALMINE_OS_PAGES_H

#include <stdbool.h>
#include <stddef.h>

size_t cm_os_page_size(void);

/* Closed address space, or NULL. */
char *cm_os_reserve(size_t size);

/* Reserves exactly this range, unless any of it is mapped. */
bool cm_os_reserve_at(char *start, size_t size);

/* Zeroed, open pages between two closed ones, or NULL; and their release. */
void *cm_os_map_fenced(size_t size);
void cm_os_unmap_fenced(void *start, size_t size);

/* Whether that much open memory could be had now. */
bool cm_os_could_map(size_t size);

bool cm_os_open(char *start, size_t size);
bool cm_os_close(char *start, size_t size);
bool cm_os_make_read_only(void *start, size_t size);
void cm_os_unmap(char *start, size_t size);

/* Gives the memory back; the pages keep their protection and read as zeros. Fails if any is
 * locked. */
bool cm_os_discard(char *start, size_t size);

/* Replaces the pages by closed ones, which also ends every lock and advice on them. */
bool cm_os_discard_and_close(char *start, size_t size);

/* Grows the pages, which keep their protection. If they move, they leave a hole. NULL if there is
 * no room, or if they are split. */
char *cm_os_grow(char *start, size_t size, size_t new_size);

/* Whether the pages differ in protection, advice or lock, as when a program has changed some. The
 * page after them must be mapped. */
bool cm_os_is_split(char *start, size_t size);

/* Of a page that has no contents yet, and is locked only if mlockall has asked for that. */
bool cm_os_is_locked(char *page);

/* Undoes what a program may have asked of madvise about forks and core dumps. */
void cm_os_forget_advice(char *start, size_t size);
void cm_os_unlock_pages(char *start, size_t size);

void cm_os_advise_huge(char *start, size_t size, bool huge);

/* Guard markers (Linux 6.13) close open pages without splitting their mapping, and discard them.
 * They cannot be put on locked pages, and a sandbox may refuse both calls. */
bool cm_os_mark_closed(char *start, size_t size);
bool cm_os_unmark(char *start, size_t size);

#endif
