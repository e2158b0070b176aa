/* Text that is made from known values must be read as those values. A round trip alone would pass
 * a parser that is consistently wrong. Both take their choices from known/choices.h. */
#ifndef COALMINE_FUZZ_PARSERS_KNOWN_OPTIONS_H
#define COALMINE_FUZZ_PARSERS_KNOWN_OPTIONS_H

/* Options, in range or not, in any spelling: their values, messages and listing. */
void fuzz_check_known_options(void);

/* A C++ name. Its symbol must match the rules that name it. */
void fuzz_check_known_name(void);

#endif
