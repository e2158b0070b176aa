/* Known stacks through those modules are stored, in a store of any fullness, and read back. */
#include "stack/depot.h"
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "stack/store.h"

#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { CAPTURES = 10, DEEPEST = CM_SITE_FRAMES + 2, MIB = 1 << 20, WORD = sizeof(uint64_t) };
/* Where threads are no longer kept, and where stacks are not. */
enum { THREADS_MIB = 64, STACKS_MIB = 124 };

typedef struct capture {
    cm_frame frames[DEEPEST];
    size_t count;
    bool exempt;
    cm_stack_id id;
} capture;

static const capture *current;

WRAP(size_t, cm_unwind_frames, (cm_frame * frames, size_t capacity))
{
    size_t count = current->count < capacity ? current->count : capacity;
    memcpy(frames, current->frames, count * sizeof *frames);
    return count;
}

static cm_frame frame_in(const loaded_module *module, size_t offset)
{
    cm_module found;
    unsigned number = 0;
    uintptr_t address = (uintptr_t)module->image->code + offset;
    cm_module_log_find(address, 1, &found, &number);
    return (cm_frame)number << CM_FRAME_ADDRESS_BITS | address;
}

/* Stacks often share their inner frames, or all. */
static void take(capture *next)
{
    next->count = fuzz_either() ? DEEPEST - fuzz_pick(4) : fuzz_pick(3);
    size_t odd_one = fuzz_pick(2UL * DEEPEST);
    for (size_t i = 0; i < next->count; i++)
        next->frames[i] = frame_in(loader.modules, i == odd_one ? DEEPEST : i);
    int exemptions = (int)fuzz_pick(4) - 1;
    unsigned depth = fuzz_rarely() ? fuzz_pick(3) : DEEPEST;
    next->exempt = exemptions > 0;
    current = next;
    cm_stack_exempt(exemptions);
    next->id = cm_stack_capture(depth);
    cm_stack_exempt(-exemptions);
    next->count = next->count < depth ? next->count : depth;
}

static bool agree(const capture *a, const capture *b, size_t frames)
{
    size_t count = a->count < frames ? a->count : frames;
    return count == (b->count < frames ? b->count : frames) &&
           memcmp(a->frames, b->frames, count * sizeof *a->frames) == 0;
}

static void expect_kept(const capture *made, const capture *first, bool keeps_threads)
{
    cm_stack stack = cm_stack_of(made->id);
    REQUIRE(stack.count == made->count && stack.exempt == made->exempt);
    REQUIRE(memcmp(stack.frames, made->frames, made->count * sizeof *made->frames) == 0);
    REQUIRE(stack.thread == (keeps_threads || made->exempt ? (uint32_t)syscall(SYS_gettid) : 0));
    REQUIRE(cm_tally_of(made->id)->name != 0 && cm_tally_of(made->id)->requests == 0);
    REQUIRE(cm_stack_of(made->id + 1).count == 0 && cm_stack_of(made->id + 1).site == 0);
    REQUIRE(cm_stack_of(stack.site).site == stack.site);
    for (const capture *other = first; other < made; other++) {
        bool same = agree(made, other, DEEPEST);
        bool same_site = agree(made, other, CM_SITE_FRAMES);
        REQUIRE((made->id == other->id) == (same && made->exempt == other->exempt));
        REQUIRE((stack.site == cm_stack_of(other->id).site) == same);
        REQUIRE((cm_tally_of(made->id) == cm_tally_of(other->id)) == same_site);
        REQUIRE((cm_tally_of(made->id)->name == cm_tally_of(other->id)->name) == same_site);
    }
}

/* Takes up the store as far as `bytes`, and touches none of it. */
static void fill_store(size_t bytes)
{
    enum { PIECE = 64 << 10 };
    for (size_t used; (used = ((size_t)cm_store_mark() + 1) * WORD) < bytes;) {
        size_t piece = PIECE - used % PIECE;
        piece = piece < bytes - used ? piece : bytes - used;
        cm_store_id id = cm_store_reserve(piece, CM_STORE_MIB);
        REQUIRE((size_t)id * WORD == used && cm_store_at(id, piece) != NULL);
    }
    REQUIRE(cm_store_at(0, 1) == NULL && cm_store_at(CM_STORE_MIB * MIB / WORD, 1) == NULL);
    REQUIRE(cm_store_at(1, MIB) == NULL);
}

void fuzz_check_depot(void)
{
    enum { ROOM = 4096 };
    static const size_t fillings[] = {0,
                                      MIB / 4 - 200,
                                      MIB - 200,
                                      (size_t)THREADS_MIB * MIB - ROOM,
                                      (size_t)THREADS_MIB * MIB,
                                      (size_t)STACKS_MIB * MIB - ROOM,
                                      (size_t)STACKS_MIB * MIB};
    frame_in(loader.modules, 0);
    size_t filling = fuzz_rarely() ? FUZZ_ONE_OF(fillings) : fillings[fuzz_pick(3)];
    fill_store(filling);
    capture captures[CAPTURES];
    size_t lost = 0;
    for (capture *next = captures; next < captures + CAPTURES; next++) {
        take(next);
        if (next->count != 0 && filling < (size_t)STACKS_MIB * MIB) {
            expect_kept(next, captures, filling < (size_t)THREADS_MIB * MIB);
            continue;
        }
        lost += next->count != 0;
        REQUIRE(next->id == (next->count != 0 ? CM_STACK_LOST : 0));
        REQUIRE(cm_stack_of(next->id).site == next->id && cm_stack_of(next->id).count == 0);
        REQUIRE(cm_tally_of(next->id)->name == 0);
    }
    REQUIRE(cm_stacks_lost() == lost);
}
