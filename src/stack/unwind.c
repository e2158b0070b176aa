/* Reading .eh_frame takes hundreds of nanoseconds, so the rule for each return
 * address is cached. A step is then two dependent loads: the rule, and the next
 * return address. */
#include "stack/unwind.h"

#include "os/probe.h"
#include "os/registers.h"
#include "stack/eh_frame.h"
#include "stack/frame_rule.h"

#include <stdatomic.h>

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define RELAXED memory_order_relaxed

enum {
    CACHE_SLOTS = 1 << 14, /* Used or not, they count against a limit on locked memory. */
    MAX_OWN_FRAMES = 16,
    LARGEST_FRAME = 8 << 20,
    NEARBY = 256 << 10, /* A stack pointer this close to the window may be on the same stack. */
    WINDOW_LENGTH_BITS = 19,
};

static const uint64_t odd = UINT64_C(0x9E3779B97F4A7C15);

/* ---- The cache of rules ---- */

/* The two words are written separately. `check` ties a rule to its address, so a
 * pair torn by another thread is a miss, like any other address's. */
static struct slot {
    _Atomic cm_rule rule;
    _Atomic uint64_t check;
} cache[CACHE_SLOTS] __attribute__((aligned(16)));

/* Part of every check: changing it empties the cache. */
static _Atomic uint64_t epoch;

static __attribute__((noinline)) cm_rule learn_rule(struct slot *slot, uintptr_t pc, uint64_t now)
{
    cm_rule rule = cm_rule_for(pc, now);
    atomic_store_explicit(&slot->rule, rule, RELAXED);
    atomic_store_explicit(&slot->check, pc + now + rule * odd, RELAXED);
    return rule;
}

static ALWAYS_INLINE cm_rule rule_at(uintptr_t pc, uint64_t now)
{
    struct slot *slot = &cache[pc % CACHE_SLOTS];
    cm_rule rule = atomic_load_explicit(&slot->rule, RELAXED);
    if (__builtin_expect(atomic_load_explicit(&slot->check, RELAXED) == pc + now + rule * odd, 1))
        return rule;
    return learn_rule(slot, pc, now);
}

static void forget_rules(void)
{
    atomic_fetch_add_explicit(&epoch, UINT64_C(0xD1B54A32D192ED03), RELAXED);
}

/* ---- Readable stack ---- */

/* Nothing tells a stack's bounds cheaply, least of all a coroutine's. Instead each
 * thread remembers the pages around its stack pointer that it found readable. */
typedef struct window {
    uintptr_t begin;
    uintptr_t end;
} window;

/* One word, so that a signal handler never sees half of an update. */
static _Thread_local _Atomic uint64_t packed_window __attribute__((tls_model("initial-exec")));

static ALWAYS_INLINE window known_window(void)
{
    uint64_t packed = atomic_load_explicit(&packed_window, RELAXED);
    uintptr_t begin = (uintptr_t)(packed >> WINDOW_LENGTH_BITS) * CM_PROBE_STEP;
    return (window){begin,
                    begin + (uintptr_t)(packed % (1U << WINDOW_LENGTH_BITS)) * CM_PROBE_STEP};
}

/* Makes the window cover [begin, end), if that is readable. */
static __attribute__((noinline)) bool widen_window(uintptr_t begin, uintptr_t end)
{
    if (end < begin || end - begin > LARGEST_FRAME)
        return false;
    window wanted = {begin & ~(uintptr_t)(CM_PROBE_STEP - 1), (end | (CM_PROBE_STEP - 1)) + 1};
    if (end % CM_PROBE_STEP == 0)
        wanted.end = end;
    window known = known_window();
    window both = {wanted.begin < known.begin ? wanted.begin : known.begin,
                   wanted.end > known.end ? wanted.end : known.end};
    if (wanted.end + NEARBY >= known.begin && wanted.begin <= known.end + NEARBY &&
        (both.end - both.begin) / CM_PROBE_STEP < 1U << WINDOW_LENGTH_BITS &&
        cm_is_readable(both.begin, known.begin) && cm_is_readable(known.end, both.end))
        wanted = both;
    else if (!cm_is_readable(wanted.begin, wanted.end))
        return false;
    atomic_store_explicit(&packed_window,
                          (uint64_t)(wanted.begin / CM_PROBE_STEP) << WINDOW_LENGTH_BITS |
                              (wanted.end - wanted.begin) / CM_PROBE_STEP,
                          RELAXED);
    return true;
}

static ALWAYS_INLINE bool may_read(window *stack, uintptr_t begin, uintptr_t end)
{
    if (__builtin_expect(begin >= stack->begin && begin <= end && end <= stack->end, 1))
        return true;
    if (!widen_window(begin, end))
        return false;
    *stack = known_window();
    return true;
}

/* ---- Steps ---- */

/* Returns the caller's registers, with a pc of 0 if there is none. */
static __attribute__((noinline)) cm_registers step_rarely(cm_registers at, cm_rule rule)
{
    const uintptr_t word = sizeof(uintptr_t);
    window stack = known_window();
    uintptr_t offset = cm_rule_cfa_offset(rule);
    if (cm_rule_kind_of(rule) == CM_RULE_SIGNAL_RETURN) {
        uintptr_t context = at.sp + CM_SIGNAL_CONTEXT_OFFSET;
        if (context % word == 0 && may_read(&stack, context, context + sizeof(ucontext_t)))
            return cm_registers_of((const ucontext_t *)context);
    }
    if (cm_rule_kind_of(rule) == CM_RULE_REALIGNED && at.fp + offset >= at.sp &&
        at.fp + offset <= at.fp && may_read(&stack, at.sp, at.fp + word)) {
        uintptr_t cfa = cm_peek_word(at.fp + offset);
        if (cfa > at.fp + word && may_read(&stack, at.sp, cfa))
            return (cm_registers){cm_peek_word(cfa - word), cfa, cm_peek_word(at.fp), 0};
    }
    /* Interrupted before it saved its return address, if it ever does. */
    if (cm_rule_kind_of(rule) == CM_RULE_FROM_SP)
        return (cm_registers){cm_plain_address(at.link), at.sp + offset, at.fp, 0};
    return (cm_registers){0};
}

static ALWAYS_INLINE bool step(cm_registers *at, window *stack, cm_rule rule)
{
    cm_rule_kind kind = cm_rule_kind_of(rule);
    uintptr_t return_place = cm_rule_return_place(rule);
    uintptr_t fp_place = cm_rule_fp_place(rule);
    if (__builtin_expect(kind > CM_RULE_FROM_FP || return_place == 0, 0)) {
        if (kind == CM_RULE_STOP)
            return false;
        *at = step_rarely(*at, rule);
        return at->pc != 0;
    }
    uintptr_t cfa = (kind == CM_RULE_FROM_FP ? at->fp : at->sp) + cm_rule_cfa_offset(rule);
    if (!may_read(stack, at->sp, cfa) || return_place > cfa - at->sp)
        return false;
    /* An epilogue may have restored the frame pointer already, though the tables lag. */
    if (fp_place - 1 < cfa - at->sp)
        at->fp = cm_peek_word(cfa - fp_place);
    at->pc = cm_plain_address(cm_peek_word(cfa - return_place));
    at->sp = cfa;
    at->link = 0;
    return at->pc != 0;
}

/* ---- Walks ---- */

static struct {
    _Atomic uintptr_t own_begin, own_size, loader_begin, loader_size;
    atomic_bool known;
    atomic_bool sampling;
} code;

/* False early in a static program, while the C library does not know its segments. */
static __attribute__((noinline)) bool locate_code(void)
{
    uintptr_t begin = 0;
    uintptr_t end = 0;
    if (!cm_own_code(&begin, &end))
        return false;
    code.own_begin = begin;
    code.own_size = end - begin;
    if (cm_loader_code(&begin, &end)) {
        code.loader_begin = begin;
        code.loader_size = end - begin;
    }
    code.known = true;
    return true;
}

void cm_unwind_start(bool sampling)
{
    cm_modules_start();
    cm_module_log_start();
    locate_code();
    code.sampling = sampling;
}

static ALWAYS_INLINE size_t walk(cm_registers at, cm_frame *frames, size_t capacity)
{
    if (!atomic_load_explicit(&code.known, memory_order_acquire) && !locate_code())
        return 0;
    uintptr_t own_begin = atomic_load_explicit(&code.own_begin, RELAXED);
    uintptr_t own_size = atomic_load_explicit(&code.own_size, RELAXED);
    uint64_t now = atomic_load_explicit(&epoch, RELAXED);
    window stack = known_window();
    for (int own = 0; own < MAX_OWN_FRAMES && at.pc - own_begin < own_size; own++)
        if (!step(&at, &stack, rule_at(at.pc, now)))
            return 0;

    /* The loader allocates for each module that comes and frees for each that goes, which is the
     * only news of it that can be had without a lock. A sample of the calls would miss it. */
    if (at.pc - atomic_load_explicit(&code.loader_begin, RELAXED) <
            atomic_load_explicit(&code.loader_size, RELAXED) ||
        atomic_load_explicit(&code.sampling, RELAXED)) {
        forget_rules();
        now = atomic_load_explicit(&epoch, RELAXED);
    }

    if (at.pc == 0 || capacity == 0)
        return 0;
    size_t count = 0;
    cm_rule rule = 0;
    do {
        rule = rule_at(at.pc, now);
        frames[count++] = cm_rule_frame(rule, at.pc);
    } while (count < capacity && step(&at, &stack, rule));
    return count;
}

size_t cm_unwind_frames(cm_frame *frames, size_t capacity)
{
    return walk(cm_registers_here(), frames, capacity);
}

size_t cm_unwind(uintptr_t *frames, size_t capacity)
{
    size_t count = cm_unwind_frames(frames, capacity);
    for (size_t i = 0; i < count; i++)
        frames[i] = cm_frame_address(frames[i]);
    return count;
}

size_t cm_unwind_afresh(const cm_registers *from, cm_frame *frames, size_t capacity)
{
    forget_rules();
    atomic_store_explicit(&packed_window, 0, RELAXED);
    return walk(*from, frames, capacity);
}

cm_frame cm_frame_at(uintptr_t return_address)
{
    uintptr_t pc = cm_plain_address(return_address);
    return cm_rule_frame(rule_at(pc, atomic_load_explicit(&epoch, RELAXED)), pc);
}

uintptr_t cm_unwind_past(const cm_registers *from, uintptr_t function,
                         void (*visit)(const void *start, size_t size, void *context),
                         void *context)
{
    forget_rules();
    cm_registers at = *from;
    window stack = known_window();
    cm_module module;
    cm_frame_layout layout;
    while (cm_module_at(at.pc - 1, &module) && cm_frame_layout_at(&module, at.pc - 1, &layout) &&
           step(&at, &stack, rule_at(at.pc, atomic_load_explicit(&epoch, RELAXED)))) {
        visit((const char *)at.sp + layout.saved_begin,
              (size_t)(layout.saved_end - layout.saved_begin), context);
        if (layout.function == function)
            return at.sp;
    }
    return 0;
}
