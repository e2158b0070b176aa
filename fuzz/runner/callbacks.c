#include "runner/callbacks.h"

#include "program/contents.h"
#include "runner/compare.h"

#include <inttypes.h>
#include <string.h>

static void enter_callback(const void *context)
{
    fuzz_require("context", context == &fuzz_state, "a callback gets the configured context");
    run_expect_lock(true, "a callback runs with the lock held");
}

static void lock(void *context)
{
    run_expect_lock(false, "the lock is not taken twice");
    fuzz_state.locked = true;
    fuzz_state.lockings++;
    enter_callback(context);
}

static void unlock(void *context)
{
    enter_callback(context);
    fuzz_state.locked = false;
}

model_note run_note_of(const cm_fault *fault)
{
    return (model_note){.kind = (int)fault->kind,
                        .address = run_address(fault->address),
                        .block = run_address(fault->block),
                        .size = fault->size,
                        .owner = fault->owner};
}

static void expect_text(const cm_fault *fault)
{
    uintptr_t address = (uintptr_t)fault->address;
    uintptr_t block = (uintptr_t)fault->block;
    fuzz_text place = fuzz_say(", offset %td in block 0x%" PRIxPTR " of %s",
                               (ptrdiff_t)(address - block), block, run_bytes(fault->size).text);
    fuzz_text owner = fuzz_say(", owner 0x%" PRIxPTR, fault->owner);
    fuzz_text expected =
        fuzz_say("%s at 0x%" PRIxPTR "%s%s", cm_fault_name(fault->kind), address,
                 block != 0 ? place.text : "", fault->owner != 0 ? owner.text : "");
    /* Some steps have too little room for it. */
    size_t capacity = fuzz_state.step % 2 == 0 ? CM_FAULT_TEXT_SIZE : fuzz_state.step % 128 / 2;
    fuzz_text actual = {""};
    memset(actual.text, '?', capacity); /* A terminator that is missing must show. */
    fuzz_expect_number("fault-text", strlen(expected.text),
                       cm_fault_text(fault, actual.text, capacity));
    expected.text[capacity > 0 ? capacity - 1 : 0] = '\0';
    if (strcmp(expected.text, actual.text) != 0)
        fuzz_fail("fault-text", expected, actual);
}

static void on_fault(const cm_fault *fault, void *context)
{
    const fuzz_observer *observer = &fuzz_state.observer;
    enter_callback(context);
    model_write_log(&fuzz_logs.faults, run_note_of(fault));
    expect_text(fault);
    if (observer->on_fault != NULL)
        observer->on_fault(fuzz_state.step, fault, observer->context);
}

static void on_event(const cm_event *event, void *context)
{
    const fuzz_observer *observer = &fuzz_state.observer;
    if (fuzz_state.heap != NULL) /* Nothing can contend for a heap that is being made. */
        enter_callback(context);
    model_write_log(&fuzz_logs.events, (model_note){.kind = (int)event->kind,
                                                    .address = run_address(event->old_block),
                                                    .block = run_address(event->block),
                                                    .size = event->size,
                                                    .owner = event->owner,
                                                    .alignment = event->alignment});
    fuzz_require("event", cm_heap_geometry(event->heap).front == fuzz_model.front,
                 "an event names its heap, whose geometry is as configured");
    if (observer->on_event != NULL)
        observer->on_event(fuzz_state.step, event, observer->context);
}

static uintptr_t name_owner(const void *caller, void *context)
{
    enter_callback(context);
    fuzz_require("owner", caller != NULL, "the owner callback is told the caller");
    fuzz_state.owners_asked++;
    return fuzz_model.next_owner;
}

void run_finalise(void *block, size_t size, void *context)
{
    size_t address = run_address(block);
    const model_block *expected = model_block_at(&fuzz_model, address);
    enter_callback(context);
    if (expected == NULL || model_pointer(expected) != address)
        fuzz_fail("finaliser", fuzz_say("a block"), fuzz_say("another address"));
    fuzz_expect_pattern("finaliser", block, expected->size, expected->pattern);
    model_write_log(&fuzz_logs.finalised, (model_note){.address = expected->pattern,
                                                       .block = address,
                                                       .size = size,
                                                       .owner = expected->owner});
}

#define DEFINE_SCORE(policy, name, score)                                                          \
    static size_t rate_##name(size_t run, size_t run_size, size_t need)                            \
    {                                                                                              \
        (void)run, (void)run_size, (void)need;                                                     \
        return score;                                                                              \
    }                                                                                              \
    static size_t name(const void *run, size_t run_size, size_t need, void *context)               \
    {                                                                                              \
        enter_callback(context);                                                                   \
        fuzz_require("score", run_size >= need, "a score sees only runs that are long enough");    \
        return rate_##name(run_address(run), run_size, need);                                      \
    }
RUN_SCORES(DEFINE_SCORE)

run_policy run_policy_for(fuzz_fit fit)
{
#define CUSTOM_POLICY(policy, name, score)                                                         \
    [policy] = {CM_FIT_CUSTOM, name, rate_##name, "CM_FIT_CUSTOM", #name},
    static const run_policy policies[] = {
        [FUZZ_FIT_FIRST] = {CM_FIT_FIRST, NULL, NULL, "CM_FIT_FIRST", "NULL"},
        [FUZZ_FIT_BEST] = {CM_FIT_BEST, NULL, NULL, "CM_FIT_BEST", "NULL"},
        [FUZZ_FIT_WORST] = {CM_FIT_WORST, NULL, NULL, "CM_FIT_WORST", "NULL"},
        [FUZZ_FIT_UNKNOWN] = {(cm_fit)(CM_FIT_CUSTOM + 1), NULL, NULL, "CM_FIT_CUSTOM + 1", "NULL"},
        [FUZZ_FIT_NO_SCORE] = {CM_FIT_CUSTOM, NULL, NULL, "CM_FIT_CUSTOM", "NULL"},
        RUN_SCORES(CUSTOM_POLICY)};
    return policies[fit];
}

cm_config run_config(void)
{
    const fuzz_heap_setup *setup = &fuzz_state.setup;
    run_policy policy = run_policy_for(setup->fit);
    return (cm_config){
        .fit = policy.fit,
        .fit_score = policy.score,
        .key = setup->key,
        .quarantine = setup->quarantine,
        .on_fault = on_fault,
        .lock = setup->locks ? lock : NULL,
        .unlock = setup->locks ? unlock : NULL,
        .on_event = setup->silent ? NULL : on_event,
        .context = &fuzz_state,
        .owner = setup->owners ? name_owner : NULL,
        .wipe_limit = setup->wipe_limit,
    };
}
