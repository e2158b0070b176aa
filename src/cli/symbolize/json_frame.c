/* A frame is an object of strings and numbers, with a module and an offset. It is picked out of
 * the text around it, which need not be JSON. */
#include "cli/symbolize/stored.h"

#include <string.h>

#include "report/frames.h"

enum { MOST_MEMBERS = 16 };

typedef struct member {
    cm_span key;   /* Without its quotes. */
    cm_span value; /* Likewise. */
    cm_span whole;
} member;

typedef struct object {
    member members[MOST_MEMBERS];
    size_t count;
} object;

static const char *skip_space(const char *at)
{
    return at + strspn(at, " \t\r\n");
}

/* Returns where it ends, or NULL. */
static const char *read_token(const char *at, cm_span *token)
{
    if (*at != '"') {
        *token = (cm_span){at, strspn(at, "0123456789")};
        return token->length > 0 ? at + token->length : NULL;
    }
    const char *end = at + 1;
    while (*end != '"' && (unsigned char)*end >= ' ')
        end += *end == '\\' && end[1] != '\0' ? 2 : 1;
    *token = (cm_span){at + 1, (size_t)(end - at) - 1};
    return *end == '"' ? end + 1 : NULL;
}

static const char *read_object(const char *at, object *read)
{
    for (read->count = 0; read->count < MOST_MEMBERS && *at == (read->count == 0 ? '{' : ',');) {
        member *next = &read->members[read->count++];
        const char *start = skip_space(at + 1);
        at = read_token(start, &next->key);
        if (at == NULL || *skip_space(at) != ':')
            return NULL;
        at = read_token(skip_space(skip_space(at) + 1), &next->value);
        if (at == NULL)
            return NULL;
        next->whole = (cm_span){start, (size_t)(at - start)};
        at = skip_space(at);
    }
    return read->count > 0 && *at == '}' ? at + 1 : NULL;
}

static cm_span value_of(const object *read, const char *key)
{
    for (size_t i = 0; i < read->count; i++)
        if (cm_spells(read->members[i].key, key))
            return read->members[i].value;
    return (cm_span){"", 0};
}

/* Only ASCII is ever escaped in a report. With a path that is not right, the build id still is. */
static void unescape(cm_span text, cm_text *plain)
{
    for (size_t i = 0; i < text.length; i++) {
        uint64_t code = (unsigned char)text.bytes[i];
        if (code == '\\' && text.bytes[++i] == 'u' && i + 4 < text.length) {
            char number[6] = "0x";
            memcpy(number + 2, text.bytes + i + 1, 4);
            i += 4;
            if (!cm_scan_number((cm_span){number, sizeof number}, &code) || code > 0x7F)
                code = '?';
        } else if (code == '\\') {
            code = (unsigned char)text.bytes[i];
        }
        cm_text_char(plain, (char)code);
    }
}

static void write_object(stored_log *log, const object *read, const cm_source_place *source)
{
    char opening = '{';
    for (const member *at = read->members; at < read->members + read->count; at++) {
        if (cm_spells(at->key, "function") && source->function[0] != '\0')
            continue;
        cm_text_char(&log->output, opening);
        stored_copy(log, at->whole.bytes, at->whole.bytes + at->whole.length);
        opening = ',';
    }
    cm_write_source_members(&log->output, source);
    cm_text_char(&log->output, '}');
}

const char *stored_json_frame(stored_log *log, const char *at)
{
    object read;
    const char *end = read_object(at, &read);
    if (end == NULL || value_of(&read, "module").length == 0)
        return NULL;
    cm_code_place place = {0};
    if (!cm_scan_number(value_of(&read, "offset"), &place.offset))
        return NULL;
    log->frames++;
    unescape(value_of(&read, "module"),
             &(cm_text){.bytes = place.module, .capacity = sizeof place.module - 1});
    stored_build_id(value_of(&read, "build_id"), &place.identity);
    cm_source_places sources;
    if (value_of(&read, "file").length > 0 || !stored_resolve(log, &place, &sources))
        return NULL;
    for (size_t i = 0; i < sources.count; i++) {
        cm_text_add(&log->output, i > 0 ? "," : "");
        write_object(log, &read, &sources.places[i]);
    }
    return end;
}
