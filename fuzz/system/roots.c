/* Pages that a program has written, read or closed, under made-up names, with threads' stacks in
 * some. The search for leaks must take exactly the right bytes for roots. */
#include "malloc/leaks/roots.h"
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "os/proc_maps.h"
#include "system/cases.h"

#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MAPPINGS = 3, PAGES = 3, LARGEST_PAGE = 64 << 10, GRAIN = 64, DESCRIPTOR_SIZE = 2048 };

static size_t page;
static char *memory;
static cm_maps_entry mappings[MAPPINGS];
static bool has_list;
static bool has_page_map;
/* For each GRAIN bytes. */
static uint8_t expected[MAPPINGS * PAGES * LARGEST_PAGE / GRAIN];
static uint8_t visited[sizeof expected];

WRAP(bool, cm_maps_visit, (bool (*visit)(const cm_maps_entry *, void *), void *context))
{
    for (size_t i = 0; i < MAPPINGS && has_list && visit(&mappings[i], context);)
        i++;
    return has_list;
}

WRAP(int, cm_maps_open_page_map, (void))
{
    return has_page_map ? __real_cm_maps_open_page_map() : -1;
}

static void expect(uintptr_t begin, size_t size, bool is_root)
{
    memset(expected + (begin - (uintptr_t)memory) / GRAIN, is_root, size / GRAIN);
}

static void note_root(uintptr_t begin, uintptr_t end, void *context)
{
    REQUIRE(context == visited && begin < end && (begin | end) % GRAIN == 0);
    REQUIRE(begin >= mappings[0].begin && end <= mappings[MAPPINGS - 1].end);
    for (; begin < end; begin += GRAIN)
        visited[(begin - (uintptr_t)memory) / GRAIN]++;
}

static void map_pages(const cm_maps_entry *mapping, bool counts)
{
    enum { WRITTEN, UNTOUCHED, CLOSED, READ_FROM_A_FILE, STATES = 6 };
    int file = fuzz_file_with("a file", sizeof "a file");
    for (uintptr_t at = mapping->begin; at < mapping->end; at += page) {
        unsigned state = fuzz_pick(STATES);
        bool of_file = state == READ_FROM_A_FILE;
        char *mapped = mmap((void *)at, page, PROT_READ | PROT_WRITE,
                            MAP_FIXED | MAP_PRIVATE | (of_file ? 0 : MAP_ANONYMOUS), file, 0);
        REQUIRE(mapped != MAP_FAILED && (!of_file || *mapped == 'a'));
        madvise(mapped, page, MADV_NOHUGEPAGE);
        if (!of_file && state != UNTOUCHED)
            *mapped = 1;
        if (state == CLOSED)
            mprotect(mapped, page, PROT_NONE);
        bool is_unwritten = state == UNTOUCHED || (of_file && !mapping->shared);
        expect(at, page, counts && state != CLOSED && !(is_unwritten && has_page_map));
    }
    close(file);
}

#ifdef __x86_64__
/* As glibc lays out a thread on x86-64. Returns whether the search must recognise it. */
static bool write_descriptor(uintptr_t *descriptor, const cm_maps_entry *stack)
{
    enum { SELF = 2, STACK_PROTECTOR = 5, LAST_PAIR = DESCRIPTOR_SIZE / sizeof(uintptr_t) - 2 };
    size_t pair = fuzz_either() ? LAST_PAIR : 210;
    descriptor[0] = descriptor[SELF] = (uintptr_t)descriptor;
    descriptor[STACK_PROTECTOR] = ((const uintptr_t *)pthread_self())[STACK_PROTECTOR];
    descriptor[pair] = stack->begin;
    descriptor[pair + 1] = stack->end - stack->begin;
    const size_t flaws[] = {pair, pair + 1, 0, SELF, STACK_PROTECTOR};
    bool is_sound = fuzz_pick(4) != 0;
    if (!is_sound)
        descriptor[FUZZ_ONE_OF(flaws)] += GRAIN;
    return is_sound;
}

static void make_thread(const cm_maps_entry *stack, cm_root_search *search,
                        cm_stopped_thread *thread)
{
    memset((void *)stack->begin, 0, PAGES * page);
    expect(stack->begin, PAGES * page, true);
    uintptr_t *descriptor =
        (uintptr_t *)(stack->end - DESCRIPTOR_SIZE - (size_t)GRAIN * fuzz_pick(3));
    bool is_sound = write_descriptor(descriptor, stack);
    if (is_sound && fuzz_either()) {
        /* It may be on a stack for signals. */
        uintptr_t sp = fuzz_rarely() ? stack->end : stack->begin + (size_t)GRAIN * fuzz_pick(128);
        *thread = (cm_stopped_thread){(uintptr_t)descriptor, sp, 0, 0, search->threads};
        search->threads = thread;
        expect(stack->begin, sp != stack->end ? sp - stack->begin : 0, false);
    } else if (is_sound && search->knows_all_threads) {
        expect(stack->begin, (uintptr_t)descriptor - stack->begin, false);
    }
}
#endif

static void choose_mapping(cm_maps_entry *mapping, cm_root_search *search,
                           cm_stopped_thread *thread)
{
    static const struct {
        const char *name;
        bool counts[2]; /* If private, and if shared. */
    } kinds[] = {{"", {true, true}},           {"[heap]", {true, true}},
                 {"[stack]", {true, true}},    {"/dev/zero (deleted)", {true, true}},
                 {"/devil.so", {true, false}}, {"/dev/shm/x", {true, false}},
                 {"/dev/shmem", {0}},          {"[vvar]", {0}}};
    size_t kind = fuzz_pick(FUZZ_COUNT(kinds));
    mapping->name = kinds[kind].name;
    mapping->readable = !fuzz_rarely();
    mapping->shared = fuzz_either();
#ifdef __x86_64__
    if (fuzz_pick(4) == 0) {
        *mapping = (cm_maps_entry){mapping->begin, mapping->end, true, true, false, ""};
        make_thread(mapping, search, thread);
        return;
    }
#endif
    map_pages(mapping, mapping->readable && kinds[kind].counts[mapping->shared]);
    size_t depth = (size_t)GRAIN * fuzz_pick(128);
    if (!fuzz_either())
        return;
    /* The main thread's stack is known by its name. */
    *thread = (cm_stopped_thread){.sp = mapping->begin + depth, .next = search->threads};
    search->threads = thread;
    expect(mapping->begin, strcmp(mapping->name, "[stack]") == 0 ? depth : 0, false);
}

void fuzz_check_roots(void)
{
    page = (size_t)sysconf(_SC_PAGESIZE);
    size_t size = (size_t)MAPPINGS * PAGES * page;
    memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(memory != MAP_FAILED && page <= LARGEST_PAGE);
    /* Some sandboxes have none. */
    int page_map = __real_cm_maps_open_page_map();
    has_page_map = !fuzz_rarely() && page_map >= 0;
    close(page_map);
    has_list = fuzz_pick(16) != 0;
    cm_extent_list skipped = {0};
    cm_extents_collect(expected, sizeof expected, &skipped);
    cm_root_search search = {.knows_all_threads = !fuzz_rarely(), .skipped = &skipped};
    cm_stopped_thread threads[MAPPINGS];
    for (size_t i = 0; i < MAPPINGS; i++) {
        mappings[i].begin = (uintptr_t)memory + i * PAGES * page;
        mappings[i].end = mappings[i].begin + PAGES * page;
        choose_mapping(&mappings[i], &search, &threads[i]);
    }
    /* The allocator's own memory lies beside stacks, but not in them. */
    for (size_t i = 0; i < MAPPINGS; i++) {
        size_t offset = (size_t)GRAIN * fuzz_pick(3) * fuzz_pick(64);
        size_t length = fuzz_either() ? PAGES * page - offset : (size_t)GRAIN * fuzz_pick(64);
        if (mappings[i].name[0] == '\0' || !fuzz_either())
            continue;
        cm_extents_collect((const void *)(mappings[i].begin + offset), length, &skipped);
        expect(mappings[i].begin + offset, length, false);
    }
    skipped.incomplete = fuzz_pick(16) == 15;
    bool complete = has_list && !skipped.incomplete;
    expect((uintptr_t)memory, complete ? 0 : size, false);
    memset(visited, 0, size / GRAIN);
    REQUIRE(cm_visit_roots(&search, note_root, visited) == complete);
    REQUIRE(memcmp(visited, expected, size / GRAIN) == 0);
    cm_extents_release(&skipped);
    munmap(memory, size);
}
