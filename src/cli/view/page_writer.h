#ifndef COALMINE_CLI_VIEW_PAGE_WRITER_H
#define COALMINE_CLI_VIEW_PAGE_WRITER_H

#include "cli/common/log_file.h"
#include "cli/view/picture.h"

/* Writes page/page.html with its style, its script and the pictures in it. */
void page_write(FILE *out, const picture *pictures, size_t count, const log_choice *choice);

#endif
