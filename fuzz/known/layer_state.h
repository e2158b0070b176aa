/* Zeroes the drop-in's globals, so that no input depends on the one before it. */
#ifndef COALMINE_FUZZ_KNOWN_LAYER_STATE_H
#define COALMINE_FUZZ_KNOWN_LAYER_STATE_H

#include <string.h>

extern char layer_globals_begin[] __asm__("__start_coalmine_state");
extern char layer_globals_end[] __asm__("__stop_coalmine_state");

static inline void fuzz_clear_layer_state(void)
{
    memset(layer_globals_begin, 0, (size_t)(layer_globals_end - layer_globals_begin));
}

#endif
