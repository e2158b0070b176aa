/* Patterns in which `*` stands for any text. fnmatch needs a locale, and may allocate. */
#ifndef COALMINE_OPTIONS_WILDCARD_H
#define COALMINE_OPTIONS_WILDCARD_H

#include "text/scan.h"

/* The pattern may match anywhere in `name`, unless it is tied to the start or the end. */
bool cm_wildcard_match(cm_span pattern, const char *name, bool from_start, bool to_end);

/* Whether one of the patterns, which have commas between them, matches all of `name`. */
bool cm_wildcard_list_match(const char *patterns, const char *name);

#endif
