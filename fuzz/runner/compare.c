#include "runner/compare.h"

#include "program/contents.h"

fuzz_text run_name(size_t address)
{
    if (address == 0)
        return fuzz_say("NULL");
    if (address < MODEL_ARENA_SIZE)
        return fuzz_say("arena + %zu", address);
    return fuzz_say("%p", run_pointer(address));
}

fuzz_text run_bytes(size_t count)
{
    return fuzz_say("%zu %s", count, count == 1 ? "byte" : "bytes");
}

__attribute__((noinline)) _Noreturn static void fail_with_addresses(const char *check,
                                                                    size_t expected, size_t actual)
{
    fuzz_fail(check, run_name(expected), run_name(actual));
}

void run_expect_address(const char *check, size_t expected, size_t actual)
{
    if (expected != actual)
        fail_with_addresses(check, expected, actual);
}

typedef fuzz_text note_wording(const model_note *note);

static fuzz_text word_fault(const model_note *note)
{
    return fuzz_say("%s at %s%s, block %s of %s%s, owner %#jx",
                    cm_fault_name((cm_fault_kind)note->kind), run_name(note->address).text,
                    note->address_slack != 0 ? " or just after" : "", run_name(note->block).text,
                    note->size_slack != 0 ? "at most " : "", run_bytes(note->size).text,
                    (uintmax_t)note->owner);
}

static fuzz_text word_event(const model_note *note)
{
    static const char *const kinds[] = {"unknown", "alloc", "realloc", "free", "grow"};
    return fuzz_say("%s event: block %s, old block %s, size %zu, alignment %zu, owner %#jx",
                    kinds[(unsigned)note->kind <= CM_EVENT_GROW ? note->kind : 0],
                    run_name(note->block).text, run_name(note->address).text, note->size,
                    note->alignment, (uintmax_t)note->owner);
}

static fuzz_text word_block(const model_note *note)
{
    return fuzz_say("block %s of %s", run_name(note->block).text, run_bytes(note->size).text);
}

__attribute__((noinline)) _Noreturn static void fail_with_notes(const char *check,
                                                                note_wording *word,
                                                                const model_note *expected,
                                                                const model_note *actual)
{
    fuzz_fail(check, expected != NULL ? word(expected) : fuzz_say("none"),
              actual != NULL ? word(actual) : fuzz_say("none"));
}

static bool notes_match(const model_note *expected, const model_note *actual)
{
    return expected != NULL && actual != NULL && expected->kind == actual->kind &&
           expected->block == actual->block && expected->owner == actual->owner &&
           expected->alignment == actual->alignment &&
           actual->address - expected->address <= expected->address_slack &&
           expected->size - actual->size <= expected->size_slack;
}

void run_expect_note(const char *check, const model_note *expected, const model_note *actual)
{
    if (!notes_match(expected, actual))
        fail_with_notes(check, word_fault, expected, actual);
}

static const model_note *note_at(const model_log *log, size_t i)
{
    return i < log->count ? &log->notes[i] : NULL;
}

static void expect_log(const char *check, note_wording *word, const model_log *expected,
                       const model_log *actual)
{
    for (size_t i = 0; i < expected->count || i < actual->count; i++)
        if (!notes_match(note_at(expected, i), note_at(actual, i)))
            fail_with_notes(check, word, note_at(expected, i), note_at(actual, i));
}

void run_expect_faults(void)
{
    const model_log *expected = &fuzz_model.faults;
    const model_log *actual = &fuzz_logs.faults;
    const char *check = expected->count > actual->count   ? "missed-fault"
                        : expected->count < actual->count ? "false-alarm"
                                                          : "wrong-fault";
    expect_log(check, word_fault, expected, actual);
}

void run_expect_finalised(void)
{
    expect_log("finaliser", word_block, &fuzz_model.freed, &fuzz_logs.finalised);
}

/* What lies between the limit and the last granule keeps its pattern, which has no CM_WIPE_BYTE. */
static void expect_wipe(const char *block, size_t size)
{
    size_t body = (size + CM_HEADER_SIZE) / CM_GRANULE * CM_GRANULE + CM_GRANULE - CM_HEADER_SIZE;
    size_t wiped = model_wiped(&fuzz_model, body);
    fuzz_expect_wipe("wipe", block, wiped);
    if (wiped == body)
        return;
    fuzz_expect_wipe("wipe", block + body - CM_GRANULE, CM_GRANULE);
    fuzz_require("wipe-limit",
                 wiped >= body - CM_GRANULE || fuzz_peek(block + wiped) != CM_WIPE_BYTE,
                 "a wipe stops at the limit");
}

void run_settle(bool needs_lock)
{
    run_state *run = &fuzz_state;
    run_expect_faults();
    fuzz_expect_number("grow-calls", run->growths_modelled, run->growth_count);
    fuzz_expect_number("owner-calls", fuzz_model.owners_asked, run->owners_asked);
    if (!run->setup.silent)
        expect_log("event", word_event, &fuzz_model.events, &fuzz_logs.events);
    for (size_t i = 0; i < fuzz_model.freed.count; i++) {
        const model_note *freed = &fuzz_model.freed.notes[i];
        expect_wipe(run_pointer(freed->block), freed->size);
        for (size_t slot = 0; slot < FUZZ_SLOTS; slot++)
            run->slot_is_live[slot] &= run->slots[slot] != freed->block;
    }
    run_expect_lock(false, "a call releases the lock");
    fuzz_require("lock", !needs_lock || !run->setup.locks || run->lockings > 0,
                 "a call takes the lock");

    fuzz_model.faults.count = fuzz_model.events.count = fuzz_model.freed.count = 0;
    fuzz_logs.faults.count = fuzz_logs.events.count = fuzz_logs.finalised.count = 0;
    run->growth_count = run->growths_modelled = run->lockings = 0;
}
