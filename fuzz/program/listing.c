/* Programs as text. The wording depends only on the input, so tests can pin it. */
#include "program/program.h"

#include <inttypes.h>

enum { TERM_CAPACITY = 64 };

typedef struct term {
    char text[TERM_CAPACITY];
} term;

static const char *const fit_names[] = {"first", "best",  "worst",   "highest",
                                        "snug",  "picky", "unknown", "no-score"};

static term with_offset(const char *base, int32_t offset)
{
    term result;
    if (offset == 0)
        snprintf(result.text, sizeof result.text, "%.40s", base);
    else
        snprintf(result.text, sizeof result.text, "%.40s %c %" PRId32, base, offset < 0 ? '-' : '+',
                 offset < 0 ? -offset : offset);
    return result;
}

static term size_term(const fuzz_op *op)
{
    static const char *const limits[] = {"SIZE_MAX", "PTRDIFF_MAX", "UINT32_MAX", "REGION_MAX"};
    fuzz_size size = op->size;
    term base;
    if (size.base >= FUZZ_FROM_SIZE_MAX) /* Sizes saturate at SIZE_MAX. */
        return with_offset(limits[size.base - FUZZ_FROM_SIZE_MAX],
                           size.base == FUZZ_FROM_SIZE_MAX && size.offset > 0 ? 0 : size.offset);
    if (size.base == FUZZ_FROM_ZERO) {
        snprintf(base.text, sizeof base.text, "%" PRId32, size.offset);
        return base;
    }
    if (size.base == FUZZ_FROM_RUN)
        snprintf(base.text, sizeof base.text, "fills(run %u)", size.which);
    else if (size.base == FUZZ_FROM_BLOCK)
        snprintf(base.text, sizeof base.text, "size(p%u)", op->slot);
    else
        snprintf(base.text, sizeof base.text, "fills(p%u and next run)", op->slot);
    return with_offset(base.text, size.offset);
}

static term pointer_term(const fuzz_op *op)
{
    static const char *const wilds[] = {"stack", "global", "low address", "high address"};
    term base;
    if (op->kind != FUZZ_OP_WILD_POINTER)
        snprintf(base.text, sizeof base.text, "p%u", op->slot);
    else if (op->wild < FUZZ_WILD_REGION_START)
        snprintf(base.text, sizeof base.text, "%s", wilds[op->wild]);
    else
        snprintf(base.text, sizeof base.text, "%s(region %" PRIu64 ")",
                 op->wild == FUZZ_WILD_REGION_START ? "start" : "end", op->count);
    return with_offset(base.text, op->kind == FUZZ_OP_STALE_POINTER ? 0 : op->offset);
}

#define SAY(...) (void)snprintf(text, FUZZ_TEXT_CAPACITY, __VA_ARGS__)

static void describe_bad_call(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const calls[] = {"free", "realloc", "size", "mark", "is_marked"};
    term pointer = pointer_term(op);
    term size = size_term(op);
    if (op->call == FUZZ_CALL_REALLOC)
        SAY("misuse: realloc(%s, %s)", pointer.text, size.text);
    else
        SAY("misuse: %s(%s)", calls[op->call], pointer.text);
}

static void describe_write(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    term end;
    snprintf(end.text, sizeof end.text, "size(p%u)", op->slot);
    term from;
    if (op->kind == FUZZ_OP_OVERFLOW || op->offset < 0)
        from = with_offset(end.text, op->offset);
    else
        snprintf(from.text, sizeof from.text, "%" PRId32,
                 op->kind == FUZZ_OP_UNDERFLOW ? -1 - op->offset : op->offset);
    SAY("misuse: %sp%u[%s] ^= 0x%02x, %" PRIu64 " %s %s",
        op->kind == FUZZ_OP_WRITE_FREED ? "if freed, " : "", op->slot, from.text, op->mask,
        op->count, op->count == 1 ? "byte" : "bytes",
        op->kind == FUZZ_OP_UNDERFLOW ? "down" : "up");
}

static void describe_region(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    term size = size_term(op);
    if (op->kind == FUZZ_OP_ADD_REGION && op->place == FUZZ_PLACE_PAGE)
        SAY("add_region(page %" PRId32 ", %s)", op->offset, size.text);
    else
        SAY("%s(%" PRId32 " %s %s region %" PRIu64 ", %s)",
            op->kind == FUZZ_OP_EXTEND ? "extend" : "add_region", op->offset,
            op->offset == 1 ? "byte" : "bytes",
            op->kind == FUZZ_OP_ADD_REGION && op->place == FUZZ_PLACE_BEFORE ? "before" : "after",
            op->count, size.text);
}

static term stop_term(fuzz_stop stop)
{
    static const char *const kinds[] = {"point", "exchange", "system call"};
    term result = {""};
    if (stop.count != 0)
        snprintf(result.text, sizeof result.text, ", until %s %u", kinds[stop.kind], stop.count);
    return result;
}

static void describe_race(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    term calls[2];
    snprintf(calls[0].text, sizeof calls->text, "free(p%u)", op->slot);
    calls[1] = calls[0];
    if (op->call == FUZZ_CALL_REALLOC)
        snprintf(calls[1].text, sizeof calls->text, "realloc(p%u, %.36s)", op->slot,
                 size_term(op).text);
    SAY("misuse: %s, against thread %u%s: %s", calls[op->variant % 2].text, op->rival,
        stop_term(op->rival_stop).text, calls[1 - op->variant % 2].text);
}

static void describe_signal(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    term first = {""};
    if ((op->variant & 1) != 0)
        snprintf(first.text, sizeof first.text, "%s p%u, ",
                 (op->variant & 2) != 0 ? "doubles" : "frees", op->slot);
    SAY("a signal handler %sdoes alloc(%s) %" PRIu64 " times, %sand exits", first.text,
        size_term(op).text, op->count, (op->variant & 4) != 0 ? "trims, " : "");
}

static void describe_system(const fuzz_system *system, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const vectors[] = {"any", "wide", "plain"};
    term budget = {"the profile's"};
    if (system->guard_budget != SIZE_MAX)
        snprintf(budget.text, sizeof budget.text, "%zu", system->guard_budget);
    SAY("from the start: pages of %zu KiB, %s kernel, %s vectors, guard_budget=%s%s",
        system->page_size >> 10, system->old_kernel ? "old" : "new", vectors[system->vectors],
        budget.text, system->suppresses_leaks ? ", some leaks suppressed" : "");
}

static void describe_traits(const fuzz_traits *traits, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const hooks[] = {"", ", a hook suppresses some leaks",
                                        ", a hook turns the leak check off"};
    term focus = {""};
    term exempt = {""};
    if (traits->focus_step != 0)
        snprintf(focus.text, sizeof focus.text, ", focus on step %zu", traits->focus_step);
    if (traits->exempt_step != 0)
        snprintf(exempt.text, sizeof exempt.text, ", step %zu may leak", traits->exempt_step);
    SAY("from the start: %s operators, %u new handlers%.30s%.30s%s%s",
        traits->replaces_operators ? "replaced" : "usual", traits->new_handlers, focus.text,
        exempt.text, hooks[traits->leak_hook],
        traits->takes_snapshot ? ", a snapshot at exit" : "");
}

static void describe_pages(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const habits[] = {"mprotect", "mlock", "MADV_DONTFORK", "MADV_DONTDUMP"};
    static const char *const counts[] = {"all pages", "1 page", "2 pages", "3 pages"};
    SAY("%s on %s of p%u, from page %" PRId32, habits[op->habit], counts[op->count], op->slot,
        op->offset);
}

static void describe_event(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const events[FUZZ_EVENTS] = {
        [FUZZ_EVENT_OVERRUN] = "misuse: a write runs into the next block from",
        [FUZZ_EVENT_FREED_HEADER] = "misuse: a write, after its free, to the header of",
        [FUZZ_EVENT_INDEX] = "misuse: a write to the index of",
        [FUZZ_EVENT_HANDLER] = "a signal handler interrupts a call, forks, and frees",
        [FUZZ_EVENT_FATAL_FAULT] = "misuse: a fault without continue=1, perhaps on",
        [FUZZ_EVENT_ODD_CRASH] = "misuse: a crash that has little to do with"};
    if (op->variant == FUZZ_EVENT_CROWD_OF_BLOCKS)
        SAY("up to thousands of blocks come and go, with sizes from %s", size_term(op).text);
    else if (op->variant == FUZZ_EVENT_CROWD_OF_THREADS)
        SAY("up to hundreds of threads come and go");
    else if (op->variant == FUZZ_EVENT_WIPE_LIMIT)
        SAY("from the start: wipe_limit=%zu", fuzz_wipe_limit_of(op));
    else if (op->variant == FUZZ_EVENT_OTHER_OPERATORS)
        SAY("from the start: odd steps are in a library with operators of its own");
    else
        SAY("%s p%u", events[op->variant], op->slot);
}

static void describe_process(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    switch (op->kind) {
    case FUZZ_OP_THREAD:
        SAY("switch to thread %" PRIu64, op->count);
        break;
    case FUZZ_OP_THREAD_EXIT:
        SAY("the thread exits");
        break;
    case FUZZ_OP_FAIL_OS:
        SAY("after %" PRId32 " system calls, %" PRIu64 " fail", op->offset, op->count);
        break;
    case FUZZ_OP_FORK:
        SAY("fork, with a handler that does p0 = alloc(100)%s",
            op->variant % 2 != 0 ? ", and go on as the child" : "");
        break;
    case FUZZ_OP_SYSTEM:
        describe_system(&op->system, text);
        break;
    case FUZZ_OP_TRAITS:
        describe_traits(&op->traits, text);
        break;
    case FUZZ_OP_RESEAL:
        if (op->variant >= FUZZ_RESEAL_INSIDE)
            SAY("misuse: free(p%u + 16), with the seals of a block there", op->slot);
        else
            SAY("misuse: free(p%u), with the seals of a block of %s", op->slot, size_term(op).text);
        break;
    case FUZZ_OP_CHURN:
        SAY("free(p%u = alloc(%s)), %" PRIu64 " times", op->slot, size_term(op).text, op->count);
        break;
    case FUZZ_OP_EVENT:
        describe_event(op, text);
        break;
    case FUZZ_OP_LOCK_ALL:
        SAY("mlockall");
        break;
    case FUZZ_OP_LINK:
        if (op->variant == FUZZ_LINK_IGNORED)
            SAY("at exit, ignore_object(p%u)", op->slot);
        else
            SAY("at exit, the %s word of p%u points into p%" PRIu64,
                op->variant % 2 == 0 ? "first" : "last", op->slot, op->count);
        break;
    case FUZZ_OP_CRASH:
        SAY("misuse: crash %s p%u, plus %" PRId32,
            op->variant % 4 == 3 ? "with a register that holds" : "on a pointer from", op->slot,
            op->offset);
        break;
    case FUZZ_OP_REALLOC_ARRAY:
        SAY("p%u = reallocarray(p%u, %" PRIu64 ", %s)", op->slot, op->slot, op->count,
            size_term(op).text);
        break;
    case FUZZ_OP_CHANGE_PAGES:
        describe_pages(op, text);
        break;
    case FUZZ_OP_RESUME:
        SAY("goes on");
        break;
    case FUZZ_OP_RACE:
        describe_race(op, text);
        break;
    case FUZZ_OP_SIGNAL:
        describe_signal(op, text);
        break;
    default:
        SAY("nothing");
        break;
    }
}

static void describe_call(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    term size = size_term(op);
    unsigned slot = op->slot;
    switch (op->kind) {
    case FUZZ_OP_ALLOC:
        SAY("p%u = alloc(%s)", slot, size.text);
        break;
    case FUZZ_OP_FREE:
        SAY("free(p%u)", slot);
        break;
    case FUZZ_OP_REALLOC:
        SAY("p%u = realloc(p%u, %s)", slot, slot, size.text);
        break;
    case FUZZ_OP_CALLOC:
        SAY("p%u = calloc(%" PRIu64 ", %s)", slot, op->count, size.text);
        break;
    case FUZZ_OP_ALIGNED:
        SAY("p%u = aligned_alloc(%" PRIu64 ", %s)", slot, op->alignment, size.text);
        break;
    case FUZZ_OP_SIZE:
        SAY("size(p%u)", slot);
        break;
    case FUZZ_OP_ALLOC_MANY:
        SAY("p%u = alloc(%s), %" PRIu64 " times", slot, size.text, op->count);
        break;
    case FUZZ_OP_FREE_MANY:
        SAY("free one live block in %" PRIu64, op->count);
        break;
    case FUZZ_OP_FLUSH:
        SAY("flush()");
        break;
    case FUZZ_OP_CHECK:
        SAY("check, in steps of %" PRIu64, op->count);
        break;
    case FUZZ_OP_ADD_REGION:
    case FUZZ_OP_EXTEND:
        describe_region(op, text);
        break;
    case FUZZ_OP_SET_FIT:
        SAY("set_fit(%s)", fit_names[op->fit]);
        break;
    case FUZZ_OP_MARK:
        SAY("mark(p%u)", slot);
        break;
    case FUZZ_OP_SWEEP:
        SAY("sweep()");
        break;
    case FUZZ_OP_BLOCK_OF:
        SAY("block_of(p%u + %s)", slot, size.text);
        break;
    case FUZZ_OP_WALK:
        SAY("walk, stopping after zone %" PRIu64, op->count);
        break;
    case FUZZ_OP_STALE_POINTER:
    case FUZZ_OP_NEAR_POINTER:
    case FUZZ_OP_WILD_POINTER:
        describe_bad_call(op, text);
        break;
    case FUZZ_OP_UNDERFLOW:
    case FUZZ_OP_OVERFLOW:
    case FUZZ_OP_WRITE_FREED:
        describe_write(op, text);
        break;
    case FUZZ_OP_TERMINATE:
        SAY("misuse: p%u[size(p%u)] = 0", slot, slot);
        break;
    case FUZZ_OP_COPY_HEADER:
        SAY("misuse: header(p%u) = header(p%" PRIu64 ")", slot, op->count);
        break;
    case FUZZ_OP_FLIP_INDEX:
        SAY("misuse: index(region %" PRIu64 ")[%" PRId32 "] ^= 0x%02x", op->count, op->offset,
            op->mask);
        break;
    case FUZZ_OP_ALIGNED_REALLOC:
        SAY("p%u = aligned_realloc(p%u, %" PRIu64 ", %s)", slot, slot, op->alignment, size.text);
        break;
    case FUZZ_OP_CONFIGURE:
        SAY("from the start: owners=%s, events=%s, wipe_limit=%" PRIu64,
            op->variant != 0 ? "yes" : "no", op->offset != 0 ? "no" : "yes", op->count);
        break;
    default:
        describe_process(op, text);
        break;
    }
}

void fuzz_describe(const fuzz_op *op, char text[FUZZ_TEXT_CAPACITY])
{
    char call[FUZZ_TEXT_CAPACITY];
    describe_call(op, op->is_scheduled ? call : text);
    if (op->is_scheduled)
        SAY("thread %u%s: %.150s%s", op->thread, stop_term(op->stop).text, call,
            op->in_stdio ? ", inside stdio" : "");
}

void fuzz_describe_setup(const fuzz_program *program, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const growths[] = {"none",      "decline", "add-above",
                                          "add-below", "extend",  "extend-in-steps"};
    if (fuzz_runs_the_drop_in(program->target)) {
        char options[FUZZ_TEXT_CAPACITY];
        fuzz_decode_options(program, options);
        SAY("%.220s%s", options, fuzz_decode_system(program).few_mappings ? ", few mappings" : "");
        return;
    }
    fuzz_heap_setup setup = fuzz_decode_heap_setup(program);
    SAY("init(size=%zu, misalignment=%zu, fit=%s, quarantine=%zu, grow=%s, locks=%s, key=0x%" PRIx64
        ")",
        setup.size, setup.misalignment, fit_names[setup.fit], setup.quarantine,
        growths[setup.growth], setup.locks ? "yes" : "no", setup.key);
}

void fuzz_print_listing(FILE *out, fuzz_target target, const uint8_t *data, size_t size)
{
    fuzz_program program = fuzz_open(target, data, size);
    char text[FUZZ_TEXT_CAPACITY];
    fuzz_describe_setup(&program, text);
    fprintf(out, "%3d  %s\n", 0, text);
    for (fuzz_op op; fuzz_next(&program, &op);) {
        fuzz_describe(&op, text);
        fprintf(out, "%3zu  %s\n", op.step, text);
    }
}
