#include "malloc/leaks/roots.h"

#include "os/probe.h"
#include "os/proc_maps.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

enum { PRIVATE_MAPPING, SHARED_MAPPING };

enum {
    DESCRIPTOR_ALIGNMENT = 64,
    DESCRIPTOR_BYTES = 2048,    /* As much of glibc's struct pthread as is searched. */
    ABOVE_DESCRIPTOR = 1 << 20, /* At most this much of a thread's mapping lies above it. */
};

static const uintptr_t word = sizeof(uintptr_t);

typedef struct survey {
    const cm_root_search *search;
    cm_extent_list mappings;
    cm_extent_list finished_stacks;
    int page_map;
} survey;

static void skip(cm_extent_list *list, uintptr_t begin, uintptr_t end)
{
    cm_extents_add(list, (cm_extent){.begin = begin, .size = end - begin});
}

static bool note_mapping(const cm_maps_entry *mapping, void *context)
{
    survey *state = context;
    const char *name = mapping->name;
    if (strcmp(name, "[stack]") == 0)
        for (const cm_stopped_thread *at = state->search->threads; at != NULL; at = at->next)
            if (at->sp > mapping->begin && at->sp < mapping->end)
                skip(state->search->skipped, mapping->begin, at->sp);

    bool of_kernel = strncmp(name, "[v", 2) == 0;
    bool anonymous = name[0] != '/' || strncmp(name, "/dev/zero", 9) == 0;
    bool of_device =
        !anonymous && strncmp(name, "/dev/", 5) == 0 && strncmp(name, "/dev/shm/", 9) != 0;
    if (mapping->readable && !of_kernel && !of_device && (anonymous || !mapping->shared))
        cm_extents_add(&state->mappings,
                       (cm_extent){.begin = mapping->begin,
                                   .size = mapping->end - mapping->begin,
                                   .tag = mapping->shared ? SHARED_MAPPING : PRIVATE_MAPPING});
    return true;
}

/* ---- Threads' stacks ----
 *
 * Stale pointers below a stack pointer would hide leaks, and so would the stack of a
 * finished thread, which glibc keeps for reuse. It has no call that names them and does
 * not allocate, so they are recognised by their descriptors. One that is not recognised
 * is searched whole: that can hide a leak, but not invent one. */

/* A descriptor lies near the top of its thread's stack, and holds the stack's start and
 * size side by side. Returns the start, or 0. */
static uintptr_t stack_start_of(uintptr_t descriptor)
{
    if (!cm_is_readable(descriptor, descriptor + DESCRIPTOR_BYTES))
        return 0;
    for (uintptr_t at = descriptor; at + 2 * word <= descriptor + DESCRIPTOR_BYTES; at += word) {
        uintptr_t start = cm_peek_word(at);
        uintptr_t size = cm_peek_word(at + word);
        if (start != 0 && (start | size) % CM_PROBE_STEP == 0 && start < descriptor &&
            size < start && start + size - descriptor < ABOVE_DESCRIPTOR)
            return start;
    }
    return 0;
}

/* On x86-64 a descriptor starts with the thread control block, which points at itself
 * twice and holds the process's stack protector. Elsewhere nothing matches. */
static bool is_descriptor(uintptr_t at)
{
    enum { SELF = 2, STACK_PROTECTOR = 5 };
    return cm_peek_word(at) == at && cm_peek_word(at + SELF * word) == at &&
           cm_peek_word(at + STACK_PROTECTOR * word) ==
               cm_peek_word((uintptr_t)pthread_self() + STACK_PROTECTOR * word);
}

static void find_finished_stacks(uintptr_t begin, uintptr_t end, void *context)
{
    survey *state = context;
    for (uintptr_t at = begin + -begin % DESCRIPTOR_ALIGNMENT; at + DESCRIPTOR_ALIGNMENT <= end;
         at += DESCRIPTOR_ALIGNMENT) {
        if (!is_descriptor(at))
            continue;
        const cm_stopped_thread *owner = state->search->threads;
        while (owner != NULL && owner->descriptor != at)
            owner = owner->next;
        uintptr_t start = owner == NULL ? stack_start_of(at) : 0;
        if (start != 0)
            skip(&state->finished_stacks, start, at);
    }
}

static void skip_below_stack_pointers(const cm_root_search *search)
{
    for (const cm_stopped_thread *at = search->threads; at != NULL; at = at->next) {
        uintptr_t start = stack_start_of(at->descriptor);
        if (start != 0 && at->sp > start && at->sp < at->descriptor)
            skip(search->skipped, start, at->sp);
    }
}

/* ---- Mappings less what is skipped ---- */

static void skip_list(cm_extent_list *skipped, const cm_extent_list *list)
{
    if (cm_extents_reserve(skipped, skipped->count + 1))
        cm_extents_collect(list->extents, list->capacity * sizeof *list->extents, skipped);
}

static void visit_unskipped(survey *state, void (*visit)(uintptr_t, uintptr_t, void *),
                            void *context)
{
    cm_extent_list *skipped = state->search->skipped;
    cm_extents_sort(skipped, cm_extent_is_lower);
    /* With holes missing, the search would read the allocator's memory, and has failed anyway. */
    if (skipped->incomplete)
        return;
    const cm_extent *hole = skipped->extents;
    const cm_extent *no_hole = hole + skipped->count;
    for (size_t i = 0; i < state->mappings.count; i++) {
        const cm_extent *mapping = &state->mappings.extents[i];
        uintptr_t end = mapping->begin + mapping->size;
        for (uintptr_t at = mapping->begin; at < end;) {
            while (hole < no_hole && hole->begin + hole->size <= at)
                hole++;
            bool cut = hole < no_hole && hole->begin < end;
            cm_maps_visit_written(state->page_map, at, cut ? hole->begin : end,
                                  mapping->tag == SHARED_MAPPING, visit, context);
            at = cut ? hole->begin + hole->size : end;
        }
    }
}

bool cm_visit_roots(const cm_root_search *search,
                    void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context)
{
    survey state = {.search = search, .page_map = cm_maps_open_page_map()};
    cm_extent_list *skipped = search->skipped;
    bool listed = cm_maps_visit(note_mapping, &state);
    skip_below_stack_pointers(search);
    if (search->knows_all_threads)
        visit_unskipped(&state, find_finished_stacks, &state);
    for (size_t i = 0; i < state.finished_stacks.count; i++)
        cm_extents_add(skipped, state.finished_stacks.extents[i]);
    cm_extents_release(&state.finished_stacks);

    skip_list(skipped, &state.mappings);
    skip_list(skipped, skipped);
    visit_unskipped(&state, visit, context);

    listed = listed && !state.mappings.incomplete && !skipped->incomplete;
    cm_extents_release(&state.mappings);
    if (state.page_map >= 0)
        close(state.page_map);
    return listed;
}
