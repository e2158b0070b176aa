/* The reporter's end of the line to `coalmine run`. `address` is the `supervisor` option. */
#ifndef COALMINE_REPORT_SUPERVISOR_H
#define COALMINE_REPORT_SUPERVISOR_H

#include "report/protocol.h"

/* The connection, or -1 if `address` is empty or nobody answers. The caller closes
 * both it and `*lent_stderr`, which is -1 if none came. */
int cm_supervisor_connect(const char *address, cm_run_event event, int *lent_stderr);

/* Both return false if the connection fails, which is then closed and set to -1. */
bool cm_supervisor_resolve(int *connection, const cm_code_place *place, cm_source_places *sources);
bool cm_supervisor_submit(int *connection, const cm_run_finding *finding, bool *is_new);

#endif
