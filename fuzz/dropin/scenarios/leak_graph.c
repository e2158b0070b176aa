/* A graph of blocks, held in every way that docs/leaks.md allows and in some that it does not. The
 * search must give each block its fate. */
#include "dropin/scenarios/scenario.h"
#include "dropin/wrap.h"
#include "malloc/leaks/lsan.h"
#include "malloc/leaks/search.h"
#include "os/pages.h"

#include <stdlib.h>

enum { MOST_NODES = 1100, WORD = sizeof(uintptr_t), HELD_BY_ITS_END = 16, MOST_SAVED = 256 };
enum { ORDINARY_STEP = 1, SUPPRESSED_STEP, EXEMPT_STEP };

typedef struct node {
    char *bytes;
    size_t size;
    size_t step;
    struct node *next; /* Always a later one, so that there is no cycle to pick a leak from. */
    cm_reach fate;
} node;

static node nodes[MOST_NODES];
static size_t node_count;

static struct {
    uintptr_t saved[MOST_SAVED + 1];
    size_t saved_count;
    uintptr_t sp; /* 0 if the walk fails. */
    void *signal_stack;
    uintptr_t *spare_stack;
} thread;

WRAP(const void *, cm_spare_stack, (size_t * size))
{
    *size = cm_os_page_size();
    return thread.spare_stack;
}

WRAP(BEFORE_SHADOW int, sigaltstack, (const stack_t *stack, stack_t *old))
{
    if (stack != NULL || thread.signal_stack == NULL || !kernel_serves_this_thread())
        return __real_sigaltstack(stack, old);
    *old = (stack_t){.ss_sp = thread.signal_stack};
    return 0;
}

static uintptr_t unwind_past(uintptr_t function, void (*visit)(const void *, size_t, void *),
                             void *context)
{
    REQUIRE(function == (uintptr_t)exit);
    size_t first = thread.saved_count / 2;
    visit(thread.saved, first * WORD, context);
    visit(thread.saved + first, (thread.saved_count - first) * WORD, context);
    return thread.sp;
}

static bool is_suppressed(cm_stack_id stack, void *context)
{
    REQUIRE(context == nodes);
    return process_step_of(stack) == SUPPRESSED_STEP;
}

/* ---- The graph ---- */

static void make_nodes(void)
{
    static const size_t counts[] = {8, 1, 32, 33, 64, 70, 70, MOST_NODES};
    static const size_t sizes[] = {24,   0,    HELD_BY_ITS_END, HELD_BY_ITS_END + 1, 40, 100,
                                   4096, 13000};
    node_count = FUZZ_ONE_OF(counts);
    for (node *made = nodes; made < nodes + node_count; made++) {
        size_t size = node_count == MOST_NODES ? sizes[fuzz_pick(6)]
                      : fuzz_pick(40) == 0     ? MIB
                                               : FUZZ_ONE_OF(sizes);
        size_t step =
            cm_is_debugging() && fuzz_rarely() ? SUPPRESSED_STEP + fuzz_pick(2) : ORDINARY_STEP;
        process_set_step(step);
        *made = (node){.bytes = cm_dropin_calloc(1, size), .size = size, .step = step};
        REQUIRE(made->bytes != NULL);
    }
    process_set_step(0);
}

static node *any_from(node *first)
{
    size_t choices = (size_t)(nodes + node_count - first);
    return first + (fuzz_either() ? fuzz_pick(3) : fuzz_pick(256) * 5) % choices;
}

/* Any byte of a block holds it, and the end of a short one, which may be an empty array. */
static uintptr_t pointer_to(const node *to)
{
    size_t last = to->size - (to->size > HELD_BY_ITS_END);
    uintptr_t tag = fuzz_rarely() ? (uintptr_t)0xA001 << 48 : 0;
    return ((uintptr_t)to->bytes + (fuzz_either() ? last : 0)) | tag;
}

static void link_nodes(void)
{
    for (node *from = nodes; from < nodes + node_count - 1; from++) {
        size_t words = from->size / WORD;
        if (words == 0 || fuzz_pick(4) == 0)
            continue;
        node *to = any_from(from + 1);
        size_t to_page = cm_padding_to(from->bytes + 1, 4 * KIB) / WORD;
        const size_t places[] = {0, words - 1, to_page % words, (to_page + 1) % words};
        uintptr_t *place = (uintptr_t *)from->bytes + FUZZ_ONE_OF(places);
        bool misses = fuzz_rarely();
        *place = !misses
                     ? pointer_to(to)
                     : (uintptr_t)to->bytes +
                           (fuzz_either() ? to->size + (to->size <= HELD_BY_ITS_END) : SIZE_MAX);
        from->next = misses ? NULL : to;
    }
}

static void settle(node *first, cm_reach fate)
{
    for (; first != NULL && first->fate == CM_LEAKED; first = first->next)
        first->fate = fate;
}

/* Or 0. */
static uintptr_t root(bool counts)
{
    if (fuzz_pick(3) != 0)
        return 0;
    node *held = any_from(nodes);
    settle(counts ? held : NULL, CM_REACHABLE);
    return pointer_to(held);
}

/* A thread may run on a block, as a coroutine does. */
static void choose_registers(cm_leak_search *search)
{
    bool exits = fuzz_either();
    thread.saved_count = !exits ? 0 : fuzz_rarely() ? MOST_SAVED - 1 + fuzz_pick(3) : 4;
    bool unwinds = exits && !fuzz_rarely();
    bool is_past_exit = unwinds && thread.saved_count < MOST_SAVED;
    memset(thread.saved, 0, sizeof thread.saved);
    thread.saved[cm_at_most(thread.saved_count, MOST_SAVED)] = root(false);
    if (exits)
        thread.saved[fuzz_either() ? 0 : cm_at_most(thread.saved_count, MOST_SAVED) - 1] =
            root(true);
    thread.sp = unwinds ? root(is_past_exit) : 0;
    thread.sp += unwinds && thread.sp == 0;
    search->from.sp = root(!is_past_exit);
    search->entry = exits ? (uintptr_t)exit : 0;
    thread.signal_stack = (void *)root(true);
}

/* Pointers in freed blocks, and on the stack that the search runs on, hold nothing. */
static void leave_stale_pointers(void)
{
    static const size_t sizes[] = {9000, 2 * MIB};
    size_t size = FUZZ_ONE_OF(sizes);
    uintptr_t *blocks[] = {(uintptr_t *)scenario_allocate(size),
                           (uintptr_t *)scenario_allocate(size)};
    for (size_t i = 0; i < FUZZ_COUNT(blocks); i++) {
        blocks[i][1024] = root(false);
        scenario_free((char *)blocks[i]);
    }
    thread.spare_stack = cm_os_map_fenced(cm_os_page_size());
    *thread.spare_stack = root(false);
}

/* ---- Its fate ---- */

static void predict(void)
{
    node *end = nodes + node_count;
    for (node *at = nodes; at < end; at++)
        settle(at->step == EXEMPT_STEP ? at : NULL, CM_REACHABLE);
    for (node *at = nodes; at < end; at++)
        at->fate = at->fate == CM_LEAKED && at->step == SUPPRESSED_STEP ? CM_SUPPRESSED : at->fate;
    for (node *at = nodes; at < end; at++)
        settle(at->fate == CM_SUPPRESSED ? at->next : NULL, CM_REACHABLE);
    for (node *at = nodes; at < end; at++)
        settle(at->fate == CM_LEAKED ? at->next : NULL, CM_LEAKED_INDIRECTLY);
}

static int compare_places(const void *first, const void *second)
{
    const node *a = first;
    const node *b = second;
    return (a->bytes > b->bytes) - (a->bytes < b->bytes);
}

static void expect_fates(const cm_extent_list *leaks)
{
    size_t listed = 0;
    qsort(nodes, node_count, sizeof *nodes, compare_places);
    for (const node *at = nodes; at < nodes + node_count; at++) {
        if (at->fate == CM_REACHABLE)
            continue;
        REQUIRE(listed < leaks->count);
        const cm_extent *leak = &leaks->extents[listed++];
        REQUIRE(leak->begin == (uintptr_t)at->bytes && leak->size == at->size &&
                leak->tag == at->fate);
        REQUIRE(cm_is_debugging() ? process_step_of(leak->stack) == at->step : leak->stack == 0);
    }
    REQUIRE(listed == leaks->count);
}

void fuzz_check_leak_graph(void)
{
    static const char *const profiles[] = {"profile=default", "profile=debug:guard_budget=0",
                                           "profile=debug"};
    scenario_create(&(fuzz_traits){.exempt_step = EXEMPT_STEP});
    scenario_begin(fuzz_say("leaks=1:%s", FUZZ_ONE_OF(profiles)).text);
    process_has.unwind_past = unwind_past;
    /* A thread that has ended has the shared cache, which lies among the layer's globals. */
    if (fuzz_rarely()) {
        scenario_enter_thread(0);
        process_exit_thread();
    }
    make_nodes();
    link_nodes();
    leave_stale_pointers();
    void *roots[FUZZ_SLOTS] = {(void *)root(true), (void *)root(true)};
    process_set_roots(roots);
    /* Enough to fill a page of them. */
    for (size_t times = fuzz_rarely() ? 8189 + fuzz_pick(3) : 0; times > 0; times--)
        cm_dropin_lsan_ignore_object(NULL);
    cm_dropin_lsan_ignore_object((void *)root(true));
    cm_leak_search search = {.is_suppressed = is_suppressed, .context = nodes};
    choose_registers(&search);
    predict();

    size_t mapped = kernel_mapped_bytes();
    cm_extent_list leaks = {0};
    REQUIRE(cm_find_leaks(&search, &leaks) == NULL);
    expect_fates(&leaks);
    cm_extents_release(&leaks);
    REQUIRE(kernel_mapped_bytes() == mapped);
    thread.signal_stack = thread.spare_stack = NULL;
}
