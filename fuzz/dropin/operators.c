/* Stands for the program's operators and its C++ runtime. Where the program replaces a form, the
 * standard sends every form that is built on it there. */
#include "dropin/operators.h"

#include "dropin/process.h"
#include "dropin/wrap.h"
#include "malloc/api/entry.h"
#include "program/finding.h"
#include "stack/exports.h"

#include <string.h>

#define ALIGNED "St11align_val_t"
#define NOTHROW "RKSt9nothrow_t"

/* X(copy, symbol, array, aligned, 1 for nothrow or 2 for sized, parameters, arguments) */
#define FORMS_OF_NEW(X, copy, stem, array)                                                         \
    X(copy, stem, array, 0, 0, (size_t), (size))                                                   \
    X(copy, stem NOTHROW, array, 0, 1, (size_t, const void *), (size, NULL))                       \
    X(copy, stem ALIGNED, array, 1, 0, (size_t, size_t), (size, form.alignment))                   \
    X(copy, stem ALIGNED NOTHROW, array, 1, 1, (size_t, size_t, const void *),                     \
      (size, form.alignment, NULL))
#define FORMS_OF_DELETE(X, copy, stem, array)                                                      \
    X(copy, stem, array, 0, 0, (void *), (block))                                                  \
    X(copy, stem NOTHROW, array, 0, 1, (void *, const void *), (block, NULL))                      \
    X(copy, stem "m", array, 0, 2, (void *, size_t), (block, size))                                \
    X(copy, stem ALIGNED, array, 1, 0, (void *, size_t), (block, form.alignment))                  \
    X(copy, stem ALIGNED NOTHROW, array, 1, 1, (void *, size_t, const void *),                     \
      (block, form.alignment, NULL))                                                               \
    X(copy, stem "m" ALIGNED, array, 1, 2, (void *, size_t, size_t), (block, size, form.alignment))
#define IN_BOTH_COPIES(FORMS, X, one, many)                                                        \
    FORMS(X, dropin, one, 0)                                                                       \
    FORMS(X, dropin, many, 1) FORMS(X, replaced, one, 0) FORMS(X, replaced, many, 1)

enum { COPY_dropin, COPY_replaced };

#define NUMBER(copy, array, aligned, extra) ((copy) << 4 | (array) << 3 | (aligned) << 2 | (extra))
#define NAME(verb, copy, array, aligned, extra) verb##_##copy##_##array##aligned##extra

/* NOLINTBEGIN(bugprone-macro-parentheses): lists of parameters and of arguments. */
#define DECLARE_NEW(copy, symbol, array, aligned, extra, parameters, arguments)                    \
    void *NAME(new, copy, array, aligned, extra)                                                   \
    parameters __asm__("cm_" #copy symbol);
#define DECLARE_DELETE(copy, symbol, array, aligned, extra, parameters, arguments)                 \
    void NAME(delete, copy, array, aligned, extra) parameters __asm__("cm_" #copy symbol);
#define CALL_NEW(copy, symbol, array, aligned, extra, parameters, arguments)                       \
    case NUMBER(COPY_##copy, array, aligned, extra):                                               \
        return NAME(new, copy, array, aligned, extra) arguments;
#define CALL_DELETE(copy, symbol, array, aligned, extra, parameters, arguments)                    \
    case NUMBER(COPY_##copy, array, aligned, extra):                                               \
        NAME(delete, copy, array, aligned, extra) arguments;                                       \
        break;
/* NOLINTEND(bugprone-macro-parentheses) */

IN_BOTH_COPIES(FORMS_OF_NEW, DECLARE_NEW, "_Znwm", "_Znam")
IN_BOTH_COPIES(FORMS_OF_DELETE, DECLARE_DELETE, "_ZdlPv", "_ZdaPv")

static _Thread_local struct {
    operator_form form;
    size_t replacements_called;
    size_t handlers_called;
    bool was_caught;
} running;

static int number_of(operator_form form)
{
    return NUMBER(process_program()->replaces_operators, form.array, form.alignment != 0,
                  form.sized ? 2 : form.nothrow);
}

static void *call_new(operator_form form, size_t size)
{
    switch (number_of(form)) {
        IN_BOTH_COPIES(FORMS_OF_NEW, CALL_NEW, , )
    default:
        return NULL;
    }
}

static void *try_new(operator_form form, size_t size)
{
    if (setjmp(process_catch) == 0)
        return call_new(form, size);
    running.was_caught = true;
    return NULL;
}

/* ---- The runtime ---- */

static void new_handler(void)
{
    running.handlers_called++;
}

static cm_function get_new_handler(void)
{
    return running.handlers_called < process_program()->new_handlers ? new_handler : NULL;
}

static void throw_bad_alloc(void)
{
    longjmp(process_catch, 1);
}

static void *catching_new(size_t size, const void *tag)
{
    fuzz_require("operators", tag == NULL, "the runtime gets the form's own arguments");
    return try_new((operator_form){.array = running.form.array}, size);
}

static void *catching_aligned_new(size_t size, size_t alignment, const void *tag)
{
    fuzz_require("operators", tag == NULL, "the runtime gets the form's own arguments");
    return try_new((operator_form){.array = running.form.array, .alignment = alignment}, size);
}

WRAP(cm_function, cm_os_find_in_cxx_runtime, (const char *name))
{
    if (process_has.no_cxx_runtime)
        return NULL;
    if (strstr(name, ALIGNED NOTHROW) != NULL)
        return (cm_function)catching_aligned_new;
    if (strstr(name, NOTHROW) != NULL)
        return (cm_function)catching_new;
    return strstr(name, "bad_alloc") != NULL ? throw_bad_alloc : (cm_function)get_new_handler;
}

/* ---- The program's own: a new without its delete, and a delete without its new ---- */

void *new_replaced_000(size_t size)
{
    running.replacements_called++;
    for (;; new_handler()) {
        void *block = cm_dropin_malloc(size);
        if (block != NULL)
            return block;
        if (get_new_handler() == NULL)
            throw_bad_alloc();
    }
}

void delete_replaced_010(void *block, size_t alignment)
{
    fuzz_expect_number("operators", running.form.alignment, alignment);
    running.replacements_called++;
    cm_dropin_free(block);
}

/* ---- Calls ---- */

static void begin(operator_form form)
{
    memset(&running, 0, sizeof running);
    running.form = form;
}

void *operators_new(operator_form form, size_t size)
{
    begin(form);
    void *block = try_new(form, size);
    fuzz_expect_number("operators", process_program()->replaces_operators && form.alignment == 0,
                       running.replacements_called);
    fuzz_expect_truth("operators", block == NULL && !(form.nothrow && process_has.no_cxx_runtime),
                      running.was_caught);
    if (block == NULL)
        fuzz_expect_number("new-handler", process_program()->new_handlers, running.handlers_called);
    return block;
}

void operators_delete(operator_form form, void *block, size_t size)
{
    begin(form);
    switch (number_of(form)) {
        IN_BOTH_COPIES(FORMS_OF_DELETE, CALL_DELETE, , )
    default:
        break;
    }
    fuzz_expect_number("operators", process_program()->replaces_operators && form.alignment != 0,
                       running.replacements_called);
}
