/* "#2  name (module+0x1234)", and further down, under "modules:", "module build id 89ab". */
#include "cli/symbolize/stored.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "report/frames.h"

static const char *find(const char *begin, const char *end, const char *text)
{
    return memmem(begin, (size_t)(end - begin), text, strlen(text));
}

static void find_build_id(stored_log *log, const char *at, cm_code_place *place)
{
    if (log->next_report == NULL || at >= log->next_report) {
        /* Not the first line, which another process may have got in between. */
        const char *next = find(at, log->end, "Time: ");
        log->next_report = next != NULL ? next : log->end;
        log->modules = find(at, log->next_report, " modules:");
    }
    char entry[sizeof place->module + 16];
    snprintf(entry, sizeof entry, " %s build id ", place->module);
    const char *found = log->modules != NULL ? find(log->modules, log->next_report, entry) : NULL;
    if (found == NULL)
        return;
    const char *digits = found + strlen(entry);
    /* Two builds from one path: the text does not say which frame is whose. */
    if (find(digits, log->next_report, entry) != NULL)
        place->identity.digest = 1;
    else
        stored_build_id((cm_span){digits, strspn(digits, "0123456789abcdef")}, &place->identity);
}

/* A report has colours if it went to a terminal, as under `docker run -t`. */
static cm_span without_colours(const char *begin, const char *end, cm_text *plain)
{
    for (const char *at = begin; at < end; at++) {
        size_t digits = at[0] == '\033' && at[1] == '[' ? strspn(at + 2, "0123456789;") : 0;
        if (digits > 0 && at[2 + digits] == 'm')
            at += 2 + digits;
        else
            cm_text_char(plain, *at);
    }
    return cm_trimmed(plain->bytes, plain->bytes + plain->length);
}

/* `rest` is what follows the frame's number. */
static bool read_place(cm_span rest, cm_code_place *place)
{
    const char *end = rest.bytes + rest.length;
    const char *plus = memrchr(rest.bytes, '+', rest.length);
    if (plus == NULL || end[-1] != ')' ||
        !cm_scan_number(cm_trimmed(plus + 1, end - 1), &place->offset))
        return false;
    /* A function's name may have brackets in it, and so may a path. */
    const char *open = find(rest.bytes, plus, " (/");
    open = open != NULL ? open : find(rest.bytes, plus, " (");
    size_t length = open != NULL ? (size_t)(plus - open) - 2 : 0;
    if (length == 0 || length >= sizeof place->module)
        return false;
    memcpy(place->module, open + 2, length);
    return true;
}

static void write_frames(stored_log *log, cm_span prefix, const char *line_end, size_t number,
                         const cm_code_place *place, const cm_source_places *sources)
{
    for (size_t i = 0; i < sources->count; i++) {
        if (i > 0) {
            cm_text_add(&log->output, line_end[0] == '\r' ? "\r\n" : "\n");
            stored_copy(log, prefix.bytes, prefix.bytes + prefix.length);
        }
        cm_write_frame(&log->output, number + i, place->offset, place, &sources->places[i], false);
    }
    log->added_frames += sources->count - 1;
}

const char *stored_text_frame(stored_log *log, const char *line, const char *at)
{
    size_t digits = at[0] == '#' ? strspn(at + 1, "0123456789") : 0;
    if (digits == 0 || digits > 3 || at[1 + digits] != ' ' || (at > line && at[-1] != ' '))
        return NULL;
    size_t number = strtoul(at + 1, NULL, 10);
    const char *end = at + strcspn(at, "\r\n");
    cm_span rest = cm_trimmed(at + 1 + digits, end);
    cm_code_place place = {0};
    cm_source_places sources;
    char plain[2 * sizeof place.module];
    bool has_place = read_place(
        without_colours(rest.bytes, end, &(cm_text){.bytes = plain, .capacity = sizeof plain}),
        &place);
    const char *colon = memrchr(rest.bytes, ':', rest.length);
    uint64_t source_line = 0;
    if (!has_place && strncmp(rest.bytes, "0x", 2) != 0 &&
        (colon == NULL || !cm_scan_number(cm_trimmed(colon + 1, end), &source_line)))
        return NULL;

    log->frames++;
    log->added_frames = number == 0 ? 0 : log->added_frames;
    number += log->added_frames;
    if (has_place)
        find_build_id(log, at, &place);
    if (has_place && stored_resolve(log, &place, &sources)) {
        write_frames(log, (cm_span){line, (size_t)(at - line)}, end, number, &place, &sources);
    } else if (log->added_frames > 0) {
        cm_write_frame_number(&log->output, number);
        stored_copy(log, rest.bytes, end);
    } else {
        stored_copy(log, at, end);
    }
    return end;
}
