#include "malloc/cache/freed.h"

#include "malloc/arena/diagnose.h"
#include "malloc/cache/bin.h"
#include "malloc/state/pattern.h"

#include <string.h>

enum { WIPED_END_LENGTH = 4 }; /* Granules at the end of a block that is too long to wipe. */

static size_t wiped_front_size(size_t size)
{
    return cm_at_most(cm_body_size(size), CM_OPTIONS->wipe_limit & ~(sizeof(cm_word) - 1));
}

static const size_t wiped_end_size = (size_t)WIPED_END_LENGTH * CM_GRANULE;

void cm_freed_wipe_long(char *block, size_t size)
{
    memset(block, CM_WIPE_BYTE, wiped_front_size(size));
    memset(block + cm_body_size(size) - wiped_end_size, CM_WIPE_BYTE, wiped_end_size);
}

static const char *wipe_damage(const char *block, size_t size)
{
    size_t body = cm_body_size(size);
    size_t front = wiped_front_size(size);
    if (size < CM_SMALL_SIZES && front < body)
        return NULL;
    const char *damage = cm_repeat_damage(block, front, CM_WIPE_WORD);
    if (damage == NULL && front < body)
        damage = cm_repeat_damage(block + body - wiped_end_size, wiped_end_size, CM_WIPE_WORD);
    return damage;
}

bool cm_freed_verify(const cm_call *call, cm_freed freed)
{
    char *block = freed.block;
    const char *damage = wipe_damage(block, freed.size);
    if (damage == NULL &&
        cm_header_is(cm_header_load(block), cm_pad_for(CM_KEY, block), CM_STATE_FREED))
        return true;
    cm_diagnose_freed_block(call, freed, damage);
    return false;
}

bool cm_freed_verify_or_retire(const cm_call *call, cm_freed freed)
{
    if (cm_freed_verify(call, freed))
        return true;
    cm_write_header(CM_KEY, freed.block, cm_facts_for(freed.size, CM_STATE_RETIRED));
    return false;
}
