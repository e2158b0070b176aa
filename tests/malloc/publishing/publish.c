/* Each case publishes memory in one thread and reads it in another, with nothing else to order the
 * two. ThreadSanitizer must be silent, and must speak up when the stores are built relaxed. */
#include "malloc/state/address_map.h"
#include "os/lock.h"
#include "stack/depot.h"
#include "stack/store.h"

#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>

enum { CHUNK_SIZE = 1 << 16 };

static const char *const cell = (const char *)((uintptr_t)3 << 44);
static uintptr_t secret;
static cm_lock lock;
static _Atomic(void *) chunk;

static void do_nothing(void)
{
}

static bool count_under_lock(void)
{
    cm_lock_acquire(&lock);
    bool counted = ++secret != 0;
    cm_lock_release(&lock);
    return counted;
}

static void make_leaf(void)
{
    cm_map_enter(cell + CM_CELL_SIZE, CM_CELL_SIZE, 1);
}

static bool enter_cell(void)
{
    secret = 1;
    return cm_map_enter(cell, CM_CELL_SIZE, (cm_map_entry)&secret);
}

static bool follow_cell(void)
{
    return *(const uintptr_t *)cm_map_entry_at((uintptr_t)cell) == 1;
}

static bool map_chunk(void)
{
    return *(const volatile char *)cm_store_map_once(&chunk, CHUNK_SIZE) == 0;
}

static __attribute__((noinline)) bool capture_stack(void)
{
    return cm_stack_of(cm_stack_capture(1)).count == 1;
}

static void start_depot(void)
{
    cm_stack_capture(2);
}

static const struct scene {
    const char *name;
    void (*prepare)(void);
    bool (*publish)(void);
    bool (*read)(void);
} scenes[] = {
    {"lock", do_nothing, count_under_lock, count_under_lock},
    {"map-entry", make_leaf, enter_cell, follow_cell},
    {"store-chunk", do_nothing, map_chunk, map_chunk},
    {"stack", start_depot, capture_stack, capture_stack},
};

static bool published;

static void *publish(void *argument)
{
    const struct scene *scene = argument;
    bool done = scene->publish();
    __atomic_store_n(&published, true, __ATOMIC_RELAXED);
    return done ? argument : NULL;
}

static bool play(const struct scene *scene)
{
    pthread_t publisher;
    void *done = NULL;
    scene->prepare();
    if (pthread_create(&publisher, NULL, publish, (void *)scene) != 0)
        return false;
    while (!__atomic_load_n(&published, __ATOMIC_RELAXED))
        sched_yield();
    bool seen = scene->read();
    return pthread_join(publisher, &done) == 0 && done != NULL && seen;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0)
            return play(&scenes[i]) ? 0 : 1;
    }
    fputs("usage: publish CASE\n", stderr);
    return 2;
}
