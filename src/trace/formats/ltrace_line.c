/*     [pid 12] 01:57:32.835182 [0x4011d6] prog->malloc@libc.so.6(24)   = 0x4052a0 <0.000130>
 *     -f       -t, -tt, -r     -i         -e          -x                          -T
 */
#include "trace/formats/ltrace_line.h"

#include "trace/formats/scan.h"

/* How far ltrace pads its own text before the '='. */
enum { RESULT_COLUMN = 49 };

static const char *after_prefixes(const char *at, uint32_t *thread)
{
    const char *next = at;
    uint32_t id;
    if (cm_scan_text(&next, "[pid") ? cm_scan_id(&next, &id) && *next++ == ']'
                                    : cm_scan_id(&next, &id) && cm_is_blank(*next)) {
        *thread = id;
        at = cm_after_blanks(next);
    }
    next = at + strspn(at, "0123456789:.");
    if (cm_is_blank(*next))
        at = cm_after_blanks(next);
    uint64_t caller;
    next = at;
    if (cm_scan_text(&next, "[") && cm_scan_hex(&next, &caller) && *next == ']')
        at = cm_after_blanks(next + 1);
    return at;
}

/* With -C, an operator's name is followed by its parameter types. */
static const char *after_function_name(const char *name)
{
    const char *end = cm_after_name(name);
    if (cm_starts_with(name, "operator ") && strchr(name, ')') != NULL)
        return strchr(name, ')') + 1;
    return end;
}

static void set_name(cm_ltrace_line *line, const char *name, const char *end)
{
    line->name = name;
    line->name_length = (size_t)(end - name);
    line->function = cm_function_named(name, line->name_length);
}

static bool take_call(cm_ltrace_line *line, const char *name)
{
    const char *end = after_function_name(name);
    const char *parenthesis = *end == '@' ? end + strcspn(end, "( ") : end;
    if (end == name || *parenthesis != '(')
        return false;
    set_name(line, name, end);
    line->shape = CM_LTRACE_CALL;
    line->rest = parenthesis + 1;
    return true;
}

static bool take_record(cm_ltrace_line *line, const char *at)
{
    at = after_prefixes(at, &line->thread);
    if (cm_scan_text(&at, "+++ ") || cm_scan_text(&at, "--- ")) {
        line->shape = CM_LTRACE_STATUS;
        line->rest = at;
        return true;
    }
    const char *resumed = cm_scan_text(&at, "<... ") ? strstr(at, " resumed>") : NULL;
    if (resumed != NULL) {
        set_name(line, at, after_function_name(at));
        line->shape = CM_LTRACE_RESUMED;
        line->rest = resumed + strlen(" resumed>");
        return true;
    }
    const char *arrow = memmem(at, strcspn(at, "("), "->", strlen("->"));
    if (arrow == NULL)
        return take_call(line, at);
    line->from_libc = cm_starts_with(at, "libc.so");
    return take_call(line, arrow + strlen("->"));
}

/* Output without a newline may run straight into "malloc(", as in "donemalloc(24)".
 * The padding tells that from a call of xmalloc: it is counted from ltrace's own text. */
static bool take_call_by_column(cm_ltrace_line *line, const char *text)
{
    const char *equals = strrchr(text, '=');
    if (equals == NULL || equals - text <= RESULT_COLUMN || !cm_starts_with(equals - 2, "  ="))
        return false;
    cm_ltrace_line found = {0};
    if (!take_record(&found, equals - RESULT_COLUMN) || found.function == NULL)
        return false;
    *line = found;
    return true;
}

static bool take_record_after_output(cm_ltrace_line *line, const char *text)
{
    static const char *const starts[] = {"[pid ", "<... ", "+++ exited", "+++ killed"};
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++) {
        const char *start = strstr(text, starts[i]);
        if (start != NULL && take_record(line, start))
            return true;
    }
    const char *name = strchr(text, '(');
    while (name != NULL && name > text && cm_is_name_character(name[-1]))
        name--;
    line->after_output = true;
    return name != NULL && take_call(line, name);
}

cm_ltrace_line cm_ltrace_split(const char *text)
{
    cm_ltrace_line line = {0};
    bool taken = take_record(&line, text);
    if (line.function != NULL || take_call_by_column(&line, text) || taken)
        return line;
    line = (cm_ltrace_line){0};
    if (!take_record_after_output(&line, text) || (line.after_output && line.function == NULL))
        return (cm_ltrace_line){.rest = text};
    return line;
}

bool cm_ltrace_is_named(const cm_ltrace_line *line, const char *name)
{
    return line->name_length == strlen(name) && memcmp(line->name, name, line->name_length) == 0;
}

const char *cm_ltrace_result(const char *text)
{
    const char *equals = strrchr(text, '=');
    const char *before = equals;
    while (before != NULL && before > text && cm_is_blank(before[-1]))
        before--;
    return before != NULL && before > text && before[-1] == ')' ? equals + 1 : NULL;
}

bool cm_ltrace_is_unfinished(const char *text)
{
    const char *last = strrchr(text, '<');
    return last != NULL &&
           (strcmp(last, "<unfinished ...>") == 0 || strcmp(last, "<no return ...>") == 0);
}
