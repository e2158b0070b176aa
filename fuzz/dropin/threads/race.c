#include "dropin/threads/race.h"

#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/threads/scheduler.h"
#include "malloc/api/info.h"

/* Beyond this, a realloc may copy from pages that the free has closed, and the program crashes. */
enum { LARGEST_RESIZED = 16 << 10 };

static struct {
    dropin_block *block;
    size_t step;
    size_t new_size; /* 0 if the rival frees too. */
    char *resized;
    size_t refused_frees;
    size_t refused_resizes;
} race;

static void free_the_block(const fuzz_op *op)
{
    (void)op;
    cm_dropin_free(race.block->bytes);
    const cm_report *report = dropin_first_report();
    if (report != NULL && report->block != NULL && race.new_size == 0)
        fuzz_expect_number("racing-frees", race.block->size, report->size);
    race.refused_frees += dropin_take_refusal_of(race.block->bytes, race.new_size != 0);
}

static void resize_the_block(const fuzz_op *op)
{
    (void)op;
    race.resized = cm_dropin_realloc(race.block->bytes, race.new_size);
    race.refused_resizes += dropin_take_refusal_of(race.block->bytes, false);
}

void race_begin(const fuzz_op *op)
{
    scheduler_finish_all();
    dropin_block *block = dropin_live_block(op->slot);
    if (scheduler_has_ended() || block == NULL || block->family != CM_FROM_MALLOC ||
        !dropin_has_room())
        return;
    size_t size = dropin_size_of(op);
    bool resizes = op->call == FUZZ_CALL_REALLOC && size <= LARGEST_RESIZED && !block->mapped &&
                   !cm_is_debugging();
    race = (__typeof__(race)){.block = block, .step = op->step, .new_size = resizes ? size : 0};
    block->state = DROPIN_IN_CALL;

    fuzz_op rival = *op;
    rival.thread = op->rival;
    rival.stop = op->rival_stop;
    scheduler_job *jobs[] = {free_the_block,
                             race.new_size != 0 ? resize_the_block : free_the_block};
    scheduler_begin(jobs[op->variant % 2], op);
    scheduler_note_threat(SCHEDULER_RACE);
    scheduler_begin(jobs[1 - op->variant % 2], &rival);
}

void race_settle(void)
{
    dropin_block *block = race.block;
    if (block == NULL)
        return;
    scheduler_finish_all();
    race.block = NULL;
    dropin_note_free(block);

    /* A realloc that fails, or stays where it is, may simply have come first. */
    bool in_place = race.resized == block->bytes;
    bool gave_up = race.new_size == 0 || (race.resized != NULL && !in_place);
    size_t refusals = race.refused_frees + race.refused_resizes;
    if ((gave_up && refusals == 0) || refusals > 1)
        fuzz_fail("racing-frees",
                  fuzz_say("one of the two calls of step %zu is refused", race.step),
                  fuzz_say("%s", refusals == 0 ? "both succeeded" : "both were refused"));
    if (race.resized != NULL && (!in_place || race.refused_frees != 0))
        dropin_adopt(race.resized, race.new_size, 1, race.new_size);
}
