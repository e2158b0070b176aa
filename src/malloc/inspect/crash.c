#include "malloc/inspect/crash.h"

#include "malloc/inspect/bounds.h"
#include "malloc/state/dye.h"
#include "os/registers.h"
#include "text/text.h"

#include <string.h>

static const char *const register_names[] = {CM_REGISTER_NAMES};

enum { REGISTERS = sizeof register_names / sizeof *register_names, FIELD_REACH = 4096 };

/* What a value says, from the weakest to the strongest. */
typedef enum lead {
    NO_LEAD,
    POINTS_INTO_FREED,
    READ_FROM_WIPED,
    READ_FROM_UNWRITTEN,
    READ_FROM_FREED
} lead;

typedef struct clue {
    lead kind;
    const char *register_name; /* NULL for the address of the fault. */
    cm_bounds bounds;          /* Its block is NULL if that has left the quarantine. */
} clue;

static clue clue_in(uintptr_t value)
{
    const char *source;
    cm_dye dye = cm_dye_in(value, &source);
    if (dye != CM_NO_DYE) {
        cm_bounds bounds = cm_bounds_at(source);
        bool known = bounds.kind == CM_IN_FREED_BLOCK ||
                     (bounds.kind == CM_IN_LIVE_BLOCK && dye == CM_DYE_UNWRITTEN);
        return (clue){.kind = dye == CM_DYE_FREED ? READ_FROM_FREED : READ_FROM_UNWRITTEN,
                      .bounds = known ? bounds : (cm_bounds){0}};
    }
    if (value - CM_EIGHT_WIPED + FIELD_REACH < (size_t)2 * FIELD_REACH)
        return (clue){.kind = READ_FROM_WIPED};
    cm_bounds bounds = cm_bounds_at((const void *)value);
    bool inside = bounds.kind == CM_IN_FREED_BLOCK &&
                  value - (uintptr_t)bounds.block.bytes <= bounds.block.size;
    return inside ? (clue){.kind = POINTS_INTO_FREED, .bounds = bounds} : (clue){0};
}

static clue best_clue_in_registers(const cm_trap *trap)
{
    uintptr_t values[REGISTERS];
    memcpy(values, cm_general_registers(trap->context), sizeof values);
    clue best = {0};
    for (size_t i = 0; i < REGISTERS; i++) {
        clue found = clue_in(values[i]);
        found.register_name = register_names[i];
        /* Results and the first arguments, the likeliest operands, come last on x86-64. */
        if (found.kind != NO_LEAD && found.kind >= best.kind)
            best = found;
    }
    return best;
}

static void describe(cm_crash *crash, const cm_trap *trap, const char *opening, const clue *found)
{
    static const char *const sayings[] = {
        [POINTS_INTO_FREED] = " points into the block, which is freed.",
        [READ_FROM_WIPED] = " was read from memory that is freed or was never written.",
        [READ_FROM_UNWRITTEN] = " was read from heap memory that was never written.",
        [READ_FROM_FREED] = " was read from a block after it was freed."};
    *crash = (cm_crash){.report = {.kind = CM_MISUSE_CRASH,
                                   .address = trap->info->si_addr,
                                   .block = found->bounds.block.bytes,
                                   .size = found->bounds.block.size,
                                   .allocated_by = found->bounds.block.allocated_by,
                                   .freed_by = found->bounds.freed_by,
                                   .hint = crash->hint,
                                   .signal_context = trap->context,
                                   .indirect = true}};
    cm_text text = {.bytes = crash->hint, .capacity = sizeof crash->hint - 1};
    cm_text_add(&text, opening);
    if (found->kind == NO_LEAD)
        return;
    cm_text_add(&text, found->register_name != NULL ? " The value in " : " The pointer");
    cm_text_add(&text, found->register_name != NULL ? found->register_name : "");
    cm_text_add(&text, sayings[found->kind]);
}

bool cm_explain_bad_pointer(const cm_trap *trap, cm_crash *crash)
{
    /* x86-64 does not say which address it was, if it is outside the address space. */
    clue found = trap->info->si_code == SI_KERNEL ? best_clue_in_registers(trap)
                                                  : clue_in((uintptr_t)trap->info->si_addr);
    if (found.kind < READ_FROM_WIPED)
        return false;
    describe(crash, trap, "It crashed on a bad pointer.", &found);
    if (found.kind == READ_FROM_FREED)
        crash->report.kind = CM_MISUSE_USE_AFTER_FREE;
    return true;
}

void cm_explain_crash(const cm_trap *trap, const void *address, cm_crash *crash)
{
    const uintptr_t null_reach = 64 << 10;
    const uintptr_t stack_reach = 64 << 10;
    const char *opening =
        trap->number == SIGBUS ? "The signal is SIGBUS." : "The signal is SIGSEGV.";
    if (trap->info->si_code == SI_KERNEL)
        opening = "The address is misaligned, or outside the address space.";
    else if ((uintptr_t)address < null_reach)
        opening = "It followed a null pointer.";
    else if ((uintptr_t)address - cm_registers_of(trap->context).sp + stack_reach < 2 * stack_reach)
        opening = "The stack has overflowed.";
    clue found = best_clue_in_registers(trap);
    describe(crash, trap, opening, &found);
    crash->report.address = address;
}
