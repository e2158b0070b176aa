/* Runs the program so that, seen from outside, the command is the program. */
#ifndef COALMINE_CLI_COMMON_CHILD_H
#define COALMINE_CLI_COMMON_CHILD_H

#include <stdbool.h>

/* Waits for one piece of the command's own work, and does it. Returns false instead if
 * `interrupt`, a descriptor, has something to read, or if it is -1 and no work is waiting. */
typedef bool run_step(void *context, int interrupt);

/* Passes signals on and takes steps until the program ends; `*status` is then as from
 * waitpid. Returns 0, or prints why it could not start and returns the exit status. */
int run_child(const char *path, char *const *command, run_step *step, void *context, int *status);

/* Why run_child lost sight of a descendant, or NULL. It has printed a warning already. */
const char *run_child_missed(void);

/* Dies of the signal that the program died of, or returns its exit status. */
int run_mirror_status(int status);

#endif
