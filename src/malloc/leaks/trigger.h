/* Lists the live blocks and the leaks whenever `snapshot_signal` arrives. */
#ifndef COALMINE_MALLOC_LEAKS_TRIGGER_H
#define COALMINE_MALLOC_LEAKS_TRIGGER_H

/* Does nothing unless the option is set. */
void cm_trigger_start(void);

#endif
