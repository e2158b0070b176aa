/* Who holds which lock, as seen from outside the drop-in. Two holders of one are a finding. */
#ifndef COALMINE_FUZZ_DROPIN_THREADS_HELD_LOCKS_H
#define COALMINE_FUZZ_DROPIN_THREADS_HELD_LOCKS_H

#include <stdbool.h>

void held_locks_forget(void);
bool held_by_other_threads(void);

/* glibc's lock on its list of streams. stdio allocates with it held, and fork takes it after the
 * handlers. A thread may take it again. */
void held_streams_lock(void);
void held_streams_unlock(void);

#endif
