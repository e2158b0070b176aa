#ifndef COALMINE_CLI_VIEW_PAGE_WRITER_H
#define COALMINE_CLI_VIEW_PAGE_WRITER_H

#include "cli/view/picture.h"

/* Writes page/page.html with its style, its script and the pictures in it. `elf` may be NULL. */
void page_write(FILE *out, const picture *pictures, size_t count, const char *elf);

#endif
