#ifndef COALMINE_CLI_SHELL_BLAME_H
#define COALMINE_CLI_SHELL_BLAME_H

#include "cli/shell/sandbox.h"

/* The heap blames a changed header on its own block. If the damage is the far end of an earlier
 * block's overflow, this returns that overflow instead; else `*fault`. Safe in a fault handler. */
cm_fault shell_blame(const shell_sandbox *sandbox, const cm_fault *fault);

#endif
