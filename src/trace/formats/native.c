/* Coalmine's own logs, which writer.c writes. docs/traces.md defines them.
 * Unknown records and further fields are skipped: they are the room to grow. */
#include "trace/formats/format.h"
#include "trace/formats/serial.h"
#include "trace/writer.h"

#include <inttypes.h>

/* What a reboot wipes. */
typedef struct boot {
    uint32_t heap; /* Stands for the process in a log that names none. */
    uint32_t process;
    uint32_t thread;
    bool names_processes;
    bool has_events;
    cm_stamp stamp;
    uint64_t neighbour;    /* The latest address, in a log that is known to be a device's. */
    uint64_t first_region; /* 0 if there is none yet, or if it may come and go. */
    bool has_regions;
    uint32_t snapshot; /* The heap that stands for the latest; 0 if there is none. */
    cm_trace_geometry geometry;
    bool owes_geometry;
    cm_trace_event faulty_block;
} boot;

typedef struct native_state {
    boot now;
    uint32_t last_heap;
    uint32_t reboots;
    uint64_t early_records; /* Before the first signature. */
    uint64_t broken_off;    /* Records with a signature in their middle. */
    bool ended;
    cm_line_copy copy;
} native_state;

static const char *version_in(const char *line)
{
    const char *signature = strstr(line, CM_TRACE_SIGNATURE);
    const char *version = signature != NULL ? signature + strlen(CM_TRACE_SIGNATURE) : "";
    return cm_is_digit(*cm_after_blanks(version)) ? version : NULL;
}

static bool recognises(void *context, const char *line)
{
    native_state *state = context;
    if (version_in(line) != NULL)
        return true;
    state->early_records += cm_find_record(cm_without_escapes(line, &state->copy), NULL) != NULL;
    return false;
}

/* ---- Boots ---- */

static bool reboot(cm_reader *reader, native_state *state)
{
    boot before = state->now;
    bool is_new_heap = before.has_events && !before.names_processes;
    uint32_t heap = is_new_heap ? ++state->last_heap : before.heap;
    state->reboots += is_new_heap;
    state->now = (boot){.heap = heap, .process = heap, .stamp = before.stamp};
    return !is_new_heap ||
           cm_reader_emit(reader, &(cm_trace_event){.kind = CM_TRACE_EXIT, .process = before.heap});
}

static bool parse_signature(cm_reader *reader, native_state *state, const char *line)
{
    const char *at = version_in(line);
    uint32_t version;
    if (!cm_scan_id(&at, &version) || version == 0)
        return cm_reader_expected(reader, "a format version", at);
    if (version > CM_TRACE_VERSION) {
        reader->stopped = true;
        return cm_reader_fail(reader, "format version %u needs a later Coalmine; this one reads %d",
                              version, CM_TRACE_VERSION);
    }
    state->now.stamp = cm_stamp_of(line, strstr(line, CM_TRACE_SIGNATURE));
    return reboot(reader, state);
}

/* A heap is given its first buffer only once, so a second time means that a signature was lost. */
static bool notice_silent_reboot(cm_reader *reader, native_state *state,
                                 const cm_trace_event *event)
{
    boot *now = &state->now;
    if (event->kind == CM_TRACE_SHRINK)
        now->first_region = 0;
    if (event->kind != CM_TRACE_GROW || now->names_processes)
        return true;
    if (now->first_region != 0 && event->address == now->first_region) {
        cm_trace_geometry geometry = now->geometry;
        if (!reboot(reader, state))
            return false;
        now->geometry = geometry;
        now->owes_geometry = geometry.granule != 0;
    }
    now->first_region = now->has_regions ? now->first_region : event->address;
    now->has_regions = true;
    return true;
}

/* ---- Fields ---- */

static bool ends_field(const char *at)
{
    return *at == '\0' || cm_is_blank(*at);
}

/* Sets `*name` to what the field is. */
static bool scan_field(char field, const char **cursor, cm_trace_event *event, const char **name)
{
    switch (field) {
    case 'a':
    case 'o':
        *name = "an address";
        return cm_scan_hex(cursor, field == 'a' ? &event->address : &event->old_address);
    case 's':
        *name = "a size";
        return cm_scan_decimal(cursor, &event->size);
    case 'l':
    case CM_MARK_ALIGNMENT:
        *name = "an alignment";
        return cm_scan_decimal(cursor, &event->alignment);
    case 'p':
        *name = "a process ID";
        return cm_scan_id(cursor, &event->parent);
    case 'w':
    case CM_MARK_OWNER:
        *name = "an owner";
        return cm_scan_hex(cursor, &event->owner);
    case '#':
    case CM_MARK_STACK:
        *name = "an ID";
        return cm_scan_id(cursor, &event->id);
    default:
        event->text = cm_after_blanks(*cursor);
        *cursor += strlen(*cursor);
        return true;
    }
}

/* Further fields are room to grow, but another record there means that a line end was lost. */
static bool check_rest(cm_reader *reader, const char *at)
{
    at = cm_after_blanks(at);
    return *at == '\0' || (cm_find_record(at, NULL) == NULL && version_in(at) == NULL) ||
           cm_reader_fail(reader, "two records have run together");
}

static bool scan_fields(cm_reader *reader, const char *fields, const char *at,
                        cm_trace_event *event)
{
    for (const char *field = fields; *field != '\0'; field++) {
        if (*field == CM_MARK_STACK || *field == CM_MARK_OWNER || *field == CM_MARK_ALIGNMENT) {
            if (*cm_after_blanks(at) != *field)
                continue;
            at = cm_after_blanks(at) + 1;
        }
        const char *start = at;
        const char *name = "";
        if (!scan_field(*field, &at, event, &name) || !ends_field(at))
            return cm_reader_expected(reader, name, start);
    }
    return check_rest(reader, at);
}

/* ---- Records ---- */

static bool emit_in(cm_reader *reader, const boot *now, uint32_t process, cm_trace_event *event)
{
    event->process = process;
    event->thread = now->thread;
    return cm_reader_emit(reader, event);
}

static bool emit_geometry(cm_reader *reader, const boot *now, uint32_t process)
{
    return emit_in(reader, now, process,
                   &(cm_trace_event){.kind = CM_TRACE_GEOMETRY, .geometry = &now->geometry});
}

static bool begin_snapshot(cm_reader *reader, native_state *state)
{
    boot *now = &state->now;
    now->snapshot = ++state->last_heap;
    reader->may_be_empty = true;
    return emit_in(reader, now, now->snapshot, &(cm_trace_event){.kind = CM_TRACE_SNAPSHOT}) &&
           emit_geometry(reader, now, now->snapshot);
}

static bool parse_event(cm_reader *reader, native_state *state, const cm_trace_record *record,
                        const char *at)
{
    boot *now = &state->now;
    cm_trace_event event = record->letter == '!' ? now->faulty_block : (cm_trace_event){0};
    now->faulty_block.old_address = now->faulty_block.size = now->faulty_block.owner = 0;
    event.kind = record->kind;
    event.call = record->call;
    if (!scan_fields(reader, record->fields, at, &event))
        return false;
    /* The first release wrote no geometry and read no stamps, so its logs keep their meaning. */
    if (event.address != 0 && (now->geometry.granule != 0 || now->stamp.shape[0] != '\0'))
        now->neighbour = event.address;
    if (record->letter == CM_RECORD_FAULTY_BLOCK) {
        now->faulty_block = event;
        return true;
    }
    if (record->letter == CM_RECORD_SNAPSHOT)
        return begin_snapshot(reader, state);
    if (record->letter == CM_RECORD_SNAPSHOT_REGION || record->letter == CM_RECORD_SNAPSHOT_BLOCK)
        return (now->snapshot != 0 || begin_snapshot(reader, state)) &&
               emit_in(reader, now, now->snapshot, &event);
    if (event.kind >= CM_TRACE_MODULE)
        return cm_reader_emit(reader, &event);

    if (!notice_silent_reboot(reader, state, &event) ||
        (now->owes_geometry && !emit_geometry(reader, now, now->process)))
        return false;
    now->owes_geometry = false;
    now->has_events = true;
    return emit_in(reader, now, now->process, &event);
}

static bool parse_thread(cm_reader *reader, boot *now, const char *at)
{
    uint32_t process;
    uint32_t thread;
    if (!cm_scan_id(&at, &process) || !cm_scan_id(&at, &thread))
        return cm_reader_expected(reader, "a process ID and a thread ID", at);
    now->process = process;
    now->thread = thread;
    now->names_processes = true;
    return true;
}

static bool parse_geometry(cm_reader *reader, boot *now, const char *at)
{
    enum { LARGEST_GRANULE = 256, LONGEST_QUARANTINE = 1 << 24 };
    cm_trace_geometry read;
    if (!cm_scan_id(&at, &read.granule) || !cm_scan_id(&at, &read.front) ||
        !cm_scan_id(&at, &read.segment_granules) || !cm_scan_id(&at, &read.state) ||
        !cm_scan_id(&at, &read.quarantine) || !ends_field(at))
        return cm_reader_expected(reader, "the five numbers of a geometry", at);
    if (read.granule < CM_HEADER_SIZE || read.granule > LARGEST_GRANULE ||
        (read.granule & (read.granule - 1)) != 0 ||
        (read.front != CM_HEADER_SIZE && read.front != CM_HEADER_SIZE + read.granule &&
         read.front != CM_HEADER_SIZE + 2 * read.granule) ||
        (read.segment_granules != 32 && read.segment_granules != 64) ||
        read.quarantine > LONGEST_QUARANTINE)
        return cm_reader_fail(reader, "no heap has this geometry");
    now->geometry = read;
    now->owes_geometry = true;
    return check_rest(reader, at);
}

static bool parse_stack(cm_reader *reader, const char *at)
{
    cm_trace_frame frames[CM_TRACE_MAX_FRAMES];
    cm_trace_event event = {.kind = CM_TRACE_STACK, .frames = frames};
    if (!cm_scan_id(&at, &event.id))
        return cm_reader_expected(reader, "an ID", at);
    for (; *cm_after_blanks(at) != '\0'; event.size++) {
        if (event.size == CM_TRACE_MAX_FRAMES)
            return cm_reader_fail(reader, "the stack is over the limit of %d frames",
                                  CM_TRACE_MAX_FRAMES);
        const char *start = at;
        if (!cm_scan_id(&at, &frames[event.size].module) || !cm_scan_text(&at, "+") ||
            !cm_scan_hex(&at, &frames[event.size].offset) || !ends_field(at))
            return cm_reader_expected(reader, "a frame", start);
    }
    return cm_reader_emit(reader, &event);
}

/* The first release did not know these letters, so its logs may have such lines of other output. */
static bool is_other_output(char letter, const char *fields)
{
    if (letter == CM_RECORD_SNAPSHOT)
        return *fields != '\0';
    size_t length = strcspn(fields, " \t");
    if (strchr("hiouyqv", letter) == NULL || strcspn(fields, "0123456789") < length)
        return false;
    /* A number may be all letters, as the tag 10 is. */
    bool is_number = length > 0 && strspn(fields, "abcdef") == length;
    return !is_number || !(letter == 'o' || (strchr("iqv", letter) != NULL &&
                                             cm_is_digit(*cm_after_blanks(fields + length))));
}

static bool parse_record(cm_reader *reader, native_state *state, char letter, const char *at)
{
    if (letter == CM_RECORD_END || letter == CM_RECORD_CUT) {
        state->ended = reader->may_be_empty = true;
        if (letter == CM_RECORD_CUT)
            cm_reader_cut(reader, "%s", *at != '\0' ? at : "the writer gave no reason");
        return true;
    }
    /* Its last number may have lost digits. */
    if (!reader->lines.terminated)
        return cm_reader_fail(reader, "the file ends in the middle of its first event");

    state->ended = false;
    if (letter == CM_RECORD_TITLE)
        snprintf(reader->info->title, sizeof reader->info->title, "%s", at);
    if (letter == CM_RECORD_THREAD)
        return parse_thread(reader, &state->now, at);
    if (letter != 'm' && letter != 'f' && is_other_output(letter, at))
        return true;
    if (letter == CM_RECORD_GEOMETRY)
        return parse_geometry(reader, &state->now, at);
    if (letter == CM_RECORD_STACK)
        return parse_stack(reader, at);
    for (const cm_trace_record *record = cm_trace_records(); record->letter != '\0'; record++)
        if (record->letter == letter)
            return parse_event(reader, state, record, at);
    return true;
}

static bool parse(cm_reader *reader, void *context, const char *line)
{
    native_state *state = context;
    line = cm_without_escapes(line, &state->copy);
    const char *record = cm_find_record(line, &state->now.stamp);
    bool has_letter = record != NULL && (record[1] == '!' || cm_is_name_character(record[1]));
    if (has_letter && parse_record(reader, state, record[1], cm_after_blanks(record + 2)))
        return true;
    if (has_letter && (reader->refused || version_in(line) == NULL))
        return false;
    if (version_in(line) == NULL)
        return !cm_is_garbled_record(line, &state->now.stamp, state->now.neighbour) ||
               cm_reader_fail(reader, "the colon or the letter of a record is damaged");
    state->broken_off += has_letter;
    reader->info->error[0] = '\0';
    reader->info->error_line = 0;
    return parse_signature(reader, state, line);
}

static void finish(cm_reader *reader, void *context)
{
    const native_state *state = context;
    if (!state->ended)
        cm_reader_cut(reader,
                      state->now.names_processes
                          ? "it has no end record; the recorder was killed, or the disk was full"
                          : "it has no end record");
    if (state->reboots > 0)
        cm_reader_note(reader, "it has %" PRIu32 " reboot%s, and each boot is listed as a process",
                       state->reboots, cm_plural(state->reboots));
    if (state->broken_off > 0)
        cm_reader_note(reader, "a reboot broke off %" PRIu64 " record%s", state->broken_off,
                       cm_plural(state->broken_off));
    if (state->early_records > 0)
        cm_reader_note(reader, "%" PRIu64 " record%s before the log's first line %s left out",
                       state->early_records, cm_plural(state->early_records),
                       state->early_records == 1 ? "is" : "are");
}

static void release(void *context)
{
    native_state *state = context;
    CM_CLEAR(state->copy);
}

const cm_format cm_format_native = {"coalmine", sizeof(native_state), recognises, parse, finish,
                                    release};
