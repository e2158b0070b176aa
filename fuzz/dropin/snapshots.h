#ifndef COALMINE_FUZZ_DROPIN_SNAPSHOTS_H
#define COALMINE_FUZZ_DROPIN_SNAPSHOTS_H

/* For just before the exit, once the slots are the roots. */
void dropin_check_snapshots(void);

#endif
