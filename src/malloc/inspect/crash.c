#include "malloc/inspect/crash.h"

#include "malloc/inspect/bounds.h"
#include "malloc/state/dye.h"
#include "os/operands.h"
#include "os/registers.h"
#include "text/text.h"

#include <string.h>

enum { FIELD_REACH = 4096 };

typedef enum lead {
    NO_LEAD,
    POINTS_INTO_FREED,
    READ_FROM_WIPED,
    READ_FROM_UNWRITTEN,
    READ_FROM_FREED
} lead;

typedef struct clue {
    lead kind;
    const char *register_name; /* NULL if the value was in none. */
    cm_bounds bounds;          /* Its block is NULL if that has left the quarantine. */
} clue;

/* Where a pointer was read, if it says so. */
static clue source_of(uintptr_t value)
{
    const char *source;
    cm_dye dye = cm_dye_in(value, &source);
    if (dye == CM_NO_DYE) {
        bool wiped = value - CM_EIGHT_WIPED + FIELD_REACH < (size_t)2 * FIELD_REACH;
        return (clue){.kind = wiped ? READ_FROM_WIPED : NO_LEAD};
    }
    cm_bounds bounds = cm_bounds_at(source);
    bool known = bounds.kind == CM_IN_FREED_BLOCK ||
                 (bounds.kind == CM_IN_LIVE_BLOCK && dye == CM_DYE_UNWRITTEN);
    return (clue){.kind = dye == CM_DYE_FREED ? READ_FROM_FREED : READ_FROM_UNWRITTEN,
                  .bounds = known ? bounds : (cm_bounds){0}};
}

/* Only the instruction's own operands count: any register may have a dye left over in it. */
static clue source_of_bad_address(const cm_trap *trap)
{
    cm_operand operands[CM_MOST_OPERANDS] = {{.value = (uintptr_t)trap->info->si_addr}};
    size_t count =
        trap->info->si_code == SI_KERNEL ? cm_address_operands(trap->context, operands) : 1;
    clue found = {0};
    for (size_t i = 0; i < count && found.kind == NO_LEAD; i++) {
        found = source_of(operands[i].value);
        found.register_name = operands[i].register_name;
    }
    return found;
}

static clue freed_block_in_registers(const cm_trap *trap)
{
    static const char *const names[] = {CM_REGISTER_NAMES};
    uintptr_t values[sizeof names / sizeof *names];
    memcpy(values, cm_general_registers(trap->context), sizeof values);
    /* Results and the first arguments, the likeliest operands, come last on x86-64. */
    for (size_t i = sizeof names / sizeof *names; i-- > 0;) {
        cm_bounds bounds = cm_bounds_at((const void *)values[i]);
        if (bounds.kind == CM_IN_FREED_BLOCK &&
            values[i] - (uintptr_t)bounds.block.bytes <= bounds.block.size)
            return (clue){POINTS_INTO_FREED, names[i], bounds};
    }
    return (clue){0};
}

static void describe(cm_crash *crash, cm_misuse kind, const void *address, const char *opening,
                     const clue *found)
{
    static const char *const sayings[] = {
        [POINTS_INTO_FREED] = " points into the block, which is freed.",
        [READ_FROM_WIPED] = " was read from memory that is freed or was never written.",
        [READ_FROM_UNWRITTEN] = " was read from heap memory that was never written.",
        [READ_FROM_FREED] = " was read from a block after it was freed."};
    *crash = (cm_crash){
        .report = {.kind = found->kind == READ_FROM_FREED ? CM_MISUSE_USE_AFTER_FREE : kind,
                   .address = address,
                   .block = found->bounds.block.bytes,
                   .size = found->bounds.block.size,
                   .allocated_by = found->bounds.block.allocated_by,
                   .freed_by = found->bounds.freed_by,
                   .hint = crash->hint,
                   .indirect = true}};
    cm_text text = {.bytes = crash->hint, .capacity = sizeof crash->hint - 1};
    cm_text_add(&text, opening);
    if (found->kind == NO_LEAD)
        return;
    cm_text_add(&text, found->register_name != NULL ? " The value in " : " The pointer");
    cm_text_add(&text, found->register_name != NULL ? found->register_name : "");
    cm_text_add(&text, sayings[found->kind]);
}

bool cm_explain_bad_argument(const void *pointer, cm_misuse kind, cm_crash *crash)
{
    clue found = source_of((uintptr_t)pointer);
    if (found.kind != NO_LEAD)
        describe(crash, kind, pointer, "The call was given a bad pointer.", &found);
    return found.kind != NO_LEAD;
}

bool cm_explain_bad_pointer(const cm_trap *trap, cm_crash *crash)
{
    clue found = source_of_bad_address(trap);
    describe(crash, CM_MISUSE_CRASH, trap->info->si_addr, "It crashed on a bad pointer.", &found);
    crash->report.signal_context = trap->context;
    return found.kind != NO_LEAD;
}

static const char *cause_of(const cm_trap *trap, uintptr_t address)
{
    const uintptr_t reach = 64 << 10;
    if (trap->info->si_code == SI_KERNEL)
        return CM_OPTIONS->focus != 0 || CM_OPTIONS->guard_align < CM_GRANULE
                   ? "The address may be misaligned: focus and guard_align give up alignment. Try "
                     "profile=guard without them."
                   : "The address is misaligned, or outside the address space.";
    if (address < reach)
        return "It followed a null pointer.";
    if (address - cm_registers_of(trap->context).sp + reach < 2 * reach)
        return "The stack has overflowed.";
    return trap->number == SIGBUS ? "The signal is SIGBUS." : "The signal is SIGSEGV.";
}

void cm_explain_crash(const cm_trap *trap, const void *address, cm_crash *crash)
{
    clue found = freed_block_in_registers(trap);
    describe(crash, CM_MISUSE_CRASH, address, cause_of(trap, (uintptr_t)address), &found);
    crash->report.signal_context = trap->context;
}
