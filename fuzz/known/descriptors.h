/* Files in memory, and a count that shows whether the code under test has left one open. */
#ifndef COALMINE_FUZZ_KNOWN_DESCRIPTORS_H
#define COALMINE_FUZZ_KNOWN_DESCRIPTORS_H

#include <stddef.h>

/* Writes to it go to its end. */
int fuzz_file_with(const void *bytes, size_t size);

/* Empties the file. The text lasts until the next call. */
const char *fuzz_take_contents(int file);

/* Valid until the next call. */
const char *fuzz_path_of(int file);

size_t fuzz_open_descriptors(void);

#endif
