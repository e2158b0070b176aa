/* The index on its own. It never touches granules, so it can be tried at
 * lengths that no test could give a heap. */
#include "fixture.h"

#include "heap/index.h"

#include <stdlib.h>

enum { MAX_BLOCKS = 150 };

/* The reference: blocks in address order, with the runs between them. */
typedef struct block_list {
    cm_span blocks[MAX_BLOCKS + 1]; /* The last is empty and marks the end. */
    size_t count;
} block_list;

static cm_span run_before(const block_list *list, size_t position)
{
    return (cm_span){position > 0 ? list->blocks[position - 1].end : 0,
                     list->blocks[position].begin};
}

static void expect_span(cm_span actual, cm_span expected)
{
    assert_int_equal(actual.begin, expected.begin);
    assert_int_equal(actual.end, expected.end);
}

static void take_first_fit(cm_index *index, block_list *list, cm_granules need)
{
    size_t position = 0;
    while (position <= list->count && cm_span_length(run_before(list, position)) < need)
        position++;
    assert_int_equal(cm_index_longest(index) >= need, position <= list->count);
    if (position > list->count) {
        assert_int_equal(cm_span_length(cm_index_next_fit(index, 0, need)), 0);
        return;
    }
    cm_span run = run_before(list, position);
    expect_span(cm_index_first_fit(index, need), run);
    expect_span(cm_index_next_fit(index, 0, need), run);

    cm_granules gap =
        random_below(4) == 0 ? (cm_granules)random_below(cm_span_length(run) - need + 1) : 0;
    cm_span block = {run.begin + gap, run.begin + gap + need};
    cm_index_take(index, run, block);
    cm_index_mark_start(index, block.begin);
    memmove(&list->blocks[position + 1], &list->blocks[position],
            (++list->count - position) * sizeof block);
    list->blocks[position] = block;
}

static void give_back(cm_index *index, block_list *list, size_t position)
{
    cm_span block = list->blocks[position];
    cm_granules inside = block.begin + (cm_granules)random_below(cm_span_length(block));
    expect_span(cm_index_block_around(index, inside), block);
    memmove(&list->blocks[position], &list->blocks[position + 1],
            (list->count-- - position) * sizeof block);
    expect_span(cm_index_give(index, block), run_before(list, position));
}

static void compare_with_list(cm_granules length, int steps)
{
    cm_index index;
    void *storage = calloc(1, cm_index_storage_size(length));
    cm_index_init(&index, storage, length);
    block_list list = {.blocks = {{length, length}}};
    for (int step = 0; step < steps; step++) {
        if (list.count == MAX_BLOCKS || (list.count > 0 && random_below(5) < 2))
            give_back(&index, &list, random_below(list.count));
        else
            take_first_fit(&index, &list,
                           1 + (cm_granules)random_below(1 + (length >> random_below(20))));
    }
    for (size_t segment = 0; segment < cm_segments_for(length); segment++)
        assert_true(cm_index_segment_holds(&index, segment));
    free(storage);
}

TEST(short_indexes_answer_as_a_list_does)
{
    for (cm_granules length = 1; length < 200; length++)
        compare_with_list(length, 300);
}

TEST(indexes_on_both_sides_of_each_new_level_answer_as_a_list_does)
{
    for (cm_granules full = 16 * CM_SEGMENT_GRANULES; full <= 1 << 22; full *= 16) {
        compare_with_list(full - 1, 1500);
        compare_with_list(full, 1500);
    }
}

TEST(the_longest_region_fits_the_tallest_tree)
{
    size_t addressable = SIZE_MAX / CM_GRANULE;
    cm_granules length =
        addressable < CM_MAX_REGION_GRANULES ? (cm_granules)addressable : CM_MAX_REGION_GRANULES;
    cm_index index;
    void *storage = calloc(1, cm_index_storage_size(length));
    assert_non_null(storage);
    cm_index_init(&index, storage, length);
#if !CM_NARROW_INDEX
    assert_int_equal(index.height, CM_MAX_TREE_HEIGHT);
#endif

    cm_span block = {length - 3, length - 1};
    cm_index_take(&index, cm_index_first_fit(&index, length), block);
    cm_index_mark_start(&index, block.begin);
    assert_int_equal(cm_index_longest(&index), block.begin);
    expect_span(cm_index_give(&index, block), (cm_span){0, length});
    free(storage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(short_indexes_answer_as_a_list_does),
        HEAP_TEST(indexes_on_both_sides_of_each_new_level_answer_as_a_list_does),
        HEAP_TEST(the_longest_region_fits_the_tallest_tree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
