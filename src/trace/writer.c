/* Freestanding, like the heap, so that firmware can link it. */
#include "trace/writer.h"

const cm_trace_record *cm_trace_records(void)
{
    /* An event is written as the first that fits it. */
    static const cm_trace_record records[] = {
        {'m', CM_TRACE_ALLOC, CM_CALL_PLAIN, "as@^"},
        {'f', CM_TRACE_FREE, CM_CALL_PLAIN, "a"},
        {'r', CM_TRACE_REALLOC, CM_CALL_PLAIN, "aso@^%"},
        {'n', CM_TRACE_ALLOC, CM_CALL_OPERATOR, "asl@^"},
        {'d', CM_TRACE_FREE, CM_CALL_OPERATOR, "a"},
        {'c', CM_TRACE_ALLOC, CM_CALL_CALLOC, "as@^"},
        {'a', CM_TRACE_ALLOC, CM_CALL_ALIGNED, "asl@^"},
        {'b', CM_TRACE_REALLOC_BEGIN, CM_CALL_PLAIN, "o"},
        {'g', CM_TRACE_GROW, CM_CALL_PLAIN, "as"},
        {'s', CM_TRACE_SHRINK, CM_CALL_PLAIN, "as"},
        {'!', CM_TRACE_FAULT, CM_CALL_PLAIN, "at"},
        {'p', CM_TRACE_START, CM_CALL_PLAIN, "t"},
        {'k', CM_TRACE_FORK, CM_CALL_PLAIN, "p"},
        {'x', CM_TRACE_EXIT, CM_CALL_PLAIN, ""},
        {'o', CM_TRACE_OWNER, CM_CALL_PLAIN, "wt"},
        {CM_RECORD_FAULTY_BLOCK, CM_TRACE_FAULT, CM_CALL_PLAIN, "os^"},
        {CM_RECORD_MODULE, CM_TRACE_MODULE, CM_CALL_PLAIN, "#t"},
        {CM_RECORD_SNAPSHOT, CM_TRACE_SNAPSHOT, CM_CALL_PLAIN, ""},
        {CM_RECORD_SNAPSHOT_REGION, CM_TRACE_GROW, CM_CALL_PLAIN, "as"},
        {CM_RECORD_SNAPSHOT_BLOCK, CM_TRACE_ALLOC, CM_CALL_PLAIN, "as^"},
        {0},
    };
    return records;
}

/* A line holds its letter, and either six numbers or one number and a text. */
enum { MAX_DIGITS = 20, MAX_TEXT = 200, MAX_LINE = MAX_TEXT + 2 * MAX_DIGITS };

#define TEXT_OF(number) #number
#define FIRST_LINE(version) CM_TRACE_SIGNATURE TEXT_OF(version) "\n"

/* These append a space and a field, and return the new end of the line. */

/* What is logged came from this machine, so it fits a word, and dividing needs no library. */
static inline char *put_log_number(char *end, char mark, uint64_t value, unsigned base)
{
    uintptr_t number = (uintptr_t)value;
    *end++ = ' ';
    if (mark != '\0')
        *end++ = mark;
    for (uintptr_t rest = number; rest >= base; rest /= base)
        end++;
    char *digit = end;
    do {
        *digit-- = "0123456789abcdef"[number % base];
        number /= base;
    } while (number != 0);
    return end + 1;
}

static inline char *put_log_decimal(char *end, uint64_t value)
{
    return put_log_number(end, '\0', value, 10);
}

static inline char *put_log_hex(char *end, uint64_t value)
{
    return put_log_number(end, '\0', value, 16);
}

/* A line break in a text would let it pose as a record. */
static char *put_log_text(char *end, const char *text)
{
    *end++ = ' ';
    for (size_t i = 0; text != NULL && i < MAX_TEXT && text[i] != '\0'; i++)
        *end++ = (char)((unsigned char)text[i] < ' ' ? ' ' : text[i]);
    return end;
}

static char *put_field(char *end, char field, const cm_trace_event *event)
{
    switch (field) {
    case 'a':
        return put_log_hex(end, event->address);
    case 'o':
        return put_log_hex(end, event->old_address);
    case 's':
        return put_log_decimal(end, event->size);
    case 'l':
        return put_log_decimal(end, event->alignment);
    case 'p':
        return put_log_decimal(end, event->parent);
    case 'P':
        return put_log_decimal(end, event->process);
    case 'T':
        return put_log_decimal(end, event->thread);
    case 'w':
        return put_log_hex(end, event->owner);
    case CM_MARK_STACK:
        return event->id != 0 ? put_log_number(end, field, event->id, 10) : end;
    case CM_MARK_OWNER:
        return event->owner != 0 ? put_log_number(end, field, event->owner, 16) : end;
    case CM_MARK_ALIGNMENT:
        return event->alignment != 0 ? put_log_number(end, field, event->alignment, 10) : end;
    case 'G':
        end =
            put_log_decimal(put_log_decimal(end, event->geometry->granule), event->geometry->front);
        end = put_log_decimal(end, event->geometry->segment_granules);
        return put_log_decimal(put_log_decimal(end, event->geometry->state),
                               event->geometry->quarantine);
    default:
        return put_log_text(end, event->text);
    }
}

static void write_record(const cm_log *log, char letter, const char *fields,
                         const cm_trace_event *event)
{
    char line[MAX_LINE];
    char *end = line;
    *end++ = ':';
    *end++ = letter;
    for (; *fields != '\0'; fields++)
        end = put_field(end, *fields, event);
    *end++ = '\n';
    log->output(line, (size_t)(end - line), log->context);
}

void cm_log_write(cm_log *log, const cm_trace_event *event)
{
    if (event->process != log->process || event->thread != log->thread) {
        log->process = event->process;
        log->thread = event->thread;
        write_record(log, CM_RECORD_THREAD, "PT", event);
    }
    if (event->kind == CM_TRACE_FAULT && event->old_address != 0)
        write_record(log, CM_RECORD_FAULTY_BLOCK, "os^", event);
    const cm_trace_record *record = cm_trace_records();
    while (record->letter != '\0' && (record->kind != event->kind || record->call != event->call))
        record++;
    if (record->letter != '\0')
        write_record(log, record->letter, record->fields, event);
}

void cm_log_start(cm_log *log, const char *title, cm_log_output *output, void *context)
{
    static const char first_line[] = FIRST_LINE(CM_TRACE_VERSION);
    *log = (cm_log){.output = output, .context = context};
    output(first_line, sizeof first_line - 1, context);
    if (title != NULL)
        write_record(log, CM_RECORD_TITLE, "t", &(cm_trace_event){.text = title});
}

cm_trace_event cm_trace_event_of(const cm_event *event)
{
    static const cm_trace_kind kinds[] = {[CM_EVENT_ALLOC] = CM_TRACE_ALLOC,
                                          [CM_EVENT_REALLOC] = CM_TRACE_REALLOC,
                                          [CM_EVENT_FREE] = CM_TRACE_FREE,
                                          [CM_EVENT_GROW] = CM_TRACE_GROW};
    bool is_aligned = event->kind == CM_EVENT_ALLOC && event->alignment != 0;
    return (cm_trace_event){.kind = kinds[event->kind],
                            .call = is_aligned ? CM_CALL_ALIGNED : CM_CALL_PLAIN,
                            .address = (uintptr_t)event->block,
                            .old_address = (uintptr_t)event->old_block,
                            .size = event->size,
                            .alignment = event->alignment,
                            .owner = event->owner};
}

cm_trace_event cm_trace_fault_of(const cm_fault *fault)
{
    return (cm_trace_event){.kind = CM_TRACE_FAULT,
                            .address = (uintptr_t)fault->address,
                            .old_address = (uintptr_t)fault->block,
                            .size = fault->size,
                            .owner = fault->owner,
                            .text = cm_fault_name(fault->kind)};
}

static void write_geometry(const cm_log *log, const cm_heap *heap)
{
    cm_geometry own = cm_heap_geometry(heap);
    cm_trace_geometry geometry = {(uint32_t)own.granule, (uint32_t)own.front,
                                  (uint32_t)own.segment_granules, (uint32_t)own.state,
                                  (uint32_t)own.quarantine};
    write_record(log, CM_RECORD_GEOMETRY, "G", &(cm_trace_event){.geometry = &geometry});
}

void cm_log_event(const cm_event *event, void *log)
{
    cm_log *own = log;
    if (!own->has_geometry && event->heap != NULL) {
        own->has_geometry = true;
        write_geometry(own, event->heap);
    }
    cm_trace_event logged = cm_trace_event_of(event);
    cm_log_write(log, &logged);
}

void cm_log_fault(const cm_fault *fault, void *log)
{
    cm_trace_event logged = cm_trace_fault_of(fault);
    cm_log_write(log, &logged);
}

void cm_log_name_owner(cm_log *log, uintptr_t owner, const char *name)
{
    cm_log_write(log, &(cm_trace_event){.kind = CM_TRACE_OWNER, .owner = owner, .text = name});
}

typedef struct snapshot {
    const cm_log *log;
    const cm_heap *heap;
    const void *region;
} snapshot;

/* All of a snapshot is written from here, since the heap's lock protects the log too. */
static bool write_zone(const cm_zone *zone, void *context)
{
    snapshot *state = context;
    if (state->region == NULL) {
        write_geometry(state->log, state->heap);
        write_record(state->log, CM_RECORD_SNAPSHOT, "", NULL);
    }
    if (state->region != zone->region_memory) {
        state->region = zone->region_memory;
        write_record(
            state->log, CM_RECORD_SNAPSHOT_REGION, "as",
            &(cm_trace_event){.address = (uintptr_t)state->region, .size = zone->region_size});
    }
    if (zone->state == CM_ZONE_LIVE || zone->state == CM_ZONE_DAMAGED)
        write_record(state->log, CM_RECORD_SNAPSHOT_BLOCK, "as^",
                     &(cm_trace_event){.address = (uintptr_t)zone->block,
                                       .size = zone->size,
                                       .owner = zone->owner});
    return true;
}

void cm_log_snapshot(cm_log *log, const cm_heap *heap)
{
    cm_walk(heap, write_zone, &(snapshot){log, heap, NULL});
}

void cm_log_snapshot_unlocked(cm_log *log, const cm_heap *heap)
{
    cm_walk_unlocked(heap, write_zone, &(snapshot){log, heap, NULL});
}

void cm_log_finish(cm_log *log)
{
    write_record(log, CM_RECORD_END, "", NULL);
}

void cm_log_cut(cm_log *log, const char *reason)
{
    write_record(log, CM_RECORD_CUT, "t", &(cm_trace_event){.text = reason});
}
