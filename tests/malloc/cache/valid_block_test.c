/* The rule for a valid block has a scalar form, the heap's, and a vector form, the fast path's. */
#include "malloc/api/entry.h"
#include "malloc/cache/plain.h"
#include "support.h"

enum { BLOCKS = 600, LONGEST = 200 * CM_GRANULE };

static char *blocks[BLOCKS];
static size_t sizes[BLOCKS];

/* Returns the verdict. */
static bool assert_forms_agree(char *pointer)
{
    cm_os_region *region = cm_region_for(pointer);
    cm_block block;
    cm_fault fault;
    uint64_t header;
    bool scalar = cm_block_claim(CM_KEY, &region->heap, pointer, CM_TO_FREE, &block, &fault);
    bool vector = cm_plain_is_live(region, pointer, cm_pad_for(CM_KEY, pointer), &header) &&
                  cm_plain_length_holds(region, pointer, cm_granules_for(cm_size_field(header)));
    assert_int_equal(vector, scalar);
    return scalar;
}

/* Blocks of every length, with live blocks, cached ones and runs for neighbours. */
static int make_blocks(void **unused)
{
    (void)unused;
    unsigned seed = 1;
    for (size_t i = 0; i < BLOCKS; i++) {
        sizes[i] = (size_t)rand_r(&seed) % (i % 2 == 0 ? LONGEST : 100);
        blocks[i] = cm_dropin_malloc(sizes[i]);
        void *neighbour = cm_dropin_malloc((size_t)rand_r(&seed) % LONGEST);
        if (i % 3 != 0)
            cm_dropin_free(neighbour);
        if (i == BLOCKS / 2)
            cm_dropin_malloc_trim(0);
    }
    return 0;
}

static void on_pointers_near_a_block(void **unused)
{
    (void)unused;
    for (size_t i = 0; i < BLOCKS; i++) {
        assert_true(assert_forms_agree(blocks[i]));
        for (size_t offset = 1; offset <= sizes[i]; offset += 7)
            assert_false(assert_forms_agree(blocks[i] + offset));
    }
}

static void on_every_changed_byte_of_the_seals(void **unused)
{
    (void)unused;
    for (size_t i = 0; i < BLOCKS; i++) {
        for (char *at = blocks[i] - CM_HEADER_SIZE; at < blocks[i] + cm_body_size(sizes[i]); at++) {
            if (at >= blocks[i] && at < blocks[i] + sizes[i])
                continue;
            *at ^= 0x10;
            assert_false(assert_forms_agree(blocks[i]));
            *at ^= 0x10;
        }
    }
}

static void on_valid_seals_of_every_other_length(void **unused)
{
    (void)unused;
    for (size_t i = 0; i < BLOCKS; i++) {
        const cm_os_region *region = cm_region_for(blocks[i]);
        uint64_t header = cm_header_load(blocks[i]);
        for (size_t size = 7; size < LONGEST && blocks[i] + size < region->base + region->size;
             size += CM_GRANULE) {
            char covered = blocks[i][size];
            cm_seal_write(CM_KEY, blocks[i], size, CM_STATE_LIVE);
            assert_int_equal(assert_forms_agree(blocks[i]),
                             cm_granules_for(size) == cm_granules_for(sizes[i]));
            blocks[i][size] = covered;
        }
        cm_header_store(blocks[i], header);
    }
}

static void every_byte_leads_back_to_its_block(void **unused)
{
    (void)unused;
    char *grown = cm_dropin_malloc(1000);
    for (size_t size = 1100; size < 900000; size += size / 3) {
        grown = cm_dropin_realloc(grown, size);
        for (size_t offset = 0; offset < size; offset += 499)
            assert_ptr_equal(cm_region_block_around(cm_region_around(grown), grown + offset),
                             grown);
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        for (char *at = blocks[i] - CM_HEADER_SIZE; at < blocks[i] + cm_body_size(sizes[i]); at++)
            assert_ptr_equal(cm_region_block_around(cm_region_around(at), at), blocks[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_pointers_near_a_block),
        cmocka_unit_test(on_every_changed_byte_of_the_seals),
        cmocka_unit_test(on_valid_seals_of_every_other_length),
        cmocka_unit_test(every_byte_leads_back_to_its_block),
    };
    return cmocka_run_group_tests(tests, make_blocks, NULL);
}
