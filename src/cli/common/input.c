#include "cli/common/input.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

bool input_take_target(const cli_flag *flag, const char *text)
{
    if (fuzz_target_named(text, flag->into))
        return true;
    cli_usage_error("--target takes %s, not '%s'", flag->choices, text);
    return false;
}

fuzz_target input_target_by_folder(const char *path)
{
    enum { FOLDERS_SEARCHED = 2 }; /* As in corpus/heap/regressions and campaigns/heap/findings. */
    char full[PATH_MAX];
    fuzz_target target = 0;
    char *slash = realpath(path, full) != NULL ? strrchr(full, '/') : NULL;
    for (int depth = 0; slash != NULL && depth < FOLDERS_SEARCHED; depth++) {
        *slash = '\0';
        slash = strrchr(full, '/');
        if (slash != NULL && fuzz_target_named(slash + 1, &target))
            break;
    }
    return target;
}

bool input_read(const char *path, fuzz_target target, fuzz_input_file *input)
{
    FILE *stream = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (stream == NULL) {
        cli_error("cannot open %s: %s", path, strerror(errno));
        return false;
    }
    input->size = fread(input->data, 1, sizeof input->data, stream);
    if (fgetc(stream) != EOF)
        cli_warning("%s: the targets read only the first %zu bytes", path, sizeof input->data);
    bool read = !ferror(stream);
    if (!read)
        cli_error("cannot read %s: %s", path, strerror(errno));
    if (stream != stdin)
        fclose(stream);
    target = target != 0 ? target : input_target_by_folder(path);
    if (read && target == 0)
        cli_warning("%s does not say whose input it is, so it is read as misuse's. Name another "
                    "with --target; for a fuzzer from coalmine_add_fuzzer, use 'coalmine show "
                    "--target allocator'",
                    path);
    input->target = target != 0 ? target : FUZZ_TARGET_MISUSE;
    return read;
}
