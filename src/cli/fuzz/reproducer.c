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
    foreign_function function = call->function;
    bool sized = function != FOREIGN_FREE &&
                 (function < FOREIGN_FUNCTIONS || function == FOREIGN_REALLOC_NULL);
    fprintf(out, "    try_%s(", foreign_names[function]);
    if (sized || function == FOREIGN_FREE || function == FOREIGN_QUARTER)
        fprintf(out, "%u", call->block);
    if (function == FOREIGN_CALLOC || function == FOREIGN_ALIGNED_ALLOC ||
        function == FOREIGN_POSIX_MEMALIGN)
        fprintf(out, ", %zuU", call->factor);
    if (sized)
        fprintf(out, ", %zuU", call->size);
    if (function == FOREIGN_ROUNDS)
        fprintf(out, "%zuU", call->size);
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
    if (library->alignment != 0)
        fprintf(out, "    allocator.alignment = %zu;\n", library->alignment);
    fprintf(out, "    allocator.skip = \"%s\";\n", library->skip);
    fprintf(out, "    alarm(%d); /* Ends a hang. */\n", LIBRARY_PATIENCE_MS / 1000);
    if (library->init != NULL) {
        fputs("    ((void (*)(void))or_exit(dlsym(library, \"", out);
        print_escaped(out, library->init);
        fputs("\")))();\n", out);
    }
    fputc('\n', out);
    for (size_t i = 0; i < program->count; i++) {
        if (outcome->results[i] != FOREIGN_LEFT_OUT)
            print_call(out, &program->calls[i]);
    }
    fputs("    return 0;\n}\n", out);
}
