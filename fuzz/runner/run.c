#include "runner/callbacks.h"
#include "runner/calls.h"
#include "runner/inspect.h"
#include "runner/misuse.h"
#include "runner/regions.h"
#include "runner/runner.h"

size_t fuzz_steps_per_inspection = 1;

static void begin_step(size_t step, const char *description)
{
    fuzz_state.step = step;
    fuzz_model.next_owner = UINTPTR_MAX / 7 * (step % 5); /* Few, so that totals add up; 0 too. */
    if (fuzz_state.observer.on_step != NULL)
        fuzz_state.observer.on_step(step, description, fuzz_state.observer.context);
}

static void start(const fuzz_program *program)
{
    char description[FUZZ_TEXT_CAPACITY] = "";
    if (fuzz_state.observer.on_step != NULL)
        fuzz_describe_setup(program, description);
    begin_step(0, description);

    fuzz_heap_setup setup = fuzz_decode_heap_setup(program);
    run_policy policy = run_policy_for(setup.fit);
    fuzz_state.setup = setup;
    fuzz_logs.faults.count = fuzz_logs.events.count = fuzz_logs.finalised.count = 0;
    cm_config config = run_config();
    model_init(&fuzz_model, &config,
               setup.growth != FUZZ_GROW_NO_CALLBACK ? run_replay_growth : NULL);
    fuzz_model.fit = policy.fit;
    fuzz_model.score = policy.model_score;
    run_open_arena();
    if (run_init_heap())
        run_inspect();
}

static void call_on_slot(fuzz_call call, const fuzz_op *op)
{
    run_call(call, fuzz_state.slot_is_live[op->slot] ? fuzz_state.slots[op->slot] : 0, op);
}

static void perform(const fuzz_op *op)
{
    switch (op->kind) {
    case FUZZ_OP_ALLOC:
    case FUZZ_OP_CALLOC:
    case FUZZ_OP_ALIGNED:
        run_allocate(op);
        break;
    case FUZZ_OP_FREE:
        call_on_slot(FUZZ_CALL_FREE, op);
        break;
    case FUZZ_OP_REALLOC:
    case FUZZ_OP_ALIGNED_REALLOC:
        call_on_slot(FUZZ_CALL_REALLOC, op);
        break;
    case FUZZ_OP_SIZE:
        call_on_slot(FUZZ_CALL_SIZE, op);
        break;
    case FUZZ_OP_MARK:
        call_on_slot(FUZZ_CALL_IS_MARKED, op);
        call_on_slot(FUZZ_CALL_MARK, op);
        break;
    case FUZZ_OP_ALLOC_MANY:
        run_allocate_many(op);
        break;
    case FUZZ_OP_FREE_MANY:
        run_free_many((size_t)op->count, op->slot);
        break;
    case FUZZ_OP_FLUSH:
        run_flush();
        break;
    case FUZZ_OP_CHECK:
        run_check_in_steps((size_t)op->count);
        break;
    case FUZZ_OP_ADD_REGION:
    case FUZZ_OP_EXTEND:
        run_give_memory(op);
        break;
    case FUZZ_OP_SET_FIT:
        run_set_fit(op->fit);
        break;
    case FUZZ_OP_SWEEP:
        run_sweep(op->variant % 2 == 0);
        break;
    case FUZZ_OP_BLOCK_OF:
        run_block_of(op);
        break;
    case FUZZ_OP_WALK:
        run_walk((size_t)op->count);
        break;
    case FUZZ_OP_CONFIGURE:
        break;
    default:
        run_misuse(op);
        break;
    }
}

/* The next call may repair or retire what it has damaged. */
static bool is_stray_write(const fuzz_op *op)
{
    return op->kind >= FUZZ_OP_UNDERFLOW && op->kind <= FUZZ_OP_FLIP_INDEX;
}

static void step(const fuzz_op *op)
{
    char description[FUZZ_TEXT_CAPACITY];
    if (fuzz_state.heap == NULL)
        return;
    description[0] = '\0';
    if (fuzz_state.observer.on_step != NULL)
        fuzz_describe(op, description);
    begin_step(op->step, description);
    perform(op);
    if (op->step % fuzz_steps_per_inspection == 0 || is_stray_write(op))
        run_inspect();
}

static void finish(size_t step_number)
{
    if (fuzz_state.heap == NULL)
        return;
    begin_step(step_number, "free everything");
    if (fuzz_steps_per_inspection > 1)
        run_inspect();
    run_repair_live_blocks();
    run_free_many(1, 0);
    run_flush();
    /* Unless a block was retired, the model now has one run a region. */
    run_inspect();
    run_destroy_heap();
}

bool fuzz_run(fuzz_target target, const uint8_t *data, size_t size, const fuzz_observer *observer,
              fuzz_finding *finding)
{
    static const fuzz_stages stages = {start, step, finish};
    fuzz_state = (run_state){.observer = observer != NULL ? *observer : (fuzz_observer){0}};
    return fuzz_execute(fuzz_open(target, data, size), &stages, finding);
}
