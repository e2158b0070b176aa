/* The rules that every allocator keeps. Each try_ function makes one call and checks it.
 * Blocks have numbers; a call on one that was never made is skipped.
 *
 * What includes this defines `allocator`, and `fail`, which may return from a skipped check. */
enum { MAX_BLOCKS = 515, WRITTEN_END = 4096 };

static struct block {
    unsigned char *bytes;
    size_t size;
} blocks[MAX_BLOCKS];
static size_t blocks_made;
static size_t blocks_in_doubt; /* Perhaps freed, perhaps not: see try_realloc. */

/* Only both ends of a long block are used, which keeps large sizes quick. */
static size_t next_offset(size_t offset, size_t size)
{
    return offset + 1 == WRITTEN_END && size / 2 > WRITTEN_END ? size - WRITTEN_END : offset + 1;
}

static unsigned char content_of(unsigned id, size_t offset)
{
    return (unsigned char)(1 + ((size_t)id * 37 + offset) % 251);
}

static void check_contents(const char *check, unsigned id, const unsigned char *bytes, size_t kept)
{
    for (size_t at = 0; at < kept; at = next_offset(at, blocks[id].size)) {
        if (bytes[at] != content_of(id, at))
            fail(check, "byte %zu of p%u is 0x%02x, but 0x%02x was written there", at, id,
                 bytes[at], content_of(id, at));
    }
}

/* C asks only for the alignment of the types that fit in the block. */
static size_t alignment_for(size_t size)
{
    size_t alignment = allocator.alignment != 0 ? allocator.alignment : _Alignof(max_align_t);
    while (alignment > 1 && alignment > size)
        alignment /= 2;
    return alignment;
}

static void check_place(unsigned id, const void *bytes, size_t size, size_t alignment)
{
    uintptr_t start = (uintptr_t)bytes;
    size_t into_memory = start - (uintptr_t)allocator.memory;
    if (size > PTRDIFF_MAX || (uint64_t)size >> 60 != 0 ||
        (allocator.memory != NULL && size > allocator.memory_size))
        fail("size-overflow", "p%u is not NULL, though no block can be that large", id);
    if (start % alignment != 0)
        fail("alignment", "p%u is %p, which is no multiple of %zu", id, bytes, alignment);
    if (allocator.memory != NULL &&
        (into_memory > allocator.memory_size || size > allocator.memory_size - into_memory))
        fail("outside-buffer", "p%u, of size %zu at %p, is not inside the buffer", id, size, bytes);
    for (unsigned other = 0; other < MAX_BLOCKS; other++) {
        uintptr_t its_start = (uintptr_t)blocks[other].bytes;
        if (other != id && its_start != 0 &&
            (start == its_start || start - its_start < blocks[other].size ||
             its_start - start < size))
            fail("overlap", "p%u, of size %zu at %p, overlaps p%u, of size %zu at %p", id, size,
                 bytes, other, blocks[other].size, (void *)blocks[other].bytes);
    }
}

static void fill(unsigned id, unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < size; at = next_offset(at, size))
        bytes[at] = content_of(id, at);
    blocks[id] = (struct block){bytes, size};
    blocks_made++;
}

static void adopt(unsigned id, void *bytes, size_t size, size_t alignment)
{
    if (bytes != NULL) {
        check_place(id, bytes, size, alignment);
        fill(id, bytes, size);
    }
}

static inline void try_malloc(unsigned id, size_t size)
{
    adopt(id, allocator.allocate(size), size, alignment_for(size));
}

static inline void try_aligned_alloc(unsigned id, size_t alignment, size_t size)
{
    adopt(id, allocator.allocate_aligned(alignment, size), size, alignment);
}

static inline void try_posix_memalign(unsigned id, size_t alignment, size_t size)
{
    void *bytes = NULL;
    if (allocator.allocate_aligned_at(&bytes, alignment, size) == 0)
        adopt(id, bytes, size, alignment);
}

static inline void try_calloc(unsigned id, size_t count, size_t each)
{
    unsigned char *bytes = allocator.allocate_zeroed(count, each);
    size_t size = each != 0 && count > SIZE_MAX / each ? SIZE_MAX : count * each;
    if (bytes == NULL)
        return;
    check_place(id, bytes, size, alignment_for(size));
    for (size_t at = 0; at < size; at = next_offset(at, size)) {
        if (bytes[at] != 0)
            fail("calloc-not-zero", "byte %zu of p%u is 0x%02x", at, id, bytes[at]);
    }
    fill(id, bytes, size);
}

static inline void try_realloc(unsigned id, size_t size)
{
    struct block old = blocks[id];
    if (old.bytes == NULL)
        return;
    check_contents("lost-contents", id, old.bytes, old.size);
    unsigned char *bytes = allocator.reallocate(old.bytes, size);
    if (bytes == NULL && size == 0) {
        /* C leaves it to the allocator whether that freed the block. */
        blocks[id] = (struct block){NULL, 0};
        blocks_in_doubt++;
        return;
    }
    if (bytes == NULL) {
        check_contents("realloc-damage", id, old.bytes, old.size);
        return;
    }
    check_place(id, bytes, size, alignment_for(size));
    check_contents("realloc-damage", id, bytes, size < old.size ? size : old.size);
    fill(id, bytes, size);
}

static inline void try_realloc_null(unsigned id, size_t size)
{
    adopt(id, allocator.reallocate(NULL, size), size, alignment_for(size));
}

static inline void try_free_null(void)
{
    allocator.release(NULL);
}

static inline void try_free(unsigned id)
{
    struct block old = blocks[id];
    check_contents("lost-contents", id, old.bytes, old.size);
    blocks[id] = (struct block){NULL, 0};
    if (old.bytes != NULL)
        allocator.release(old.bytes);
}
