/* Coalmine: a hardened first-fit heap that lives in memory you give it.
 *
 *     static char memory[64 * 1024];
 *     cm_heap *heap = cm_heap_init(memory, sizeof memory, NULL);
 *     char *name = cm_alloc(heap, 12);
 *     cm_free(heap, name);
 *
 * The heap has no global state and needs only memset, memcpy and memmove.
 *
 * Words. A heap owns one or more regions. A region's usable bytes are cut into
 * granules of CM_GRANULE bytes. A block is one allocation: a header of
 * CM_HEADER_SIZE bytes, the bytes that were asked for, and a tail canary that
 * fills the rest of its last granule with bytes of 0x80 or more. Header and tail
 * are its seals. In a heap with an owner callback, CM_OWNER_SIZE more bytes come
 * before the header. A run is a stretch of free granules that is as long as it
 * can be, within one region.
 *
 * Placement is part of the contract:
 *  1. A block of `size` bytes needs size + CM_HEADER_SIZE + 1 bytes, rounded up
 *     to granules, and CM_OWNER_SIZE more if it has an owner. Size zero is no
 *     exception: it gets a block of its own.
 *  2. Runs are ordered by address, across all regions. The fit policy picks one
 *     that is long enough; on a tie, the lowest. The block takes its low end.
 *  3. An alignment above CM_GRANULE asks the policy for a run of
 *     need + alignment - CM_GRANULE bytes. The block takes the lowest aligned
 *     place in it, and what is left on either side stays free.
 *  4. If no run fits, the quarantine is flushed and the search repeated. Then
 *     the grow callback is called, again and again while it adds memory and no
 *     run fits. Then the request fails.
 *  5. A request whose arithmetic overflows, whose alignment is no power of two,
 *     or whose run would be longer than CM_MAX_REGION_GRANULES granules or than
 *     PTRDIFF_MAX bytes fails at once.
 *  6. Freed granules merge with the runs on both sides.
 */
#ifndef COALMINE_COALMINE_H
#define COALMINE_COALMINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CM_VERSION "0.1.0"

#if SIZE_MAX < UINT32_MAX || __SIZEOF_INT__ == 2
#error "Coalmine needs a 32-bit or 64-bit processor; 8-bit and 16-bit targets are not supported"
#endif

/* Every block is aligned to CM_GRANULE, which is by default enough for max_align_t.
 * Where 8 is enough for what you store, as on 32-bit RISC-V without long double,
 * compile the heap and its callers with -DCM_GRANULE=8. */
#if !defined(CM_GRANULE) && defined(__arm__)
#define CM_GRANULE 8
#elif !defined(CM_GRANULE)
#define CM_GRANULE 16
#elif CM_GRANULE != 8 && CM_GRANULE != 16
#error "CM_GRANULE must be 8 or 16"
#endif
#define CM_HEADER_SIZE 8
#if UINTPTR_MAX > UINT32_MAX
#define CM_OWNER_SIZE 16
#else
#define CM_OWNER_SIZE CM_GRANULE
#endif

/* Where flash is short, compile the heap with -DCM_NO_QUARANTINE, -DCM_NO_OWNERS,
 * -DCM_NO_EVENTS or -DCM_NO_FIT_POLICIES, which leaves only first fit. The seals stay.
 * cm_heap_init and cm_set_fit refuse what was left out. */

/* Memory for more granules than this (16 GiB) must be given as several regions. */
#define CM_MAX_REGION_GRANULES 0x3FFFFFFFU

typedef struct cm_heap cm_heap;

/* ---- Faults --------------------------------------------------------------
 *
 * Every call that takes a block checks it first, in this order:
 *
 *   the pointer is...                       cm_free, cm_realloc  other calls
 *   a block with a changed header           UNDERFLOW            UNDERFLOW
 *   a quarantined or retired block          DOUBLE_FREE          USE_AFTER_FREE
 *   a block with a changed tail             OVERFLOW             OVERFLOW
 *   a freed block whose header's granule has
 *     not been part of a block since        DOUBLE_FREE          USE_AFTER_FREE
 *   anything else but a block               INVALID_FREE         INVALID_POINTER
 *
 * A stale pointer to an address where a new block starts is that new block.
 * A header is tied to its address, not to a time: one that is put back over a
 * later block of the same length at the same address is not seen as changed.
 *
 * A change to the owner's bytes counts as a changed header. A wipe limit can
 * leave a freed header in place, and so a stale pointer known, for longer.
 *
 * A block that leaves the quarantine is checked too: a changed header is an
 * UNDERFLOW, and a change to any other byte within the wipe limit is a
 * WRITE_AFTER_FREE.
 */
typedef enum cm_fault_kind {
    CM_FAULT_DOUBLE_FREE = 1,
    CM_FAULT_INVALID_FREE,
    CM_FAULT_OVERFLOW,
    CM_FAULT_UNDERFLOW,
    CM_FAULT_WRITE_AFTER_FREE,
    CM_FAULT_USE_AFTER_FREE,
    CM_FAULT_INVALID_POINTER,
    CM_FAULT_CORRUPT_INDEX /* Found only by the checking calls. */
} cm_fault_kind;

typedef struct cm_fault {
    cm_fault_kind kind;
    /* The bad pointer, or the first changed byte. If more than one byte of a
     * header changed, some byte of that header. If only the owner's bytes
     * changed, the first of them all. */
    const void *address;
    /* The block concerned, or NULL. A bad pointer names the block whose
     * granules it points into. */
    const void *block;
    /* The size that `block` was asked with, or 0 without a block. If more than
     * one byte of its header changed, some size that fits its granules. A block
     * that is a run again reports no more than 64 MiB - 2 * CM_GRANULE. */
    size_t size;
    /* The owner of `block`; 0 if it has none, or if the owner's bytes changed. */
    uintptr_t owner;
} cm_fault;

/* "double-free", "heap-overflow" and so on. */
const char *cm_fault_name(cm_fault_kind kind);

/* Words a fault as one line, without a line break:
 *
 *     heap-overflow at 0x20000418, offset 8 in block 0x20000410 of 8 bytes, owner 0x2a
 *
 * Like snprintf, it cuts the text to `capacity` with its terminator, and returns
 * the whole length. CM_FAULT_TEXT_SIZE is always enough. */
size_t cm_fault_text(const cm_fault *fault, char *text, size_t capacity);
#define CM_FAULT_TEXT_SIZE 160

/* ---- Configuration ------------------------------------------------------- */

typedef enum cm_fit {
    CM_FIT_FIRST, /* The lowest run that fits. */
    CM_FIT_BEST,  /* The shortest run that fits. Visits the runs one by one. */
    CM_FIT_WORST, /* The longest run. */
    CM_FIT_CUSTOM /* The run that a cm_fit_score rates lowest. Visits them too. */
} cm_fit;

/* Rates a run of `run_size` bytes for a block that needs `need` of them. It sees
 * only runs that are long enough, in address order. The lowest score wins, 0
 * ends the search, and CM_FIT_REJECT rules the run out. */
typedef size_t cm_fit_score(const void *run, size_t run_size, size_t need, void *context);
#define CM_FIT_REJECT SIZE_MAX

typedef enum cm_event_kind {
    CM_EVENT_ALLOC = 1, /* `block` is NULL if the request failed. */
    CM_EVENT_REALLOC,   /* Likewise. `old_block` is the argument. */
    CM_EVENT_FREE,      /* Also for cm_sweep, and for cm_realloc to size 0. */
    CM_EVENT_GROW       /* The heap was given `size` bytes at `block`. */
} cm_event_kind;

typedef struct cm_event {
    cm_event_kind kind;
    const void *block;
    const void *old_block;
    size_t size;      /* As asked for; SIZE_MAX if count * size overflowed. */
    uintptr_t owner;  /* Of the block, or of the request that failed; else 0. */
    size_t alignment; /* As asked for, if that is above CM_GRANULE; else 0. */
    const cm_heap *heap;
} cm_event;

/* Zero means the default in every field. Initialise it with designators or
 * with {0}, so that your code still works when fields are added.
 *
 * `grow` runs without the lock. Every other callback in this header runs with
 * the lock held and must not call the heap, but for cm_walk_unlocked and
 * cm_heap_geometry. */
typedef struct cm_config {
    cm_fit fit;
    cm_fit_score *fit_score; /* For CM_FIT_CUSTOM. */

    /* Keys the seals; take it from a source of randomness. The default is made
     * from addresses, which catches accidents but is no secret without ASLR. */
    uint64_t key;

    /* How many freed blocks are held back, oldest out first, before their
     * granules are free again. Each costs a pointer of overhead. */
    size_t quarantine;

    /* The default ends the program with a trap instruction. If a handler
     * returns, a call with a bad argument is refused and the heap is as it was.
     * A block found damaged as it leaves the quarantine or is swept is reported
     * once and retired: its granules are never used again, and the call goes on. */
    void (*on_fault)(const cm_fault *fault, void *context);

    /* Called when no run fits. `size` bytes would be enough as a new region.
     * Call cm_heap_add_region or cm_heap_extend, or do nothing to let the
     * request fail. */
    void (*grow)(cm_heap *heap, size_t size, void *context);

    /* Both or neither. Without them, use a heap from one thread at a time. */
    void (*lock)(void *context);
    void (*unlock)(void *context);

    /* Told of every allocation, free and growth, starting with the memory given
     * to cm_heap_init; not of calls that a fault refused. */
    void (*on_event)(const cm_event *event, void *context);

    void *context; /* Passed to every callback here. */

    /* Names the owner of a new block: a task, a tag, or `caller`, which is the
     * address that the allocating call returns to. It is asked once for each
     * request. The owner is sealed with the block, and stays through cm_realloc. */
    uintptr_t (*owner)(const void *caller, void *context);

    /* Bounds the time that a free holds the lock. Of a longer block, only the
     * first `wipe_limit` bytes, rounded up to 8, and its last CM_GRANULE bytes,
     * which hold the tail, are wiped. The default is to wipe it all. */
    size_t wipe_limit;
} cm_config;

/* ---- Heaps and regions --------------------------------------------------- */

/* Makes a heap in `memory`, which may have any alignment and holds all of the
 * heap's state. `config` is copied; NULL means the defaults. Returns NULL if
 * the memory is too small for one block or too large for one region, or if the
 * configuration contradicts itself. */
cm_heap *cm_heap_init(void *memory, size_t size, const cm_config *config);

/* Adds a region. Runs never span regions, even adjacent ones. Returns false,
 * and changes nothing, if the memory is too small or too large or overlaps
 * memory that the heap has. */
bool cm_heap_add_region(cm_heap *heap, void *memory, size_t size);

/* Lengthens the region whose memory ends at `memory`, as after sbrk. The new
 * granules merge with its last run. The region's index moves to the new end,
 * in time proportional to the region. Its first place is not reused, so the
 * first extension must bring more than the index takes (3% to 7% of the region).
 * Returns false, and changes nothing, if no region ends there, the memory
 * overlaps another one, or the region would gain no granule or grow too large. */
bool cm_heap_extend(cm_heap *heap, void *memory, size_t size);

/* Ends the heap. Only AddressSanitizer and MemorySanitizer builds need it, and
 * only before the memory is put to a use other than a new heap. */
void cm_heap_destroy(cm_heap *heap);

/* What decides how much of a buffer a heap can use. A log states it, so that a
 * buffer can be sized on another machine. */
typedef struct cm_geometry {
    size_t granule;
    size_t front;            /* The bytes from a block's first granule to its pointer. */
    size_t segment_granules; /* The granules that one word of the index covers. */
    size_t state;            /* The bytes before the index in the first buffer. */
    size_t quarantine;       /* As configured. */
} cm_geometry;

/* It never changes, so this takes no lock. */
cm_geometry cm_heap_geometry(const cm_heap *heap);

/* Changes the fit policy for later requests. Returns false for an unknown
 * policy, or for CM_FIT_CUSTOM without `score`. */
bool cm_set_fit(cm_heap *heap, cm_fit fit, cm_fit_score *score);

/* ---- Blocks -------------------------------------------------------------- */

/* These return NULL on failure. */
void *cm_alloc(cm_heap *heap, size_t size);
void *cm_calloc(cm_heap *heap, size_t count, size_t size);
void *cm_aligned_alloc(cm_heap *heap, size_t alignment, size_t size);

/* cm_aligned_alloc for a wrapper, such as malloc: the owner callback is given `caller`
 * in place of the wrapper's own address. CM_GRANULE is the usual alignment. */
void *cm_alloc_for(cm_heap *heap, size_t alignment, size_t size, const void *caller);

/* A block stays where it is if it shrinks, or if the run right after it is long
 * enough; granules that it gives up skip the quarantine. Otherwise a new block
 * is placed while the old one is still held, and the old one is then freed. The
 * collector's mark goes along. On failure the old block is untouched.
 * A NULL block means cm_alloc. Else size 0 means cm_free, and returns NULL. */
void *cm_realloc(cm_heap *heap, void *block, size_t size);

/* cm_realloc for a result that has `alignment`. The block stays only if it has
 * that alignment already, and otherwise is placed by rules 3 and 5. */
void *cm_aligned_realloc(cm_heap *heap, void *block, size_t alignment, size_t size);

/* Overwrites the block with CM_WIPE_BYTE, up to the wipe limit, and frees it. NULL
 * is ignored. If the quarantine is full, its oldest block leaves to make room. */
void cm_free(cm_heap *heap, void *block);
#define CM_WIPE_BYTE 0xDF

/* The size that was asked for; 0 for NULL or after a fault. */
size_t cm_size(const cm_heap *heap, const void *block);

/* The block's owner; 0 for NULL, after a fault, or without an owner callback. */
uintptr_t cm_owner(const cm_heap *heap, const void *block);

/* Checks and releases every quarantined block, oldest first. */
void cm_flush_quarantine(cm_heap *heap);

/* ---- Looking inside ------------------------------------------------------ */

typedef enum cm_zone_state {
    CM_ZONE_FREE,
    CM_ZONE_LIVE,
    CM_ZONE_QUARANTINED,
    CM_ZONE_RETIRED,
    CM_ZONE_DAMAGED /* A block with a changed header. */
} cm_zone_state;

/* A run or a block. The zones of a region cover its usable bytes exactly. */
typedef struct cm_zone {
    cm_zone_state state;
    void *start;               /* Its first granule. */
    size_t extent;             /* The bytes in its granules. */
    void *block;               /* Just after its header, or NULL for a run. */
    size_t size;               /* As in cm_fault. */
    bool marked;               /* Only ever a live block. */
    size_t region;             /* Counted from 0 in address order. */
    uintptr_t owner;           /* As in cm_fault. */
    const void *region_memory; /* All that its region was given. */
    size_t region_size;
} cm_zone;

/* Visits every zone in address order, until `visit` returns false. */
void cm_walk(const cm_heap *heap, bool (*visit)(const cm_zone *zone, void *context), void *context);

/* cm_walk for where the lock is held or cannot be had: in a callback, or in the
 * handler of a processor's fault. Nothing may change the heap meanwhile. If a call
 * was cut off while it changed the heap, some zones may be wrong or missing. */
void cm_walk_unlocked(const cm_heap *heap, bool (*visit)(const cm_zone *zone, void *context),
                      void *context);

typedef struct cm_owner_total {
    uintptr_t owner;
    size_t blocks; /* Live ones. */
    size_t bytes;  /* As asked for. */
} cm_owner_total;

/* What one owner holds. Visits every block. */
cm_owner_total cm_total_of(const cm_heap *heap, uintptr_t owner);

/* Fills `totals` with what each owner holds, in the order of their lowest blocks,
 * and returns how many there are. If there are more than `capacity`, the later
 * ones are left out and the result is capacity + 1. */
size_t cm_totals_by_owner(const cm_heap *heap, cm_owner_total *totals, size_t capacity);

typedef struct cm_heap_stats {
    size_t size;            /* All bytes given to the heap: used + free + overhead. */
    size_t used;            /* In blocks, with their seals; quarantined and retired too. */
    size_t free;            /* In runs. */
    size_t overhead;        /* State, index and padding. */
    size_t lowest_free;     /* What `free` would be if `used` were at its peak. */
    size_t largest_block;   /* The largest size that the longest run could serve, or 0. */
    size_t failed_requests; /* Allocations and reallocations that failed by rule 4 or 5. */
    unsigned fragmentation; /* The percentage of `free` outside the longest run, rounded down. */
} cm_heap_stats;

/* Takes constant time. */
cm_heap_stats cm_stats(const cm_heap *heap);

/* True if the index is consistent, and the seals of live blocks and the wipe of
 * quarantined ones are intact. Of a retired block, only the header is checked.
 * The checking calls change nothing and do not call the fault handler. */
bool cm_check(const cm_heap *heap);

/* The opposite of cm_check, with the first problem in `*damage`: regions go in
 * address order, and in each the index and then the blocks in address order. */
bool cm_find_damage(const cm_heap *heap, cm_fault *damage);

/* Start from {0}. The heap may change between steps. */
typedef struct cm_check_cursor {
    uintptr_t position;
    size_t passes; /* How often the end of the heap was reached. */
} cm_check_cursor;

/* cm_check in instalments, for an idle task. Checks the next `segments` stretches
 * of 64 granules, and the blocks that start in them; it stops early at the end
 * of the heap. A region of n granules has n / 64 + 1 stretches. Returns false, and
 * fills `*damage` unless that is NULL, at the first problem; the next step goes on
 * with the next stretch. */
bool cm_check_step(const cm_heap *heap, cm_check_cursor *cursor, size_t segments, cm_fault *damage);

/* ---- Mark and sweep ------------------------------------------------------ */

/* Marks a block. True if it was not marked before, so the caller should trace
 * it; false for NULL or after a fault. The mark is sealed with the header. */
bool cm_mark(cm_heap *heap, void *block);
bool cm_is_marked(const cm_heap *heap, const void *block);

/* In address order, frees every live block that is not marked and clears the
 * marks of the rest. `finalise`, unless NULL, sees each block before it is
 * wiped. A live block with a changed seal, or any block that is not in the
 * quarantine and has a changed header, is reported and retired instead.
 * Returns how many blocks were freed. */
size_t cm_sweep(cm_heap *heap, void (*finalise)(void *block, size_t size, void *context),
                void *context);

/* The live block that `pointer` points at, or into the requested bytes of; else
 * NULL, also if its header changed. Any value may be passed; none is a fault. */
void *cm_block_of(const cm_heap *heap, const void *pointer);

#ifdef __cplusplus
}
#endif

#endif
