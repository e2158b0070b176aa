/* A progress bar on standard error. It appears only on a terminal, and only
 * once the work has taken long enough to notice. */
#ifndef COALMINE_CLI_COMMON_PROGRESS_H
#define COALMINE_CLI_COMMON_PROGRESS_H

#include <stdint.h>

/* A `total` of 0 means that it is unknown; then `done` counts bytes. */
void progress_show(const char *activity, uint64_t done, uint64_t total);
void progress_clear(void);

#endif
