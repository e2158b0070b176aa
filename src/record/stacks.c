#include "record/stacks.h"

#include "record/emit.h"
#include "record/message.h"
#include "stack/unwind.h"

#include <errno.h>
#include <string.h>

enum { SENT_BITS = 18, PROBES = 4 };

/* The keys whose messages are in the ring. One that is forgotten is sent again. */
static _Atomic uint64_t sent[1 << SENT_BITS];

/* The key's entry, or the one to put it in. */
static _Atomic uint64_t *entry_for(uint64_t key)
{
    size_t home = (size_t)(key >> (64 - SENT_BITS));
    for (size_t i = 0; i < PROBES; i++) {
        uint64_t found = atomic_load_explicit(&sent[home ^ i], memory_order_acquire);
        if (found == key || found == 0)
            return &sent[home ^ i];
    }
    return &sent[home ^ (key >> 1) % PROBES];
}

static void send_message(cm_trace_kind kind, uint64_t key, const void *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += CM_RING_TEXT) {
        cm_ring_event piece = {.kind = CM_RING_PIECE, .address = key, .position = (uint16_t)at};
        memcpy(piece.text, (const char *)bytes + at,
               size - at < CM_RING_TEXT ? size - at : CM_RING_TEXT);
        cm_emit(&piece);
    }
    cm_emit(&(cm_ring_event){
        .kind = (uint8_t)kind, .address = key, .size = size, .life = cm_emit_life()});
    *entry_for(key) = key;
}

static __attribute__((noinline)) void send_module(const cm_logged_module *logged, uint64_t key)
{
    cm_ring_module module = {.bias = logged->module.bias, .identity = logged->identity};
    int saved_errno = errno;
    cm_logged_module_path(logged, module.path, sizeof module.path);
    errno = saved_errno;
    send_message(CM_TRACE_MODULE, key, &module,
                 offsetof(cm_ring_module, path) + strlen(module.path) + 1);
}

static __attribute__((noinline)) void send_stack(const cm_frame *frames, size_t count, uint64_t key)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t module_key = cm_ring_module_key(cm_emit_life(), frames[i]);
        const cm_logged_module *logged =
            *entry_for(module_key) != module_key ? cm_module_of_frame(frames[i]) : NULL;
        if (logged != NULL)
            send_module(logged, module_key);
    }
    send_message(CM_TRACE_STACK, key, frames, count * sizeof *frames);
}

uint64_t cm_stack_key(void)
{
    size_t depth = cm_emit_stack_depth();
    if (depth == 0)
        return 0;
    cm_frame frames[CM_TRACE_MAX_FRAMES];
    size_t count =
        cm_unwind_frames(frames, depth < CM_TRACE_MAX_FRAMES ? depth : CM_TRACE_MAX_FRAMES);
    if (count == 0)
        return 0;
    uint64_t key = cm_ring_key(cm_emit_life(), frames, count);
    if (*entry_for(key) != key)
        send_stack(frames, count, key);
    return key;
}

__attribute__((constructor)) static void prepare_unwinder(void)
{
    if (cm_emit_ready() && cm_emit_stack_depth() != 0)
        cm_unwind_start(false);
}
