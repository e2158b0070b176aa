/* Words a run as C. Addresses in the arena are those of the machine that ran it. */
#include "runner/callbacks.h"
#include "runner/runner.h"

static const char prologue[] =
    "#include <coalmine/coalmine.h>\n"
    "#include <stdio.h>\n"
    "#include <stdlib.h>\n"
    "\n"
    "enum { MODEL_ARENA_SIZE = %d };\n"
    "char *arena;\n"
    "char *p[%d];\n"
    "\n"
    "void report(const cm_fault *fault, void *context)\n"
    "{\n"
    "    (void)context;\n"
    "    printf(\"%%s, block of %%zu %%s\\n\", cm_fault_name(fault->kind), fault->size,\n"
    "           fault->size == 1 ? \"byte\" : \"bytes\");\n"
    "}\n";

static const char growth[] = "\n"
                             "/* What the grow callback does the next times that it is called. */\n"
                             "typedef bool giver(cm_heap *heap, void *memory, size_t size);\n"
                             "struct { giver *give; void *memory; size_t size; } plan[%d];\n"
                             "size_t planned, done;\n"
                             "\n"
                             "void will_grow(giver *give, void *memory, size_t size)\n"
                             "{\n"
                             "    if (done == planned)\n"
                             "        done = planned = 0;\n"
                             "    plan[planned].give = give;\n"
                             "    plan[planned].memory = memory;\n"
                             "    plan[planned++].size = size;\n"
                             "}\n"
                             "\n"
                             "void grow(cm_heap *heap, size_t size, void *context)\n"
                             "{\n"
                             "    (void)size, (void)context;\n"
                             "    if (done < planned) {\n"
                             "        plan[done].give(heap, plan[done].memory, plan[done].size);\n"
                             "        done++;\n"
                             "    }\n"
                             "}\n";

static const char owner[] = "\n"
                            "uintptr_t owner(const void *caller, void *context)\n"
                            "{\n"
                            "    (void)context;\n"
                            "    return (uintptr_t)caller;\n"
                            "}\n";

static void print_scores(FILE *out, fuzz_program program)
{
    unsigned used = 1U << fuzz_decode_heap_setup(&program).fit;
    for (fuzz_op op; fuzz_next(&program, &op);)
        used |= op.kind == FUZZ_OP_SET_FIT ? 1U << op.fit : 0;
#define PRINT_SCORE(policy, name, score)                                                           \
    if (used & 1U << (policy))                                                                     \
        fprintf(out,                                                                               \
                "\nsize_t %s(const void *start, size_t run_size, size_t need, void *context)\n"    \
                "{\n    size_t run = (size_t)((const char *)start - arena);\n"                     \
                "    (void)run, (void)run_size, (void)need, (void)context;\n    return %s;\n}\n",  \
                #name, #score);
    RUN_SCORES(PRINT_SCORE)
}

static void print_step(size_t step, const char *description, void *out)
{
    fprintf(out, "\n    /* %zu: %s */\n", step, description);
}

static void print_statement(const char *statement, void *out)
{
    fprintf(out, "    %s\n", statement);
}

bool fuzz_print_c_program(FILE *out, fuzz_target target, const uint8_t *data, size_t size,
                          fuzz_finding *finding)
{
    fuzz_program program = fuzz_open(target, data, size);
    fprintf(out, prologue, MODEL_ARENA_SIZE, FUZZ_SLOTS);
    if (fuzz_decode_heap_setup(&program).growth != FUZZ_GROW_NO_CALLBACK)
        fprintf(out, growth, RUN_MAX_GROWTHS);
    if (fuzz_decode_heap_setup(&program).owners)
        fputs(owner, out);
    print_scores(out, program);
    fputs("\nint main(void)\n{\n    arena = aligned_alloc(MODEL_ARENA_SIZE, MODEL_ARENA_SIZE);\n",
          out);
    fuzz_observer observer = {
        .on_step = print_step, .on_statement = print_statement, .context = out};
    bool agreed = fuzz_run(target, data, size, &observer, finding);
    if (!agreed)
        fprintf(out, "    /* Failed check: %s\n     * expected: %s\n     * actual:   %s */\n",
                finding->check, finding->expected, finding->actual);
    fputs("    return 0;\n}\n", out);
    return agreed;
}
