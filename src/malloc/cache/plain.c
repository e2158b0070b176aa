#include "malloc/cache/plain.h"

#include "malloc/arena/diagnose.h"
#include "malloc/cache/waiting.h"
#include "malloc/state/pattern.h"

#include <string.h>

static void seal(char *block, size_t size, unsigned flags)
{
    /* A fresh page that is read before it is written faults twice. */
    *cm_last_granule(block, size) = cm_pair_of(0);
    CM_KEEP_ORDER();
    cm_seal_new(block, size, cm_pad_for(CM_KEY, block), flags);
}

/* For a size that is not small: a sealed block that was freed and has been held, or NULL. */
static char *reuse(const cm_call *call, size_t size, unsigned flags)
{
    char *block = cm_cache_has_bin_for(call->cache, size) ? cm_cache_take(call, size, flags) : NULL;
    if (block == NULL && (block = cm_waiting_take(call, size)) != NULL) {
        cm_cache_note_reuse(call->cache, size);
        seal(block, size, flags);
    }
    return block;
}

char *cm_plain_allocate(const cm_call *call, const cm_request *request, cm_origin origin)
{
    size_t size = request->size;
    size_t written = size;
    char *block = NULL;
    bool aligned = request->alignment > CM_GRANULE;
    /* In a debug block's frame, the mark bit has another meaning. */
    size_t most_alignment = origin == CM_FROM_DEBUG ? CM_GRANULE : CM_LINE;
    if (size < CM_SMALL_SIZES && request->alignment <= most_alignment && call->cache != NULL) {
        block = cm_cache_take(call, size, cm_flags_for(origin, aligned));
    } else {
        if (size >= CM_SMALL_SIZES && !aligned && call->cache != NULL)
            block = reuse(call, size, cm_flags_for(origin, false));
        if (block == NULL &&
            (block = cm_arena_take(call->arena, size, cm_alignment_of(request), &written)) != NULL)
            seal(block, size, cm_flags_for(origin, false));
    }
    if (block != NULL && request->zeroed)
        memset(block, 0, cm_at_most(size, written));
    return block;
}

bool cm_plain_claim(const cm_call *call, cm_os_region *region, char *pointer, cm_purpose purpose,
                    cm_claim *claim)
{
    uint64_t header;
    if (!cm_plain_is_live(region, pointer, cm_pad_for(CM_KEY, pointer), &header) &&
        !cm_diagnose_claim(call, region, pointer, purpose, &header))
        return false;
    *claim = (cm_claim){.kind = CM_PLAIN_BLOCK,
                        .block = pointer,
                        .size = cm_size_field(header),
                        .origin = cm_origin_of((cm_facts)header),
                        .header = header};
    return true;
}

bool cm_plain_confirm_size(const cm_call *call, const char *block, size_t size)
{
    if (size < CM_SMALL_SIZES ||
        cm_plain_length_holds(cm_region_for(block), block, cm_granules_for(size)))
        return true;
    cm_diagnose_pointer(call, cm_region_for(block), block, CM_TO_FREE);
    return false;
}

bool cm_plain_free(const cm_call *call, char *block, uint64_t header)
{
    size_t size = cm_size_field(header);
    if (!cm_plain_confirm_size(call, block, size))
        return false;
    if (!cm_plain_mark_freed(block, header, cm_pad_for(CM_KEY, block))) {
        cm_diagnose_pointer(call, cm_region_for(block), block, CM_TO_FREE);
        return false;
    }
    if (cm_cache_has_bin_for(call->cache, size))
        cm_cache_put(call, block, size, cm_is_debugging() ? 0 : (cm_facts)header);
    else
        cm_waiting_put(call, block, size);
    return true;
}

static void write_tail(char *block, size_t size, uint64_t word)
{
    if (cm_tail_is_open(block, size))
        cm_tail_write(block, size, word);
    else
        cm_repeat_fill(block + size, cm_body_size(size) - size, word);
}

/* Neither the old tail nor the bytes given up may show in a later block. */
static void wipe_beyond(char *block, size_t old_size, size_t size)
{
    if (size < old_size)
        memset(block + size, CM_WIPE_BYTE, cm_at_most(old_size - size, CM_OPTIONS->wipe_limit));
    write_tail(block, old_size, CM_WIPE_WORD);
}

bool cm_plain_resize(const cm_claim *claim, size_t size)
{
    char *block = claim->block;
    cm_granules old_length = (cm_granules)cm_granules_for(claim->size);
    cm_granules length = (cm_granules)cm_granules_for(size);
    /* The block counts as freed meanwhile, so a racing free is caught. */
    uint32_t pad = cm_pad_for(CM_KEY, block);
    if ((length < old_length && !cm_plain_length_holds(cm_region_for(block), block, old_length)) ||
        !cm_plain_mark_freed(block, claim->header, pad))
        return false;
    if (length > old_length && !cm_arena_lengthen(block, old_length, length)) {
        cm_header_store(block, claim->header);
        return false;
    }
    CM_KEEP_ORDER();
    wipe_beyond(block, claim->size, size);
    write_tail(block, size, cm_tail_from(CM_KEY, pad));
    CM_KEEP_ORDER();
    if (length < old_length)
        cm_arena_shorten(block, old_length, length);
    cm_header_store(block, cm_header_from(CM_KEY, pad, cm_facts_for(size, CM_STATE_LIVE)));
    return true;
}
