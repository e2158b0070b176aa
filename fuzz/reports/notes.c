/* What is printed although nothing is wrong. */
#include "driver/require.h"
#include "known/choices.h"
#include "known/forecast.h"
#include "reports/scene.h"

static void report_notice(const void *text)
{
    cm_report_notice(&scene.options, text);
}

static void report_from_sandbox(const void *text)
{
    cm_report_from_sandbox(text);
}

static void report_lost_stacks(const void *unused)
{
    (void)unused;
    cm_report_lost_stacks(&scene.options);
}

static void report_totals(const void *totals)
{
    cm_report_totals(&scene.options, totals);
}

static void check_totals(void)
{
    bool json = scene.options.format == CM_REPORT_JSON;
    cm_malloc_totals totals = {0};
    const struct {
        const char *name;
        size_t *value;
    } fields[] = {{"arenas", &totals.arenas},
                  {"region_bytes", &totals.region_bytes},
                  {"region_used_bytes", &totals.region_used_bytes},
                  {"blocks_placed", &totals.blocks_placed},
                  {"mapped_blocks", &totals.mapped_blocks},
                  {"mapped_bytes", &totals.mapped_bytes},
                  {"returned_bytes", &totals.returned_bytes},
                  {"faults", &totals.faults}};
    wording_foresee_heading("stats", "1");
    if (!json) {
        fuzz_foresee(" of ");
        wording_foresee_process();
    }
    for (size_t i = 0; i < FUZZ_COUNT(fields); i++) {
        *fields[i].value = fuzz_number() + i;
        fuzz_foresee(json ? ",\"%s\":%zu" : "\n  %s: %zu", fields[i].name, *fields[i].value);
    }
    fuzz_foresee("%s\n", json ? "}" : "");
    REQUIRE(scene_play(report_totals, &totals) == SCENE_RETURNED);
    wording_expect_in(wording_destination());
}

void fuzz_check_notes(void)
{
    static const char *const losses[] = {NULL, "the stacks of 1 call " FUZZ_WORDS,
                                         "the stacks of 2 calls " FUZZ_WORDS};
    REQUIRE(scene_play(report_notice, "a notice") == SCENE_RETURNED);
    wording_foresee_notice("a notice");
    wording_expect_in(wording_destination());

    REQUIRE(scene_play(report_from_sandbox, "a notice") == SCENE_RETURNED);
    fuzz_foresee("coalmine: notice: a notice\n");
    wording_expect_in(SCENE_STDERR);

    REQUIRE(scene_play(report_lost_stacks, NULL) == SCENE_RETURNED);
    if (scene.lost_stacks != 0)
        wording_foresee_notice(losses[scene.lost_stacks]);
    wording_expect_in(wording_destination());
    check_totals();
}
