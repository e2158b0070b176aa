#include "trace/formats/calls.h"

#include "trace/formats/scan.h"

static const cm_function functions[] = {
    {"malloc", "s", CM_TRACE_ALLOC, CM_CALL_PLAIN, false},
    {"free", "p", CM_TRACE_FREE, CM_CALL_PLAIN, false},
    {"realloc", "ps", CM_TRACE_REALLOC, CM_CALL_PLAIN, false},
    {"calloc", "ss", CM_TRACE_ALLOC, CM_CALL_CALLOC, false},
    {"reallocarray", "pss", CM_TRACE_REALLOC, CM_CALL_PLAIN, false},
    {"memalign", "as", CM_TRACE_ALLOC, CM_CALL_ALIGNED, false},
    {"aligned_alloc", "as", CM_TRACE_ALLOC, CM_CALL_ALIGNED, false},
    {"posix_memalign", "_as", CM_TRACE_ALLOC, CM_CALL_ALIGNED, true},
    {"valloc", "s", CM_TRACE_ALLOC, CM_CALL_ALIGNED, false},
    {"pvalloc", "s", CM_TRACE_ALLOC, CM_CALL_ALIGNED, false},
    {"cfree", "p", CM_TRACE_FREE, CM_CALL_PLAIN, false},
    {"free_sized", "p", CM_TRACE_FREE, CM_CALL_PLAIN, false},
    {"free_aligned_sized", "p", CM_TRACE_FREE, CM_CALL_PLAIN, false},
    {"strdup", "t", CM_TRACE_ALLOC, CM_CALL_PLAIN, true},
    {"_ZnwmSt11align_val_t*", "sa", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"_ZnamSt11align_val_t*", "sa", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"_ZnwmPv", NULL, CM_TRACE_ALLOC, CM_CALL_OPERATOR, true}, /* Placement forms. */
    {"_ZdlPvS_", NULL, CM_TRACE_FREE, CM_CALL_OPERATOR, false},
    {"_Znw*", "s", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"_Zna*", "s", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"_ZdlPv*", "p", CM_TRACE_FREE, CM_CALL_OPERATOR, false},
    {"_ZdaPv*", "p", CM_TRACE_FREE, CM_CALL_OPERATOR, false},
    {"operator new*", "s", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"operator delete*", "p", CM_TRACE_FREE, CM_CALL_OPERATOR, false},
    {"__builtin_new", "s", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"__builtin_vec_new", "s", CM_TRACE_ALLOC, CM_CALL_OPERATOR, true},
    {"__builtin_delete", "p", CM_TRACE_FREE, CM_CALL_OPERATOR, false},
    {"__builtin_vec_delete", "p", CM_TRACE_FREE, CM_CALL_OPERATOR, false},
};

/* What valloc aligns to; logs do not say. */
enum { USUAL_PAGE_SIZE = 4096 };

static bool matches(const char *pattern, const char *name, size_t length)
{
    size_t i = 0;
    while (i < length && pattern[i] != '*' && pattern[i] == name[i])
        i++;
    return pattern[i] == '*' || (pattern[i] == '\0' && i == length);
}

const cm_function *cm_function_named(const char *name, size_t length)
{
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++)
        if (matches(functions[i].name, name, length))
            return functions[i].arguments != NULL ? &functions[i] : NULL;
    return NULL;
}

/* The size of a copy of a quoted string; only a lower bound if the tracer
 * shortened it, and 1 if it printed a pointer instead. */
static bool scan_string_size(const char **cursor, uint64_t *size)
{
    const char *at = *cursor;
    uint64_t pointer;
    *size = 1;
    if (!cm_scan_text(&at, "\""))
        return cm_scan_value(cursor, &pointer);
    for (; *at != '"'; at++, ++*size) {
        size_t octal_digits = *at == '\\' ? strspn(at + 1, "01234567") : 0;
        if (octal_digits > 0)
            at += octal_digits < 3 ? octal_digits : 3;
        else
            at += *at == '\\';
        if (*at == '\0')
            return false;
    }
    *cursor = at + 1;
    cm_scan_text(cursor, "...");
    return true;
}

static const char *scan_argument(char meaning, const char **cursor, cm_trace_event *event)
{
    /* Valgrind labels these two, and its order is not always C's. */
    if (cm_scan_text(cursor, "al ") || cm_scan_text(cursor, "alignment "))
        meaning = 'a';
    else if (cm_scan_text(cursor, "size "))
        meaning = 's';

    uint64_t value;
    if (meaning == 't')
        return scan_string_size(cursor, &event->size) ? NULL : "a string";
    if (!cm_scan_value(cursor, &value))
        return meaning == 's' ? "a size" : meaning == 'a' ? "an alignment" : "an address";
    if (meaning == 's' && __builtin_mul_overflow(event->size, value, &event->size))
        event->size = UINT64_MAX;
    else if (meaning == 'a')
        event->alignment = value;
    else if (meaning == 'p')
        *(event->kind == CM_TRACE_FREE ? &event->address : &event->old_address) = value;
    return NULL;
}

const char *cm_scan_arguments(const cm_function *function, const char **cursor,
                              cm_trace_event *event)
{
    *event = (cm_trace_event){
        .kind = function->kind,
        .call = function->call,
        .size = function->kind != CM_TRACE_FREE,
        .alignment = function->call == CM_CALL_ALIGNED ? USUAL_PAGE_SIZE : 0,
    };
    const char *meanings = cm_starts_with(*cursor, "al") ? "as" : function->arguments;
    for (const char *meaning = meanings; *meaning != '\0'; meaning++) {
        if (meaning != meanings && !cm_scan_text(cursor, ","))
            return "a comma and another argument";
        const char *expected = scan_argument(*meaning, cursor, event);
        if (expected != NULL)
            return expected;
    }
    return NULL;
}
