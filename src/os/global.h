/* The allocator's mutable globals all start as zeros and share one section, so that they can be
 * told from the program's. */
#ifndef COALMINE_OS_GLOBAL_H
#define COALMINE_OS_GLOBAL_H

#define CM_GLOBAL __attribute__((section("coalmine_state")))

#endif
