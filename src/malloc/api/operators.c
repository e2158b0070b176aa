/* C++'s operator new and delete, under their Itanium ABI names. They are in C so
 * that a C program is not made to load a C++ runtime. */
#include "malloc/api/entry.h"
#include "malloc/api/fast_path.h"
#include "stack/exports.h"

#include <dlfcn.h>
#include <stdlib.h>

/* Declares an operator, and `own_NAME`, which stays ours if the program replaces it. Were the
 * operator not weak, clang 13 would take it for ours too. */
#define OPERATOR(result, name, symbol, parameters)                                                 \
    static result own_##name parameters;                                                           \
    CM_EXPORT result name parameters __asm__(CM_SYMBOL_PREFIX symbol)                              \
        __attribute__((weak, alias("own_" #name)));                                                \
    static result own_##name parameters

typedef const void *nothrow_tag;

static bool program_replaces_operators(void);

/* ---- Failure ---- */

/* A plugin may have brought the runtime in without making it global, and dlopen needs memory. */
static cm_function runtime_function(const char *symbol)
{
    cm_function found = cm_os_find_in_cxx_runtime(symbol);
    return found != NULL ? found : (cm_function)dlsym(RTLD_NEXT, symbol);
}

static bool is_valid(size_t alignment)
{
    return alignment == 0 || cm_is_power_of_two(alignment);
}

static void *try_new_fast(cm_origin origin, size_t size, size_t alignment)
{
    return is_valid(alignment) ? cm_try_allocate(size, alignment, origin) : NULL;
}

static void *try_new_slowly(cm_origin origin, size_t size, size_t alignment)
{
    const char *name = origin == CM_FROM_NEW_ARRAY ? "operator new[]" : "operator new";
    if (!is_valid(alignment))
        return NULL;
    return cm_route_allocate(name, origin, (cm_request){.size = size, .alignment = alignment});
}

static void *try_new(cm_origin origin, size_t size, size_t alignment)
{
    void *block = try_new_fast(origin, size, alignment);
    return CM_LIKELY(block != NULL) ? block : try_new_slowly(origin, size, alignment);
}

/* After the fast path. No lock is held here: handlers allocate, and exceptions pass through. */
static __attribute__((noinline)) void *new_or_throw(cm_origin origin, size_t size, size_t alignment)
{
    for (;;) {
        void *block = try_new_slowly(origin, size, alignment);
        if (block != NULL)
            return block;
        cm_function get_handler = runtime_function("_ZSt15get_new_handlerv");
        cm_function handler = get_handler != NULL ? ((cm_function(*)(void))get_handler)() : NULL;
        if (handler == NULL)
            break;
        handler();
    }
    cm_function throw_bad_alloc = runtime_function("_ZSt17__throw_bad_allocv");
    if (throw_bad_alloc != NULL)
        throw_bad_alloc();
    cm_report_notice(CM_OPTIONS, "operator new failed, and no C++ runtime is loaded to throw");
    abort();
}

/* C cannot catch. So the runtime's own nothrow form, which calls the throwing
 * one inside a try block, takes over on failure. */
static void *new_or_null(const char *symbol, cm_origin origin, size_t size, size_t alignment,
                         nothrow_tag tag)
{
    bool replaced = program_replaces_operators();
    void *block = replaced ? NULL : try_new(origin, size, alignment);
    if (block != NULL)
        return block;
    cm_function catching = runtime_function(symbol);
    if (catching == NULL)
        return replaced ? try_new(CM_FROM_ANY, size, alignment) : NULL;
    return alignment != 0 ? ((void *(*)(size_t, size_t, nothrow_tag))catching)(size, alignment, tag)
                          : ((void *(*)(size_t, nothrow_tag))catching)(size, tag);
}

/* ---- The forms that all others fall back on ----
 *
 * The standard defines each further form as a call to one of these. That shows
 * when a program replaces only some, so then the call is really made, and no
 * block is held to a family. */

CM_FAST cm_origin family(cm_origin origin)
{
    return program_replaces_operators() ? CM_FROM_ANY : origin;
}

static void *make_slowly(size_t size, unsigned flags)
{
    return new_or_throw(cm_origin_of(flags), size, 0);
}

CM_FAST void *make(cm_origin origin, size_t size)
{
    return cm_allocate(size, origin, make_slowly);
}

static void *make_aligned(cm_origin origin, size_t size, size_t alignment)
{
    void *block = try_new_fast(origin, size, alignment);
    return CM_LIKELY(block != NULL) ? block : new_or_throw(origin, size, alignment);
}

CM_FAST void unmake(cm_origin origin, void *block, size_t size)
{
    static const cm_releaser by[] = {[CM_FROM_NEW] = {"operator delete", CM_FROM_NEW},
                                     [CM_FROM_NEW_ARRAY] = {"operator delete[]", CM_FROM_NEW_ARRAY},
                                     [CM_FROM_ANY] = {"operator delete", CM_FROM_ANY}};
    cm_release(block, size, &by[origin], CM_CALLER);
}

OPERATOR(void *, new_one, "_Znwm", (size_t size))
{
    return make(family(CM_FROM_NEW), size);
}

OPERATOR(void *, new_one_aligned, "_ZnwmSt11align_val_t", (size_t size, size_t alignment))
{
    return make_aligned(family(CM_FROM_NEW), size, alignment);
}

OPERATOR(void, delete_one, "_ZdlPv", (void *block))
{
    unmake(family(CM_FROM_NEW), block, CM_SIZE_UNSTATED);
}

OPERATOR(void, delete_one_aligned, "_ZdlPvSt11align_val_t", (void *block, size_t alignment))
{
    (void)alignment;
    unmake(family(CM_FROM_NEW), block, CM_SIZE_UNSTATED);
}

OPERATOR(void *, new_array, "_Znam", (size_t size))
{
    return program_replaces_operators() ? new_one(size) : make(CM_FROM_NEW_ARRAY, size);
}

OPERATOR(void *, new_array_aligned, "_ZnamSt11align_val_t", (size_t size, size_t alignment))
{
    return program_replaces_operators() ? new_one_aligned(size, alignment)
                                        : make_aligned(CM_FROM_NEW_ARRAY, size, alignment);
}

OPERATOR(void, delete_array, "_ZdaPv", (void *block))
{
    if (program_replaces_operators())
        delete_one(block);
    else
        unmake(CM_FROM_NEW_ARRAY, block, CM_SIZE_UNSTATED);
}

OPERATOR(void, delete_array_aligned, "_ZdaPvSt11align_val_t", (void *block, size_t alignment))
{
    if (program_replaces_operators())
        delete_one_aligned(block, alignment);
    else
        unmake(CM_FROM_NEW_ARRAY, block, CM_SIZE_UNSTATED);
}

static __attribute__((noinline)) bool any_operator_differs(void)
{
    /* Volatile, or the compiler would take an alias for its target. */
    const volatile cm_function in_effect[] = {
        (cm_function)new_one,      (cm_function)new_one_aligned,
        (cm_function)new_array,    (cm_function)new_array_aligned,
        (cm_function)delete_one,   (cm_function)delete_one_aligned,
        (cm_function)delete_array, (cm_function)delete_array_aligned};
    const cm_function own[] = {
        (cm_function)own_new_one,      (cm_function)own_new_one_aligned,
        (cm_function)own_new_array,    (cm_function)own_new_array_aligned,
        (cm_function)own_delete_one,   (cm_function)own_delete_one_aligned,
        (cm_function)own_delete_array, (cm_function)own_delete_array_aligned};
    for (size_t form = 0; form < sizeof own / sizeof own[0]; form++) {
        if (in_effect[form] != own[form])
            return true;
    }
    return false;
}

static inline bool program_replaces_operators(void)
{
    enum { UNKNOWN, ALL_OURS, REPLACED };
    static CM_GLOBAL unsigned char answer;
    unsigned char known = __atomic_load_n(&answer, __ATOMIC_RELAXED);
    if (CM_LIKELY(known == ALL_OURS))
        return false;
    if (known == UNKNOWN) {
        known = any_operator_differs() ? REPLACED : ALL_OURS;
        __atomic_store_n(&answer, known, __ATOMIC_RELAXED);
    }
    return known == REPLACED;
}

/* ---- The further forms, for one object and for arrays ---- */

#define FURTHER_FORMS(form, new_prefix, delete_prefix, origin)                                     \
    OPERATOR(void *, new_##form##_nothrow, new_prefix "RKSt9nothrow_t",                            \
             (size_t size, nothrow_tag tag))                                                       \
    {                                                                                              \
        return new_or_null(new_prefix "RKSt9nothrow_t", origin, size, 0, tag);                     \
    }                                                                                              \
    OPERATOR(void *, new_##form##_aligned_nothrow, new_prefix "St11align_val_tRKSt9nothrow_t",     \
             (size_t size, size_t alignment, nothrow_tag tag))                                     \
    {                                                                                              \
        return new_or_null(new_prefix "St11align_val_tRKSt9nothrow_t", origin, size, alignment,    \
                           tag);                                                                   \
    }                                                                                              \
    OPERATOR(void, delete_##form##_sized, delete_prefix "m", (void *block, size_t size))           \
    {                                                                                              \
        if (program_replaces_operators())                                                          \
            delete_##form(block);                                                                  \
        else                                                                                       \
            unmake(origin, block, size);                                                           \
    }                                                                                              \
    OPERATOR(void, delete_##form##_sized_aligned, delete_prefix "mSt11align_val_t",                \
             (void *block, size_t size, size_t alignment))                                         \
    {                                                                                              \
        if (program_replaces_operators())                                                          \
            delete_##form##_aligned(block, alignment);                                             \
        else                                                                                       \
            unmake(origin, block, size);                                                           \
    }                                                                                              \
    OPERATOR(void, delete_##form##_nothrow, delete_prefix "RKSt9nothrow_t",                        \
             (void *block, nothrow_tag tag))                                                       \
    {                                                                                              \
        (void)tag;                                                                                 \
        delete_##form(block);                                                                      \
    }                                                                                              \
    OPERATOR(void, delete_##form##_aligned_nothrow, delete_prefix "St11align_val_tRKSt9nothrow_t", \
             (void *block, size_t alignment, nothrow_tag tag))                                     \
    {                                                                                              \
        (void)tag;                                                                                 \
        delete_##form##_aligned(block, alignment);                                                 \
    }

FURTHER_FORMS(one, "_Znwm", "_ZdlPv", CM_FROM_NEW)
FURTHER_FORMS(array, "_Znam", "_ZdaPv", CM_FROM_NEW_ARRAY)
