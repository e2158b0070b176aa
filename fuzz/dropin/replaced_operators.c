/* A second copy of the layer's operators, for a program that replaces two of them. */
#include "malloc/api/entry.h"

#undef CM_SYMBOL_PREFIX
#define CM_SYMBOL_PREFIX "cm_replaced"

#include "malloc/api/operators.c" /* NOLINT(bugprone-suspicious-include) */
