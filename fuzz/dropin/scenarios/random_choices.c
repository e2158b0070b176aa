/* Shuffling, sampling and failing must be even, repeat under one seed, and differ between seeds,
 * threads and the children of a fork. The bounds are many standard deviations wide. */
#include "dropin/scenarios/scenario.h"
#include "malloc/mapped/mapping.h"

enum { DRAWS = 256, SIZE = 24 };

typedef enum drawer {
    FIRST_THREAD,
    SECOND_THREAD,
    FIRST_CHILD,
    SECOND_CHILD,
    OTHER_SEED,
    DRAWERS
} drawer;

typedef struct draws {
    unsigned char values[DRAWS];
} draws;

/* Which of the bin's oldest blocks is handed out. */
static unsigned char draw_shuffle(void)
{
    const cm_bin *bin = &cm_this_thread.cache->bins[cm_bin_number(cm_granules_for(SIZE), 0)];
    char *oldest[DROPIN_SHUFFLE_CHOICES + 1] = {NULL};
    for (uint32_t place = 0; place < DROPIN_SHUFFLE_CHOICES; place++)
        oldest[place] = cm_block_in(*cm_bin_slot(bin, bin->front + place));
    char *block = oldest[DROPIN_SHUFFLE_CHOICES] = scenario_allocate(SIZE);
    scenario_free(block);
    unsigned char place = 0;
    while (oldest[place] != block)
        place++;
    return place;
}

static unsigned char draw_sample(void)
{
    char *block = scenario_allocate(SIZE);
    bool sampled = cm_mapping_around(block) != NULL;
    scenario_free(block);
    return sampled;
}

static unsigned char draw_failure(void)
{
    char *block = cm_dropin_malloc(SIZE);
    scenario_free(block);
    return block == NULL;
}

static draws draw(drawer who, const char *option, unsigned char (*next)(void))
{
    scenario_start("%s:seed=%u", option, scenario_seed + (who == OTHER_SEED));
    scenario_enter_thread(0);
    scenario_enter_thread(who == SECOND_THREAD);
    for (size_t warm_up = 0; warm_up < 64 && next == draw_shuffle; warm_up++)
        draw_sample();
    if (who == SECOND_CHILD)
        process_fork(false, NULL);
    if (who == FIRST_CHILD || who == SECOND_CHILD)
        process_fork(true, NULL);
    draws drawn;
    for (size_t i = 0; i < DRAWS; i++)
        drawn.values[i] = next();
    return drawn;
}

static size_t count_of(const draws *drawn, unsigned char value)
{
    size_t count = 0;
    for (size_t i = 0; i < DRAWS; i++)
        count += drawn->values[i] == value;
    return count;
}

/* With one sample in three, each gap from 1 to 5 is as likely. */
static void expect_even_gaps(const draws *drawn)
{
    unsigned gaps = 0;
    for (unsigned i = 0, gap = 1; i < DRAWS; i++, gap++) {
        REQUIRE(gap <= 5);
        gaps |= (unsigned)drawn->values[i] << gap;
        gap *= !drawn->values[i];
    }
    REQUIRE(gaps == 0x3E);
}

void fuzz_check_random_choices(void)
{
    static const char *const options[] = {"shuffle=1", "sample_rate=3", "fail_rate=3"};
    static unsigned char (*const kinds[])(void) = {draw_shuffle, draw_sample, draw_failure};
    unsigned kind = fuzz_pick(FUZZ_COUNT(kinds));
    drawer drawers[] = {(drawer)fuzz_pick(DRAWERS), (drawer)fuzz_pick(DRAWERS)};
    draws drawn[2];
    for (size_t i = 0; i < 2; i++) {
        /* All threads count their requests together. */
        if (kinds[kind] == draw_failure && drawers[i] == SECOND_THREAD)
            drawers[i] = FIRST_THREAD;
        drawn[i] = draw(drawers[i], options[kind], kinds[kind]);
    }
    REQUIRE((memcmp(&drawn[0], &drawn[1], sizeof *drawn) == 0) == (drawers[0] == drawers[1]));
    if (kinds[kind] == draw_shuffle) {
        for (unsigned place = 0; place <= DROPIN_SHUFFLE_CHOICES; place++)
            REQUIRE((count_of(drawn, (unsigned char)place) != 0) ==
                    (place < DROPIN_SHUFFLE_CHOICES));
        return;
    }
    REQUIRE(count_of(drawn, 1) > 50 && count_of(drawn, 1) < 120);
    if (kinds[kind] == draw_sample)
        expect_even_gaps(drawn);
}
