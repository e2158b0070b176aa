/* Files in memory, and a count that shows whether the code under test has left one open. */
#ifndef COALMINE_FUZZ_KNOWN_DESCRIPTORS_H
#define COALMINE_FUZZ_KNOWN_DESCRIPTORS_H

#include <stddef.h>

/* Writes to it go to its end. */
int fuzz_file_with(const void *bytes, size_t size);

/* As `open` would give such a file: at its start, under the lowest free number. */
int fuzz_open_as_if(const char *contents, size_t size);

/* Empties the file. The text lasts until the next call. */
const char *fuzz_take_contents(int file);

/* Valid until the next call. */
const char *fuzz_path_of(int file);

size_t fuzz_open_descriptors(void);

/* A daemon closes stdin, and then the next descriptor is 0. That must be closed again by the second
 * call. The harness moves its own out of the way with the third. */
void fuzz_give_up_stdin(void);
void fuzz_take_back_stdin(void);
int fuzz_above_standard(int descriptor);

#endif
