/* Text that is made from known values must be read as those values. A round trip alone would pass
 * a parser that is consistently wrong. */
#ifndef COALMINE_FUZZ_PARSERS_KNOWN_VALUES_H
#define COALMINE_FUZZ_PARSERS_KNOWN_VALUES_H

#include <stddef.h>
#include <stdint.h>

/* Every four bytes choose an option, its value and how that is spelled. */
void fuzz_check_known_options(const uint8_t *data, size_t size);

/* Every run of letters is a part of a C++ name. Its symbol must match the rules that name it. */
void fuzz_check_known_name(const uint8_t *data, size_t size);

#endif
