/* The rule that a heap does not wear out: the same work, with everything freed after it, leaves as
 * much room as the last time. A large heap hides small losses from reclaim.inc, and size classes
 * hide any, so this fills the heap to the last block of one size. It follows reclaim.inc. */
enum { BATCH = 64, ROUNDS = 64, WORK_ALIGNMENT = 64 };

/* Makes, resizes and frees blocks, with the functions that there are. Returns how many it got. */
static size_t work_with(size_t size)
{
    size_t served = 0;
    for (size_t turn = 0; turn < BATCH; turn++) {
        void *made[3] = {allocator.allocate(size)};
        made[1] = allocator.allocate_zeroed != NULL ? allocator.allocate_zeroed(1, size)
                                                    : allocator.allocate(size);
        if (allocator.allocate_aligned != NULL)
            made[2] = allocator.allocate_aligned(WORK_ALIGNMENT,
                                                 (size / WORK_ALIGNMENT + 1) * WORK_ALIGNMENT);
        for (size_t times = 2; times > 0 && made[0] != NULL && allocator.reallocate != NULL;
             times--) {
            void *resized = allocator.reallocate(made[0], times * size);
            made[0] = resized != NULL ? resized : made[0];
        }
        for (size_t i = 0; i < sizeof made / sizeof *made; i++) {
            served += made[i] != NULL;
            if (made[i] != NULL)
                allocator.release(made[i]);
        }
    }
    return served;
}

/* Takes all that there is, in blocks of `least` bytes or more. False if there is no end to it. */
static bool fill_heap(void **chain, size_t least, size_t *bytes)
{
    size_t bound = allocator.memory != NULL ? allocator.memory_size + 1 : UNBOUNDED;
    size_t room = MOST_FILLERS;
    for (size_t size = bound; size >= least; size /= 2) {
        for (; room > 0 && *bytes < bound && take_fillers(chain, size, 1) == 1; room--)
            *bytes += size;
    }
    if (room == 0 || *bytes >= bound)
        excuse = room == 0 ? "the heap holds 8,192 blocks or more, and was not filled" : NO_BOUND;
    return room > 0 && *bytes < bound;
}

/* The batch stays live while anything else is asked for, so no other size class can take its
 * place. A sound heap loses room while its caches fill, which takes glibc up to 17 rounds. */
static inline void try_rounds(size_t size)
{
    size_t first_room = 0;
    size_t last_room = SIZE_MAX;
    size_t first_served = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        void *chain = NULL;
        size_t room = size < sizeof chain ? 0 : size * take_fillers(&chain, size, BATCH);
        if (room == 0) {
            if (round > 0)
                fail("lost-memory",
                     "malloc(%zu) returns NULL, though every block of that size is freed", size);
            return;
        }
        size_t served = work_with(size);
        bool is_full = fill_heap(&chain, size, &room);
        if (is_full)
            work_with(size);
        free_fillers(chain);
        if (round == 0) {
            first_room = room;
            first_served = served;
        }
        if (is_full && room >= last_room && served < first_served)
            excuse = "it seems to keep memory by size class (calls that succeeded fail in a later "
                     "round), so a small leak could be missed";
        if (!is_full || room >= last_room)
            return;
        last_room = room;
    }
    fail("lost-memory",
         "each of %d rounds left less room, though every block was freed: %zu bytes at first, then "
         "%zu",
         ROUNDS, first_room, last_room);
}
