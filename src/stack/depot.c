/* A chained hash table that only grows, so readers need no lock and a writer needs one
 * compare-and-swap. It holds three kinds of record: a site has frames, a use of it has a thread,
 * and a tally is shared by sites that begin alike.
 * A capture looks for the use, so it mostly takes one look-up. */
#include "stack/depot.h"

#include "os/global.h"
#include "os/thread_names.h"
#include "stack/store.h"
#include "stack/unwind.h"

#include <stdatomic.h>
#include <string.h>

enum {
    /* The first MiB of records has a small table, since address space counts against a limit on
     * locked memory. In the large one, a full store has at most three records to a bucket. */
    TABLES = 2,
    SMALL_TABLE_BITS = 15,
    LARGE_TABLE_BITS = 20,
    FIRST_ID_OF_LARGE_TABLE = (1 << 20) / sizeof(uint64_t),
    /* Ever new threads must leave room for sites, and ever new sites for modules. */
    USES_MIB = CM_STORE_MIB / 2,
    SITES_MIB = CM_STORE_MIB - 4,
    EXEMPT = 1 << 30, /* Above every thread id. */
};

typedef struct record {
    uint64_t hash; /* Stands for the rest: records are not compared. */
    cm_stack_id next;
    uint32_t count;   /* Of frames; 0 in a use. */
    cm_stack_id site; /* These two are 0 in a site. */
    uint32_t thread;
    cm_stack_id tally;
    cm_frame frames[];
} record;

static const uint64_t odd = UINT64_C(0x9E3779B97F4A7C15);
static const unsigned table_bits[TABLES] = {SMALL_TABLE_BITS, LARGE_TABLE_BITS};

static CM_GLOBAL struct {
    _Atomic(void *) tables[TABLES];
    atomic_size_t lost;
    cm_site_tally without_frames;
} depot;

static _Thread_local int exemptions __attribute__((tls_model("initial-exec")));

static record *record_of(cm_stack_id id)
{
    return cm_store_at(id, sizeof(record));
}

static size_t table_size(size_t table)
{
    return sizeof(cm_stack_id) << table_bits[table];
}

/* NULL if the table is not mapped. */
static _Atomic cm_stack_id *bucket_for(size_t table, uint64_t hash)
{
    _Atomic cm_stack_id *buckets = atomic_load_explicit(&depot.tables[table], memory_order_acquire);
    return buckets != NULL ? &buckets[hash >> (64 - table_bits[table])] : NULL;
}

static cm_stack_id find_in(size_t table, uint64_t hash)
{
    _Atomic cm_stack_id *bucket = bucket_for(table, hash);
    cm_stack_id id = bucket != NULL ? atomic_load_explicit(bucket, memory_order_acquire) : 0;
    for (const record *at; (at = record_of(id)) != NULL && at->hash != hash;)
        id = at->next;
    return id;
}

static cm_stack_id find(uint64_t hash)
{
    cm_stack_id id = find_in(0, hash);
    return id != 0 ? id : find_in(1, hash);
}

static size_t table_of(cm_stack_id id)
{
    return id >= FIRST_ID_OF_LARGE_TABLE;
}

static cm_stack_id insert(const record *facts, const cm_frame *frames, size_t most_mib)
{
    cm_stack_id id = cm_store_reserve(sizeof *facts + facts->count * sizeof *frames, most_mib);
    record *fresh = record_of(id);
    size_t table = table_of(id);
    if (fresh == NULL || cm_store_map_once(&depot.tables[table], table_size(table)) == NULL)
        return 0;
    *fresh = *facts;
    memcpy(fresh->frames, frames, facts->count * sizeof *frames);
    _Atomic cm_stack_id *bucket = bucket_for(table, facts->hash);
    fresh->next = atomic_load(bucket);
    do {
        cm_stack_id rival = find(facts->hash);
        if (rival != 0)
            return rival;
    } while (!atomic_compare_exchange_weak(bucket, &fresh->next, id));
    return id;
}

static uint64_t hash_of(const cm_frame *frames, size_t count)
{
    uint64_t hash = count;
    for (size_t i = 0; i < count; i++)
        hash = (hash << 23 | hash >> 41) + frames[i] * odd;
    return (hash ^ hash >> 32) * odd;
}

static uint32_t name_of(const cm_frame *frames, size_t count)
{
    cm_frame offsets[CM_SITE_FRAMES];
    for (size_t i = 0; i < count; i++) {
        const cm_logged_module *logged = cm_module_of_frame(frames[i]);
        offsets[i] = logged != NULL ? cm_frame_address(frames[i]) - logged->module.bias : 0;
    }
    return (uint32_t)(hash_of(offsets, count) >> 32) | 1;
}

/* A tally lies where a site has its frames. */
static cm_stack_id tally_for(const cm_frame *frames, size_t count)
{
    count = count < CM_SITE_FRAMES ? count : CM_SITE_FRAMES;
    uint64_t hash = ~hash_of(frames, count);
    cm_stack_id known = find(hash);
    if (known != 0)
        return known;
    cm_frame words[sizeof(cm_site_tally) / sizeof(cm_frame)];
    memcpy(words, &(cm_site_tally){.name = name_of(frames, count)}, sizeof words);
    return insert(&(record){.hash = hash, .count = sizeof words / sizeof *words}, words, SITES_MIB);
}

cm_site_tally *cm_tally_of(cm_stack_id id)
{
    const record *found = record_of(id);
    record *tally = found != NULL ? record_of(found->tally) : NULL;
    return tally != NULL ? (cm_site_tally *)tally->frames : &depot.without_frames;
}

static cm_stack_id lose(void)
{
    atomic_fetch_add_explicit(&depot.lost, 1, memory_order_relaxed);
    return CM_STACK_LOST;
}

cm_stack_id cm_stack_capture(unsigned depth)
{
    if (depth == 0)
        return 0;
    cm_frame frames[depth];
    size_t count = cm_unwind_frames(frames, depth);
    if (count == 0)
        return 0;
    uint32_t thread = cm_thread_id(pthread_self()) | (exemptions > 0 ? EXEMPT : 0);
    uint64_t site_hash = hash_of(frames, count);
    uint64_t use_hash = site_hash + thread * odd;
    cm_stack_id use = find(use_hash);
    if (use != 0)
        return use;

    cm_stack_id site = find(site_hash);
    if (site == 0)
        site = insert(&(record){.hash = site_hash,
                                .count = (uint32_t)count,
                                .tally = tally_for(frames, count)},
                      frames, SITES_MIB);
    if (site == 0)
        return lose();
    use = insert(
        &(record){
            .hash = use_hash, .site = site, .thread = thread, .tally = record_of(site)->tally},
        frames, exemptions > 0 ? CM_STORE_MIB : USES_MIB);
    return use != 0 ? use : site;
}

cm_stack cm_stack_of(cm_stack_id id)
{
    /* An id kept beside a block may have been overwritten: believe only one that the table leads
     * to. */
    const record *found = record_of(id);
    if (found == NULL || find_in(table_of(id), found->hash) != id)
        return (cm_stack){.site = id == CM_STACK_LOST ? id : 0};
    cm_stack_id site = found->site != 0 ? found->site : id;
    return (cm_stack){.frames = record_of(site)->frames,
                      .count = record_of(site)->count,
                      .thread = found->thread % EXEMPT,
                      .site = site,
                      .exempt = found->thread >= EXEMPT};
}

void cm_stack_exempt(int change)
{
    exemptions += change;
}

size_t cm_stacks_lost(void)
{
    return atomic_load(&depot.lost);
}

void cm_stack_own_memory(void (*visit)(const void *start, size_t size, void *context),
                         void *context)
{
    for (size_t table = 0; table < TABLES; table++) {
        if (atomic_load(&depot.tables[table]) != NULL)
            visit(atomic_load(&depot.tables[table]), table_size(table), context);
    }
    cm_store_own_memory(visit, context);
}
