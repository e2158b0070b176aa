/* The rule that freed memory comes back: with nothing live, a bounded heap serves its first
 * large request again. This follows rules.inc. */
enum { UNBOUNDED = 3 << 29, MOST_ROUNDS = 64, MOST_FILLERS = 8192, HOLE = 96, CRUMB = 16 };

static size_t largest; /* 0 if there is nothing to ask for again. */
static size_t made_before_largest;
static size_t doubts_before_largest;
static const char *excuse; /* Why the rule could not be applied, or NULL. */

/* From above, since on the way up every success would change a heap that does not merge. */
static inline void try_largest(void)
{
    size_t size = allocator.memory != NULL ? allocator.memory_size : UNBOUNDED;
    void *bytes = NULL;
    while (size > 0 && (bytes = allocator.allocate(size)) == NULL)
        size -= size / 8 + 1;
    if (bytes != NULL)
        allocator.release(bytes);
    largest = allocator.memory == NULL && size == UNBOUNDED ? 0 : size;
    if (largest != size)
        excuse = "the heap has no bound below 1.5 GiB";
    made_before_largest = blocks_made;
    doubts_before_largest = blocks_in_doubt;
}

static inline void try_quarter(unsigned id)
{
    if (largest != 0)
        try_malloc(id, largest / 4);
}

/* Takes blocks of one size, and chains them through their first bytes. Returns how many. */
static size_t take_fillers(void **chain, size_t size, size_t most)
{
    size_t taken = 0;
    for (void *bytes = NULL; taken < most && (bytes = allocator.allocate(size)) != NULL; taken++) {
        memcpy(bytes, chain, sizeof *chain);
        *chain = bytes;
    }
    return taken;
}

/* An allocator with size classes rightly keeps freed memory for its class. It differs from one
 * that fails to merge in that it does not split either: in a full heap, a small hole between
 * live blocks does not serve two smaller requests. */
static bool splits_small_blocks(void)
{
    void *chain = NULL;
    size_t room = MOST_FILLERS - take_fillers(&chain, HOLE, 1);
    void *hole = allocator.allocate(HOLE);
    room -= take_fillers(&chain, HOLE, 1);
    for (size_t size = largest; size > CRUMB; size /= 2)
        room -= take_fillers(&chain, size, room);
    room -= take_fillers(&chain, CRUMB, room);
    if (hole != NULL)
        allocator.release(hole);
    bool splits = hole != NULL && room > 0 && take_fillers(&chain, CRUMB, 2) == 2;
    while (chain != NULL) {
        void *bytes = chain;
        memcpy(&chain, bytes, sizeof chain);
        allocator.release(bytes);
    }
    return splits;
}

static inline bool can_ask_again(void)
{
    for (unsigned id = 0; id < MAX_BLOCKS; id++)
        if (blocks[id].bytes != NULL)
            return false;
    return largest != 0 && blocks_in_doubt == doubts_before_largest;
}

/* A heap that caps its requests may have room for several, so this goes on until an address
 * comes back. */
static inline void try_largest_again(void)
{
    uintptr_t last = 0;
    for (int round = 0; round < MOST_ROUNDS && can_ask_again(); round++) {
        void *bytes = allocator.allocate(largest);
        uintptr_t address = (uintptr_t)bytes;
        if (bytes != NULL)
            allocator.release(bytes);
        else if (blocks_made == made_before_largest)
            fail("lost-memory", "malloc(%zu) returns NULL, so free did not give it back", largest);
        else if (splits_small_blocks())
            fail("lost-memory",
                 "malloc(%zu) returns NULL, though every block is freed: some were lost, or not "
                 "merged",
                 largest);
        else
            excuse = "it keeps memory by size class, so only reuse at one size was checked";
        if (address == 0 || address == last)
            return;
        last = address;
    }
}
