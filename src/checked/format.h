/* What a printf format has the C library read and write: itself, each %s, and each %n. */
#ifndef COALMINE_CHECKED_FORMAT_H
#define COALMINE_CHECKED_FORMAT_H

#include "checked/text.h"

/* Leaves `arguments` as they are. It stops at a conversion that it does not know, which a program
 * may have registered. True if formatting has no side effect, and so may be done twice. */
bool cm_check_format(const char *call, const void *format, cm_unit unit, va_list arguments);

#endif
