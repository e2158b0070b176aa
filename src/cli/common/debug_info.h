/* DWARF, read by libdw from a file or from its separate debug file. */
#ifndef COALMINE_CLI_COMMON_DEBUG_INFO_H
#define COALMINE_CLI_COMMON_DEBUG_INFO_H

#include "report/protocol.h"

typedef struct run_debug_file run_debug_file;

/* Fills in what is known. `sources` comes with one empty place; `*files` starts as NULL. */
void run_debug_info_look_up(run_debug_file **files, const cm_code_place *place,
                            cm_source_places *sources);
void run_debug_info_close(run_debug_file *files);

#endif
