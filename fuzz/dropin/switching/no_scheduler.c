/* Part of the drop-in's test build. A program that has a scheduler overrides it. */
#include "switch_points.h"

__attribute__((weak)) void fuzz_switch_point(enum fuzz_point point)
{
    (void)point;
}
