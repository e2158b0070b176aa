/* The rule that freed memory comes back: with nothing live, a bounded heap serves its first
 * large request again. One that caps its requests must serve as many as it did at first.
 * This follows rules.inc. */
enum { UNBOUNDED = 3 << 29, MOST_COPIES = 4096, MOST_FILLERS = 8192, HOLE = 96, CRUMB = 16 };
#define NO_BOUND "the heap has no bound below 1.5 GiB"

static size_t largest; /* 0 if there is nothing to ask for again. */
static size_t copies;  /* How many of that size the heap held at once. */
static size_t made_before_largest;
static size_t doubts_before_largest;
static const char *excuse; /* Why the rule could not be applied, or NULL. */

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

static void free_fillers(void *chain)
{
    while (chain != NULL) {
        void *bytes = chain;
        memcpy(&chain, bytes, sizeof chain);
        allocator.release(bytes);
    }
}

/* From above, since on the way up every success would change a heap that does not merge. */
static inline void try_largest(void)
{
    size_t size = allocator.memory != NULL ? allocator.memory_size : UNBOUNDED;
    void *chain = NULL;
    while (size >= sizeof chain && take_fillers(&chain, size, 1) == 0)
        size -= size / 8 + 1;
    largest = 0;
    if (chain == NULL)
        return;
    size_t to_no_bound = allocator.memory == NULL ? (UNBOUNDED - 1) / size + 1 : SIZE_MAX;
    size_t most = to_no_bound < MOST_COPIES ? to_no_bound : MOST_COPIES;
    copies = 1 + take_fillers(&chain, size, most - 1);
    free_fillers(chain);
    if (copies < most)
        largest = size;
    else if (copies == to_no_bound)
        excuse = NO_BOUND;
    else
        excuse = "the heap holds 4,096 or more of its largest block, and was not filled";
    made_before_largest = blocks_made;
    doubts_before_largest = blocks_in_doubt;
}

static inline void try_quarter(unsigned id)
{
    if (largest != 0)
        try_malloc(id, largest / 4);
}

/* An allocator with size classes rightly keeps freed memory for its class. It differs from one
 * that fails to merge in that it does not share it either: in a full heap, a small hole between
 * live blocks does not serve two smaller requests, or a tiny one does not serve the smallest. */
static bool shares_small_blocks(void)
{
    void *chain = NULL;
    size_t room = MOST_FILLERS - take_fillers(&chain, HOLE, 1);
    void *hole = allocator.allocate(HOLE);
    room -= take_fillers(&chain, HOLE, 1);
    void *tiny_holes[] = {allocator.allocate(2 * (size_t)CRUMB),
                          allocator.allocate(4 * (size_t)CRUMB)};
    for (size_t size = largest; size > CRUMB; size /= 2)
        room -= take_fillers(&chain, size, room);
    room -= take_fillers(&chain, CRUMB, room);
    if (hole != NULL)
        allocator.release(hole);
    bool shares = hole != NULL && room > 0 && take_fillers(&chain, CRUMB, 2) == 2;
    for (size_t i = 0; i < sizeof tiny_holes / sizeof *tiny_holes; i++) {
        if (tiny_holes[i] == NULL)
            continue;
        room -= take_fillers(&chain, sizeof chain, room);
        allocator.release(tiny_holes[i]);
        shares = shares && take_fillers(&chain, sizeof chain, 1) == 1;
    }
    free_fillers(chain);
    return shares;
}

static inline bool can_ask_again(void)
{
    for (unsigned id = 0; id < MAX_BLOCKS; id++)
        if (blocks[id].bytes != NULL)
            return false;
    return largest != 0 && blocks_in_doubt == doubts_before_largest;
}

static inline void try_largest_again(void)
{
    if (!can_ask_again())
        return;
    /* The search for the size leaves an eighth to spare. Many copies get one to spare instead. */
    size_t wanted = copies - (copies >= 8);
    void *chain = NULL;
    size_t taken = take_fillers(&chain, largest, wanted);
    free_fillers(chain);
    if (taken == wanted)
        return;
    char how_often[80] = "";
    if (copies > 1)
        snprintf(how_often, sizeof how_often, " after %zu blocks, where %zu fitted", taken, copies);
    if (blocks_made == made_before_largest)
        fail("lost-memory", "malloc(%zu) returns NULL%s, so free did not give it back", largest,
             how_often);
    else if (shares_small_blocks())
        fail("lost-memory",
             "malloc(%zu) returns NULL%s, though every block is freed: some were lost, or not "
             "merged",
             largest, how_often);
    else
        excuse = "it seems to keep memory by size class (a freed small block does not serve "
                 "smaller requests), so only reuse within a size was checked";
}
