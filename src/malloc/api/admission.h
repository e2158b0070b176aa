/* The options that refuse requests: `limit` and `fail_rate`. */
#ifndef COALMINE_MALLOC_API_ADMISSION_H
#define COALMINE_MALLOC_API_ADMISSION_H

#include <stdbool.h>
#include <stddef.h>

/* Whether a request may have `size` more bytes; if so, they are charged. */
bool cm_admit(size_t size);
void cm_refund(size_t size);

#endif
