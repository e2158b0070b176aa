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

/* Names such as `system` are common, so they count only right under `corpus` or `campaigns`. */
static bool is_other_target(const char *full, const char *last_slash)
{
    static const char *const names[] = {CLI_FUZZ_TARGETS};
    const char *parent = last_slash;
    while (parent > full && parent[-1] != '/')
        parent--;
    bool found = false;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        found |= strcmp(last_slash + 1, names[i]) == 0;
    return found && (strncmp(parent, "corpus/", 7) == 0 || strncmp(parent, "campaigns/", 10) == 0);
}

/* The nearest folder of the path that is named after a fuzz target, or "". */
static void find_target_folder(const char *path, char name[NAME_MAX + 1])
{
    enum { FOLDERS_SEARCHED = 2 }; /* As in corpus/heap/regressions and campaigns/heap/findings. */
    char full[PATH_MAX];
    name[0] = '\0';
    char *slash = realpath(path, full) != NULL ? strrchr(full, '/') : NULL;
    for (int depth = 0; slash != NULL && depth < FOLDERS_SEARCHED && name[0] == '\0'; depth++) {
        *slash = '\0';
        slash = strrchr(full, '/');
        if (slash != NULL &&
            (fuzz_target_named(slash + 1, &(fuzz_target){0}) || is_other_target(full, slash)))
            snprintf(name, NAME_MAX + 1, "%s", slash + 1);
    }
}

fuzz_target input_target_by_folder(const char *path)
{
    char name[NAME_MAX + 1];
    fuzz_target target = 0;
    find_target_folder(path, name);
    fuzz_target_named(name, &target);
    return target;
}

bool input_read(const char *path, fuzz_target target, fuzz_input_file *input)
{
    char folder[NAME_MAX + 1] = "";
    if (target == 0)
        find_target_folder(path, folder);
    if (folder[0] != '\0' && !fuzz_target_named(folder, &target)) {
        cli_error("%s is an input of the target %s, and no program of calls; run it with replay-%s",
                  path, folder, folder);
        return false;
    }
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
    if (read && target == 0)
        cli_warning("%s does not say whose input it is, so it is read as misuse's. Name another "
                    "with --target; for a fuzzer from coalmine_add_fuzzer, use 'coalmine show "
                    "--target allocator'",
                    path);
    input->target = target != 0 ? target : FUZZ_TARGET_MISUSE;
    return read;
}
