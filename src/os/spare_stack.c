#include "os/spare_stack.h"

#include "os/scratch.h"

/* Mostly for the program's signal handlers, which may run on it. */
enum { STACK_SIZE = 256 << 10 };

static _Thread_local char *current __attribute__((tls_model("initial-exec")));

/* makecontext would do, but makes a system call, and musl lacks it. `context` comes first so that
 * it is passed on in place, with what MemorySanitizer knows of it. */
void cm_call_on_stack(void *context, void (*work)(void *), void *top);

#define BEGIN_FUNCTION                                                                             \
    ".pushsection .text\n.balign 16\n.globl cm_call_on_stack\n.hidden cm_call_on_stack\n"          \
    ".type cm_call_on_stack, %function\ncm_call_on_stack:\n"
#define END_FUNCTION ".size cm_call_on_stack, . - cm_call_on_stack\n.popsection"

#if defined(__x86_64__)
__asm__(BEGIN_FUNCTION "push %rbp\n"
                       "mov %rsp, %rbp\n"
                       "mov %rdx, %rsp\n"
                       "call *%rsi\n"
                       "leave\n"
                       "ret\n" END_FUNCTION);
#elif defined(__aarch64__)
__asm__(BEGIN_FUNCTION "hint 34\n" /* bti c */
                       "stp x29, x30, [sp, -16]!\n"
                       "mov x29, sp\n"
                       "mov sp, x2\n"
                       "blr x1\n"
                       "mov sp, x29\n"
                       "ldp x29, x30, [sp], 16\n"
                       "ret\n" END_FUNCTION);
#else
void cm_call_on_stack(void *context, void (*work)(void *), void *top)
{
    (void)top;
    work(context);
}
#endif

void cm_on_spare_stack(void (*work)(void *context), void *context)
{
    char *outer = current;
    char *stack = cm_scratch_map(STACK_SIZE);
    if (stack == NULL) {
        work(context);
        return;
    }
    current = stack;
    cm_call_on_stack(context, work, stack + STACK_SIZE);
    current = outer;
    cm_scratch_unmap(stack, STACK_SIZE);
}

const void *cm_spare_stack(size_t *size)
{
    *size = STACK_SIZE;
    return current;
}
