/* A log's sites as a heap profile, in the format of pprof's profile.proto. */
#ifndef COALMINE_CLI_REPLAY_PPROF_H
#define COALMINE_CLI_REPLAY_PPROF_H

#include "cli/replay/sites.h"

#include <stdio.h>

/* Functions and lines are included, so pprof needs none of the program's files. */
void pprof_write(FILE *stream, log_names *names, const site_amounts *amounts);

#endif
