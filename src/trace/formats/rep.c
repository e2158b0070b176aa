/* Traces of the CS:APP malloc lab: four header numbers, then "a ID SIZE",
 * "r ID SIZE" and "f ID". The lab's driver keeps a pointer for each ID, which
 * starts as NULL; ID -1 is always NULL. Where a size is missing, the driver
 * still has the one before, and some of the lab's own traces rely on that. */
#include "trace/formats/format.h"
#include "trace/table.h"

#include <inttypes.h>

enum { HEADER_LINES = 4, OPERATION_COUNT_LINE = 2 };

typedef struct rep_state {
    uint64_t numbers[HEADER_LINES]; /* The latest lines that were only a number. */
    uint64_t number_count;
    uint64_t operations;
    bool has_size;
    uint64_t size; /* The latest. */
    uint64_t missing_sizes;
    uint64_t first_missing_size; /* Its line. */
    cm_table live;               /* The IDs that have a block. */
    cm_table nulled;             /* The IDs that "r ID 0" has set to NULL. */
} rep_state;

static bool take_header_line(rep_state *state, const char *line)
{
    uint64_t number;
    if (state->operations > 0 || !cm_scan_decimal(&line, &number) || *line != '\0')
        return false;
    state->numbers[state->number_count++ % HEADER_LINES] = number;
    return true;
}

/* Tells an operation, even a damaged one, from prose such as "a line of output". */
static bool looks_like_operation(const char *line)
{
    bool known = strchr("arf", line[0]) != NULL;
    if (!cm_is_name_character(line[0]) || cm_is_digit(line[0]) ||
        (line[1] != '\0' && !cm_is_blank(line[1])))
        return false;
    size_t words = 0;
    size_t numbers = 0;
    for (const char *at = line + 1; *(at = cm_after_blanks(at)) != '\0'; at += strcspn(at, " \t")) {
        words++;
        numbers += cm_is_digit(at[*at == '-']);
    }
    if (known)
        return numbers == words || (numbers > 0 && words <= 2) || (line[0] == 'f' && words == 1);
    return numbers == words && words >= 1 && words <= 2;
}

static bool recognises(void *context, const char *line)
{
    rep_state *state = context;
    return !take_header_line(state, line) && state->number_count >= HEADER_LINES &&
           strchr("arf", line[0]) != NULL && looks_like_operation(line);
}

static cm_trace_event event_for(rep_state *state, char operation, uint64_t label, uint64_t size)
{
    cm_trace_event event = {
        .kind = CM_TRACE_ALLOC, .address = label, .size = size, .unplaced = true};
    bool was_null = cm_table_remove(&state->nulled, label) != CM_ABSENT;
    if (operation == 'f') {
        cm_table_remove(&state->live, label);
        event.kind = CM_TRACE_FREE;
        event.address = was_null ? 0 : label;
    } else if (operation == 'a' || cm_table_get(&state->live, label) == CM_ABSENT) {
        cm_table_put(&state->live, label, 0);
    } else if (size == 0) {
        cm_table_remove(&state->live, label);
        cm_table_put(&state->nulled, label, 0);
        event.kind = CM_TRACE_FREE;
    } else {
        event.kind = CM_TRACE_REALLOC;
        event.old_address = label;
    }
    return event;
}

static bool scan_size(cm_reader *reader, rep_state *state, const char **cursor)
{
    if (**cursor != '\0' || !state->has_size || !reader->lines.terminated) {
        bool scanned = cm_scan_decimal(cursor, &state->size);
        state->has_size |= scanned;
        return scanned;
    }
    if (state->missing_sizes++ == 0)
        state->first_missing_size = reader->lines.number;
    return true;
}

static bool parse(cm_reader *reader, void *context, const char *line)
{
    rep_state *state = context;
    if (take_header_line(state, line) || !looks_like_operation(line))
        return true;
    char operation = *line++;
    if (strchr("arf", operation) == NULL)
        return cm_reader_fail(reader, "unknown operation '%c'; expected a, r or f", operation);

    uint32_t id = 0;
    bool is_null = operation == 'f' && strcmp(cm_after_blanks(line), "-1") == 0;
    if (!is_null && !cm_scan_id(&line, &id))
        return cm_reader_expected(reader, "an ID below 2^32", line);
    if (operation != 'f' && !scan_size(reader, state, &line))
        return cm_reader_expected(reader, "a size", line);
    if (!is_null && *line != '\0')
        return cm_reader_expected(reader, "the end of the line", line);
    state->operations++;
    uint64_t size = operation != 'f' ? state->size : 0;
    cm_trace_event event = event_for(state, operation, is_null ? 0 : (uint64_t)id + 1, size);
    return cm_reader_emit(reader, &event);
}

static void finish(cm_reader *reader, void *context)
{
    const rep_state *state = context;
    uint64_t promised = state->numbers[(state->number_count + OPERATION_COUNT_LINE) % HEADER_LINES];
    if (state->number_count >= HEADER_LINES && state->operations < promised)
        cm_reader_cut(reader, "it has %" PRIu64 " of the %" PRIu64 " operations in its header",
                      state->operations, promised);
    if (state->missing_sizes > 0)
        cm_reader_note(reader,
                       "%" PRIu64 " request%s without a size, from line %" PRIu64
                       ", took the size before, as in the lab's driver",
                       state->missing_sizes, cm_plural(state->missing_sizes),
                       state->first_missing_size);
}

static void release(void *context)
{
    rep_state *state = context;
    cm_table_clear(&state->live);
    cm_table_clear(&state->nulled);
}

const cm_format cm_format_rep = {"rep", sizeof(rep_state), recognises, parse, finish, release};
