/* The recorded program can write anywhere in the ring, so no size from there is trusted. */
#include "cli/record/definitions.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "record/message.h"
#include "trace/writer.h"

typedef union message {
    cm_ring_module module;
    cm_frame frames[CM_TRACE_MAX_FRAMES];
    char with_last_piece[sizeof(cm_ring_module) + CM_RING_TEXT];
} message;

typedef struct loaded_module {
    uint64_t bias;
    uint32_t id;
} loaded_module;

static void take_piece(definitions *known, const cm_ring_event *piece)
{
    uint32_t index = cm_table_get(&known->unfinished_by_key, piece->address);
    if (index == CM_ABSENT && known->spare.count > 0) {
        index = known->spare.items[--known->spare.count];
    } else if (index == CM_ABSENT) {
        index = (uint32_t)known->unfinished.count;
        CM_PUSH(known->unfinished, cm_array_zeroed(1, sizeof(message)));
    }
    cm_table_put(&known->unfinished_by_key, piece->address, index);
    if (piece->position <= sizeof(cm_ring_module))
        memcpy((char *)known->unfinished.items[index] + piece->position, piece->text, CM_RING_TEXT);
}

/* Returns the ID of `content`, and says whether this has made it. */
static uint32_t id_of(cm_table *ids, uint64_t content, bool *is_new)
{
    *is_new = cm_table_get(ids, content) == CM_ABSENT;
    if (*is_new)
        cm_table_put(ids, content, (uint32_t)ids->count + 1);
    return cm_table_get(ids, content);
}

static void define_module(definitions *known, uint64_t key, cm_ring_module *module,
                          const cm_log *log)
{
    union {
        char text[sizeof *module + CM_MAX_BUILD_ID];
        uint64_t words[(sizeof *module + CM_MAX_BUILD_ID) / sizeof(uint64_t)];
    } fields = {""};
    const cm_identity *identity = &module->identity;
    char *end = fields.text;
    for (size_t i = 0; i < identity->build_id_size && i < CM_MAX_BUILD_ID; i++)
        end += sprintf(end, "%02x", identity->build_id[i]);
    if (end == fields.text)
        end += sprintf(end, "-%" PRIx64, identity->digest);
    *end++ = ' ';
    /* A line break in a path would let it pose as a record. */
    for (size_t i = 0; i + 1 < sizeof module->path && module->path[i] != '\0'; i++)
        *end++ = (char)((unsigned char)module->path[i] < ' ' ? '?' : module->path[i]);

    bool is_new;
    size_t words = (size_t)(end - fields.text) / sizeof(uint64_t) + 1;
    uint32_t id = id_of(&known->modules, cm_ring_key(0, fields.words, words), &is_new);
    cm_table_put(&known->loaded_by_key, key, (uint32_t)known->loaded.count);
    CM_PUSH(known->loaded, (loaded_module){module->bias, id});
    if (is_new) {
        char line[sizeof fields + sizeof ":u 4294967295 \n"];
        int length = sprintf(line, ":%c %" PRIu32 " %s\n", CM_RECORD_MODULE, id, fields.text);
        log->output(line, (size_t)length, log->context);
    }
}

static void write_stack(uint32_t id, const cm_frame *frames, size_t count, const cm_log *log)
{
    char line[(CM_TRACE_MAX_FRAMES + 1) * sizeof " 65535+ffffffffffff"];
    char *end = line + sprintf(line, ":%c %" PRIu32, CM_RECORD_STACK, id);
    for (size_t i = 0; i < count; i++)
        end += sprintf(end, " %" PRIu64 "+%" PRIxPTR, frames[i] >> CM_FRAME_ADDRESS_BITS,
                       cm_frame_address(frames[i]));
    *end++ = '\n';
    log->output(line, (size_t)(end - line), log->context);
}

static void define_stack(definitions *known, const cm_ring_event *event, cm_frame *frames,
                         const cm_log *log)
{
    size_t count = event->size / sizeof *frames;
    count = count < CM_TRACE_MAX_FRAMES ? count : CM_TRACE_MAX_FRAMES;
    for (size_t i = 0; i < count; i++) {
        uint32_t index =
            cm_table_get(&known->loaded_by_key, cm_ring_module_key(event->life, frames[i]));
        loaded_module module = index != CM_ABSENT ? known->loaded.items[index] : (loaded_module){0};
        if (module.id > UINT16_MAX)
            module = (loaded_module){0};
        frames[i] = (uint64_t)module.id << CM_FRAME_ADDRESS_BITS |
                    cm_frame_address(frames[i] - module.bias);
    }
    bool is_new;
    uint32_t id = id_of(&known->stacks, cm_ring_key(0, frames, count), &is_new);
    cm_table_put(&known->stacks_by_key, event->address, id);
    if (is_new)
        write_stack(id, frames, count, log);
}

bool definitions_take(definitions *known, const cm_ring_event *event, const cm_log *log)
{
    if (event->kind == CM_RING_PIECE)
        take_piece(known, event);
    if (event->kind != CM_TRACE_MODULE && event->kind != CM_TRACE_STACK)
        return event->kind == CM_RING_PIECE;
    uint32_t index = cm_table_remove(&known->unfinished_by_key, event->address);
    if (index == CM_ABSENT)
        return true;
    CM_PUSH(known->spare, index);
    /* Where two threads sent it at once, the second's end may find only some of the pieces. */
    message *whole = known->unfinished.items[index];
    if (event->kind == CM_TRACE_STACK && definitions_stack(known, event->address) == 0)
        define_stack(known, event, whole->frames, log);
    if (event->kind == CM_TRACE_MODULE &&
        cm_table_get(&known->loaded_by_key, event->address) == CM_ABSENT)
        define_module(known, event->address, &whole->module, log);
    return true;
}

uint32_t definitions_stack(const definitions *known, uint64_t key)
{
    uint32_t id = key != 0 ? cm_table_get(&known->stacks_by_key, key) : CM_ABSENT;
    return id != CM_ABSENT ? id : 0;
}

void definitions_release(definitions *known)
{
    for (size_t i = 0; i < known->unfinished.count; i++)
        free(known->unfinished.items[i]);
    CM_CLEAR(known->unfinished);
    CM_CLEAR(known->spare);
    CM_CLEAR(known->loaded);
    cm_table_clear(&known->unfinished_by_key);
    cm_table_clear(&known->loaded_by_key);
    cm_table_clear(&known->stacks_by_key);
    cm_table_clear(&known->modules);
    cm_table_clear(&known->stacks);
}
