#include "heap/seal.h"

/* Newton's iteration: an odd number is its own inverse in the lowest three
 * bits, and each step doubles how many are right. */
static uint32_t inverse_of(uint32_t odd)
{
    uint32_t inverse = odd;
    for (int step = 0; step < 4; step++)
        inverse *= 2 - odd * inverse;
    return inverse;
}

/* SIZE_MAX if no block of this body can have these facts. */
CM_OUTLINE size_t size_if_any(cm_facts facts, size_t body)
{
    size_t size;
    return cm_state_of(facts) != 0 && cm_size_from(facts, body, &size) ? size : SIZE_MAX;
}

cm_header_reading cm_seal_read(const cm_key *key, const char *block, cm_granules length)
{
    size_t body = cm_bytes_in(length) - CM_HEADER_SIZE;
    uint32_t pad = cm_shared_pad_for(key, block);
    uint64_t header = cm_read_header(block);
    cm_facts facts = (cm_facts)header;

    /* A changed check decodes to noise, which hardly ever fits the length,
     * while changed facts often still do. So the check is asked first. */
    if (CM_UNLIKELY(!cm_header_holds(key, pad, header))) {
        cm_facts decoded = ((uint32_t)(header >> 32) * inverse_of(key->facts_factor)) ^ pad;
        if (size_if_any(decoded, body) != SIZE_MAX)
            facts = decoded;
    }
    size_t size = size_if_any(facts, body);
    if (CM_UNLIKELY(size == SIZE_MAX)) {
        size = body - 1;
        facts = cm_facts_for(size, CM_STATE_LIVE);
    }
    uint64_t changes = header ^ cm_header_from(key, pad, facts);
    const char *damage = NULL;
    if (CM_UNLIKELY(changes != 0)) {
        damage = block - CM_HEADER_SIZE;
        for (const char *change = (const char *)&changes; *change == 0; change++)
            damage++;
    }
    return (cm_header_reading){facts, size, damage};
}

const char *cm_tail_damage(const cm_key *key, const char *block, size_t size)
{
    uintptr_t tail = cm_tail_from(key, cm_shared_pad_for(key, block));
    return cm_first_difference(block + size, block + cm_body_size(size), tail);
}

enum { TO_CHECK = CM_HEADER_SIZE + CM_OWNER_SIZE };

CM_OUTLINE uintptr_t owner_check(const cm_key *key, const char *block, uintptr_t owner)
{
    return (owner ^ cm_shared_pad_for(key, block - TO_CHECK)) * (uintptr_t)key->address_factor;
}

void cm_owner_write(const cm_key *key, char *block, uintptr_t owner)
{
    uintptr_t check = owner_check(key, block, owner);
    for (size_t back = TO_CHECK; back > CM_TO_OWNER; back -= sizeof check)
        cm_store_word(block - back, check);
    cm_store_word(block - CM_TO_OWNER, owner);
}

bool cm_owner_holds(const cm_key *key, const char *block)
{
    uintptr_t check = owner_check(key, block, cm_owner_word(block));
    uintptr_t changes = 0;
    for (size_t back = TO_CHECK; back > CM_TO_OWNER; back -= sizeof check)
        changes |= cm_load_word(block - back) ^ check;
    return changes == 0;
}
