#ifndef COALMINE_CLI_VIEW_SITE_WRITER_H
#define COALMINE_CLI_VIEW_SITE_WRITER_H

#include "cli/common/log_names.h"

#include <stdio.h>

/* Writes the catalog's sites as JSON, of the type Catalog in page/data.js. */
void sites_write(FILE *out, log_names *names);

#endif
