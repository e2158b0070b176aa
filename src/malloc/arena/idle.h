/* How much idle memory the arenas keep, all together.
 *
 * An arena's excess is its idle bytes, less an eighth of those in use. The sum of all has one
 * allowance. Memory that was given back and then needed again raises it, so that a program that
 * fills and empties its heap in cycles does not fault it in every time. There is no background
 * thread: whoever takes the sum past the allowance trims, and begins with arenas that lie unused.
 */
#ifndef COALMINE_MALLOC_ARENA_IDLE_H
#define COALMINE_MALLOC_ARENA_IDLE_H

#include "malloc/arena/arena.h"

/* These need the arena's lock. The second says whether to call cm_idle_return_excess. */
void cm_idle_note_taking(cm_arena *arena);
bool cm_idle_note_giving(cm_arena *arena);

/* The rest need a lane, and no arena's lock. */
void cm_idle_return_excess(cm_arena *giver);

/* Returns how many bytes went back. */
size_t cm_idle_return_all(cm_arena *arena);

/* Gives back up to `size` bytes, but not those that the program has proved to need again. */
void cm_idle_make_way(cm_arena *arena, size_t size);

/* The bytes that the arena has touched for the first time, once they are worth a look; else 0. */
size_t cm_idle_collect_growth(cm_arena *arena);

/* The sum of the arenas' `counted_excess`. */
ptrdiff_t cm_idle_total_excess(void);

#endif
