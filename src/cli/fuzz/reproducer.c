#include "cli/fuzz/reproducer.h"

extern const char reproducer_prologue[];

static const char *const members[FOREIGN_FUNCTIONS] = {"allocate",         "release",
                                                       "allocate_zeroed",  "reallocate",
                                                       "allocate_aligned", "allocate_aligned_at"};

static void print_escaped(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        bool plain = *at >= ' ' && *at <= '~' && *at != '"' && *at != '\\' && *at != '?';
        fprintf(out, plain ? "%c" : "\\%03o", *at);
    }
}

static void print_call(FILE *out, const foreign_call *call)
{
    fprintf(out, "    try_%s(%u", foreign_names[call->function], call->block);
    if (call->function == FOREIGN_CALLOC || call->function >= FOREIGN_ALIGNED_ALLOC)
        fprintf(out, ", %zuU", call->factor);
    if (call->function != FOREIGN_FREE)
        fprintf(out, ", %zuU", call->size);
    fputs(");\n", out);
}

void reproducer_print(FILE *out, const tested_library *library, const foreign_program *program,
                      const foreign_outcome *outcome)
{
    fprintf(out,
            "/* Reproduces a finding of `coalmine fuzz`: %s. The calls are at the end.\n"
            " *\n"
            " *     cc THIS_FILE -ldl && ./a.out [LIBRARY]\n"
            " *\n"
            " * It fails while the bug is there, and exits with 0 once it is gone. */\n%s\n"
            "int main(int argc, char **argv)\n{\n"
            "    const char *path = argc > 1 ? argv[1] : \"",
            outcome->check, reproducer_prologue);
    print_escaped(out, library->path);
    fputs("\";\n    void *library = or_exit(dlopen(path, RTLD_NOW | RTLD_DEEPBIND));\n", out);
    for (int function = 0; function < FOREIGN_FUNCTIONS; function++) {
        if (!library->has[function])
            continue;
        fprintf(out, "    *(void **)&allocator.%s = or_exit(dlsym(library, \"", members[function]);
        print_escaped(out, library->prefix);
        fprintf(out, "%s\"));\n", foreign_names[function]);
    }
    fprintf(out, "    alarm(%d); /* Ends a hang. */\n\n", LIBRARY_PATIENCE_MS / 1000);
    for (size_t i = 0; i < program->count; i++) {
        if (library->has[program->calls[i].function])
            print_call(out, &program->calls[i]);
    }
    fputs("    return 0;\n}\n", out);
}
