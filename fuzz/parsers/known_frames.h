/* Call frame information and stacks that are written from known values, and must read back so.
 * Both take their choices from known/choices.h. */
#ifndef COALMINE_FUZZ_PARSERS_KNOWN_FRAMES_H
#define COALMINE_FUZZ_PARSERS_KNOWN_FRAMES_H

void fuzz_check_known_tables(void);
void fuzz_check_known_stack(void);

#endif
