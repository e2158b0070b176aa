/* A stack of frames with known layouts, which ends well or badly. The walk must give each frame,
 * and read nothing beyond. */
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "os/pages.h"
#include "os/probe.h"
#include "parsers/known_frames.h"
#include "stack/eh_frame.h"
#include "stack/unwind.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_FRAMES = 8, STACK_SIZE = 2 << 20, WORD = 8, FIRST_PC = 0x1000, FUNCTION_SIZE = 16 };
enum { MODULE_NUMBER = (1 << CM_MODULE_NUMBER_BITS) - 1, FARTHEST_PLACE = 0x3FFF * WORD };

typedef enum shape { FROM_SP, FROM_FP, REALIGNED, WITHOUT_TABLE, SHAPES } shape;

typedef struct frame {
    shape kind;
    cm_frame_layout layout;
    uintptr_t sp;
    uintptr_t fp;
} frame;

static frame frames[MOST_FRAMES + 1];
static size_t visited;
static char *stack;

/* What a walk has had to ask, which the next must remember. */
static size_t tables_read;
static size_t bytes_probed;
static unsigned modules_started;

static uintptr_t pc_of(const frame *made)
{
    return FIRST_PC + (uintptr_t)(made - frames + 1) * FUNCTION_SIZE;
}

static const frame *frame_at(uintptr_t address)
{
    size_t index = (address - FIRST_PC) / FUNCTION_SIZE;
    return index < MOST_FRAMES ? &frames[index] : NULL;
}

WRAP(bool, cm_module_log_find,
     (uintptr_t address, uint64_t epoch, cm_module *module, unsigned *number))
{
    if (frame_at(address) == NULL)
        return __real_cm_module_log_find(address, epoch, module, number);
    *number = frame_at(address)->kind != WITHOUT_TABLE ? MODULE_NUMBER : 0;
    return *number != 0;
}

WRAP(bool, cm_module_at, (uintptr_t address, cm_module *module))
{
    return frame_at(address) != NULL ? frame_at(address)->kind != WITHOUT_TABLE
                                     : __real_cm_module_at(address, module);
}

WRAP(bool, cm_frame_layout_at,
     (const cm_module *module, uintptr_t address, cm_frame_layout *layout))
{
    if (frame_at(address) == NULL)
        return __real_cm_frame_layout_at(module, address, layout);
    *layout = frame_at(address)->layout;
    tables_read++;
    return true;
}

WRAP(bool, cm_is_readable, (uintptr_t begin, uintptr_t end))
{
    bool readable = __real_cm_is_readable(begin, end);
    bytes_probed += readable && begin - (uintptr_t)stack < STACK_SIZE ? end - begin : 0;
    return readable;
}

/* ---- The allocator's code, and the loader's ---- */

static size_t own_frames;
static bool is_all_the_loader;

WRAP(bool, cm_own_code, (uintptr_t * begin, uintptr_t *end))
{
    *begin = pc_of(frames);
    *end = pc_of(frames + own_frames);
    return true;
}

WRAP(bool, cm_loader_code, (uintptr_t * begin, uintptr_t *end))
{
    *begin = FIRST_PC;
    *end = is_all_the_loader ? UINTPTR_MAX : FIRST_PC;
    return true;
}

WRAP(void, cm_modules_start, (void))
{
    modules_started = 1;
}

WRAP(void, cm_module_log_start, (void))
{
    modules_started *= 2;
}

/* ---- The stack ---- */

static void store(uintptr_t address, uintptr_t word)
{
    REQUIRE(address != 0);
    memcpy((void *)address, &word, sizeof word);
}

/* Builds from the outside in: `made[1]` is its caller. */
static void push_frame(frame *made)
{
    static const int64_t sizes[] = {32, 48, 4096, 4104, FARTHEST_PLACE, 200000};
    uintptr_t cfa = made[1].sp;
    int64_t size = FUZZ_ONE_OF(sizes);
    *made = (frame){.kind = (shape)fuzz_pick(SHAPES), .sp = cfa - (uintptr_t)size, .fp = cfa - 16};
    cm_frame_layout *layout = &made->layout;
    *layout =
        (cm_frame_layout){pc_of(made) - FUNCTION_SIZE, CM_CFA_FROM_FP, 16, -8, -16, false, -16, 0};
    if (made->kind == FROM_SP) {
        layout->cfa_kind = CM_CFA_FROM_SP;
        layout->cfa_offset = size;
        int64_t farthest = size < FARTHEST_PLACE ? -size : -FARTHEST_PLACE;
        unsigned places = fuzz_pick(4);
        layout->return_address_at = places == 0 ? farthest : -8;
        layout->fp_at = places == 1 ? farthest : places == 2 ? 0 : -16;
        made->fp = layout->fp_at == 0 ? made[1].fp : 0;
    }
    if (made->kind == REALIGNED) {
        layout->cfa_kind = CM_CFA_BEHIND_FP;
        made->fp = cfa - 24;
        layout->cfa_offset = fuzz_either() ? -8 : 24 - size;
        store(made->fp + (uintptr_t)layout->cfa_offset, cfa);
    }
    store(cfa + (uintptr_t)layout->return_address_at, pc_of(made + 1));
    if (layout->fp_at != 0)
        store(made->kind == REALIGNED ? made->fp : cfa + (uintptr_t)layout->fp_at, made[1].fp);
}

/* Makes it the last frame that can be known, if its shape allows. */
static void spoil(frame *last, uintptr_t top)
{
    cm_frame_layout *layout = &last->layout;
    unsigned flaw = last->kind == FROM_SP ? fuzz_pick(10) : 0;
    const int64_t wrap = fuzz_either() ? 1 << 24 : -(1 << 24); /* What a rule has no bits for. */
    int64_t beyond = (int64_t)(top - last->sp) + WORD;
    const int64_t offsets[] = {beyond, 0, -16, layout->cfa_offset + 4, layout->cfa_offset + wrap};
    if (flaw == 0 && last->kind == REALIGNED && fuzz_either())
        store(last->fp + (uintptr_t)layout->cfa_offset,
              fuzz_either() ? top + WORD : last->fp + WORD);
    else if (flaw == 0)
        store(last[1].sp + (uintptr_t)layout->return_address_at, 0);
    else if (flaw <= FUZZ_COUNT(offsets))
        layout->cfa_offset = offsets[flaw - 1];
    else if (flaw == 6)
        layout->outermost = true;
    else if (flaw == 7)
        layout->return_address_at = fuzz_either() ? -layout->cfa_offset - WORD : 0;
    else
        *(flaw == 8 ? &layout->fp_at : &layout->return_address_at) = fuzz_either() ? -12
                                                                     : fuzz_either()
                                                                         ? WORD
                                                                         : -FARTHEST_PLACE - WORD;
}

static void expect_saved_registers(const void *start, size_t size, void *context)
{
    visited++;
    REQUIRE(context == frames && size == 16 && (uintptr_t)start == frames[visited].sp - 16);
}

static void check_walk_past(const cm_registers *from, size_t count)
{
    size_t wanted = fuzz_pick(count);
    size_t reached = 0;
    while (reached <= wanted && reached < count - 1 && frames[reached].kind != WITHOUT_TABLE)
        reached++;
    visited = 0;
    uintptr_t sp =
        cm_unwind_past(from, frames[wanted].layout.function, expect_saved_registers, frames);
    REQUIRE(visited == reached && sp == (reached > wanted ? frames[reached].sp : 0));
}

/* A module may have gone, and another come in its place, whenever the loader has made a call. */
static void check_news_of_modules(bool samples)
{
    frame *replaced = &frames[MOST_FRAMES - 1];
    cm_frame found[2];
    uintptr_t addresses[2];
    replaced->kind = FROM_SP;
    cm_unwind_afresh(&(cm_registers){0}, found, 0);
    REQUIRE(cm_frame_at(pc_of(replaced)) != pc_of(replaced));
    replaced->kind = WITHOUT_TABLE;
    REQUIRE(cm_unwind(addresses, 2) == 2 && addresses[0] >> CM_FRAME_ADDRESS_BITS == 0);
    REQUIRE(!(samples || is_all_the_loader) || cm_frame_at(pc_of(replaced)) == pc_of(replaced));
}

/* Its first frames are left out. */
static void check_own_frames(const cm_registers *from, size_t count)
{
    cm_frame found[MOST_FRAMES];
    bool samples = fuzz_rarely();
    own_frames = fuzz_pick(count + 1);
    is_all_the_loader = fuzz_rarely();
    modules_started = 0;
    cm_unwind_start(samples);
    REQUIRE(modules_started == 2);
    REQUIRE(cm_unwind_afresh(from, found, MOST_FRAMES) == count - own_frames);
    REQUIRE(count == own_frames || cm_frame_address(found[0]) == pc_of(frames + own_frames));
    check_news_of_modules(samples);
    own_frames = 0;
    is_all_the_loader = false;
    cm_unwind_start(false);
}

/* Each page is probed once, and then trusted until a walk starts afresh. */
static void check_probes(const cm_registers *from, size_t count)
{
    cm_frame found[MOST_FRAMES];
    bytes_probed = 0;
    cm_unwind_afresh(from, found, count);
    uintptr_t first = from->sp / CM_PROBE_STEP;
    uintptr_t end = (frames[count - 1].sp + CM_PROBE_STEP - 1) / CM_PROBE_STEP;
    REQUIRE(bytes_probed == (count > 1 ? end - first : 0) * CM_PROBE_STEP);
    if (count == 1)
        return;
    bytes_probed = visited = 0;
    cm_unwind_past(from, frames[count - 2].layout.function, expect_saved_registers, frames);
    REQUIRE(bytes_probed == 0);

    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *closed = (char *)((frames[1].sp - 1) / page * page);
    REQUIRE(mprotect(closed, page, PROT_NONE) == 0 && cm_unwind_afresh(from, found, count) == 1);
    REQUIRE(mprotect(closed, page, PROT_READ | PROT_WRITE) == 0);
}

/* A signal may come before a function has saved its return address, where that is in a register. */
static void check_leaf(cm_registers from, size_t count)
{
    cm_frame found[MOST_FRAMES];
    frames[0].layout.return_address_at = 0;
    from.link = pc_of(&frames[1]);
    from.fp = frames[1].fp;
    REQUIRE(cm_unwind_afresh(&from, found, MOST_FRAMES) == count);
}

void fuzz_check_known_stack(void)
{
    stack = stack != NULL ? stack : cm_os_map_fenced(STACK_SIZE);
    REQUIRE(stack != NULL);
    uintptr_t top = (uintptr_t)stack + STACK_SIZE;
    size_t count = 1 + fuzz_pick(MOST_FRAMES - 1);
    frames[count] = (frame){.sp = top - (uintptr_t)WORD * fuzz_pick(3)};
    for (size_t i = count; i-- > 0;)
        push_frame(&frames[i]);
    spoil(&frames[count - 1], top);

    cm_registers from = {.pc = pc_of(frames), .sp = frames[0].sp, .fp = frames[0].fp};
    cm_frame found[MOST_FRAMES + 1];
    size_t capacity = fuzz_either() ? MOST_FRAMES + 1 : fuzz_pick(MOST_FRAMES);
    size_t expected = count < capacity ? count : capacity;
    REQUIRE(cm_unwind_afresh(&from, found, capacity) == expected);
    for (size_t i = 0; i < expected; i++) {
        cm_frame number = frames[i].kind != WITHOUT_TABLE ? MODULE_NUMBER : 0;
        REQUIRE(found[i] == (number << CM_FRAME_ADDRESS_BITS | pc_of(&frames[i])));
        size_t read_before = tables_read;
        REQUIRE(cm_frame_at(pc_of(&frames[i])) == found[i] && tables_read == read_before);
    }
    check_probes(&from, count);
    check_own_frames(&from, count);
    if (fuzz_either())
        frames[0].layout.outermost = frames[0].kind != WITHOUT_TABLE;
    check_walk_past(&from, frames[0].layout.outermost ? 1 : count);
    if (count > 1 && frames[0].kind == FROM_SP && !frames[0].layout.outermost)
        check_leaf(from, count);
    from.pc = 0;
    REQUIRE(cm_unwind_afresh(&from, found, capacity) == 0);
}
