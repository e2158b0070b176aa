/* For a heap that was compiled without any of its optional parts. */
#include "coalmine.h"

#include <assert.h>

static cm_fault_kind last_fault;

static void note_fault(const cm_fault *fault, void *context)
{
    (void)context;
    last_fault = fault->kind;
}

static uintptr_t nobody(const void *caller, void *context)
{
    (void)caller, (void)context;
    return 0;
}

int main(void)
{
    static char memory[4096];
    static const cm_config refused[] = {
        {.quarantine = 1}, {.owner = nobody}, {.on_event = cm_log_event}, {.fit = CM_FIT_BEST}};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert(cm_heap_init(memory, sizeof memory, &refused[i]) == NULL);

    cm_heap *heap = cm_heap_init(memory, sizeof memory, &(cm_config){.on_fault = note_fault});
    assert(!cm_set_fit(heap, CM_FIT_WORST, NULL) && cm_set_fit(heap, CM_FIT_FIRST, NULL));
    char *block = cm_alloc(heap, 10);
    cm_free(heap, block);
    cm_free(heap, block);
    assert(last_fault == CM_FAULT_DOUBLE_FREE && cm_alloc(heap, 10) == block && cm_check(heap));
    block[10] = 0;
    cm_free(heap, block);
    assert(last_fault == CM_FAULT_OVERFLOW);
    block[-1] ^= 1;
    cm_free(heap, block);
    assert(last_fault == CM_FAULT_UNDERFLOW);
}
