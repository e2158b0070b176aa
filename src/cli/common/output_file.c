#include "cli/common/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/common/message.h"

static bool fail(cli_output *output)
{
    cli_error("cannot write %s: %s", output->path, strerror(errno));
    cli_output_discard(output);
    return false;
}

/* Puts in `path` the file `name` of the target's folder, since rename works
 * only within a file system. */
static bool beside_target(const cli_output *output, const char *name, char path[PATH_MAX])
{
    char target[PATH_MAX];
    memcpy(target, output->target, sizeof target);
    if (snprintf(path, PATH_MAX, "%s/%s", dirname(target), name) < PATH_MAX)
        return true;
    path[0] = '\0';
    errno = ENAMETOOLONG;
    return false;
}

static bool choose_draft_name(cli_output *output)
{
    static unsigned drafts;
    char name[64];
    snprintf(name, sizeof name, ".coalmine-%d-%u.part", getpid(), drafts++);
    return beside_target(output, name, output->draft);
}

/* A file without a name leaves no litter after a kill, but not every file system has them. */
static int create_draft(cli_output *output)
{
    char folder[PATH_MAX];
    if (!beside_target(output, ".", folder))
        return -1;
    int file = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (file < 0 && choose_draft_name(output))
        file = open(output->draft, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
    if (file < 0)
        output->draft[0] = '\0';
    return file;
}

static bool name_draft(cli_output *output)
{
    if (output->draft[0] != '\0')
        return true;
    char open_file[64];
    snprintf(open_file, sizeof open_file, "/proc/self/fd/%d", fileno(output->stream));
    if (choose_draft_name(output) &&
        linkat(AT_FDCWD, open_file, AT_FDCWD, output->draft, AT_SYMLINK_FOLLOW) == 0)
        return true;
    output->draft[0] = '\0';
    return false;
}

/* A symbolic link stays a link, and a file that may not be written is not replaced. */
static bool find_target(cli_output *output, bool exists)
{
    if (exists)
        return access(output->path, W_OK) == 0 && realpath(output->path, output->target) != NULL;
    snprintf(output->target, sizeof output->target, "%s", output->path);
    return errno == ENOENT && output->path[0] != '\0';
}

bool cli_output_open(cli_output *output, const char *path)
{
    *output = (cli_output){.path = path};
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        output->stream = stdout;
        return true;
    }

    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        output->stream = fopen(path, "we");
        return output->stream != NULL || fail(output);
    }

    int file = find_target(output, exists) ? create_draft(output) : -1;
    if (file < 0)
        return fail(output);
    if (exists)
        fchmod(file, old.st_mode & (S_IRWXU | S_IRWXG | S_IRWXO));
    output->stream = fdopen(file, "w");
    if (output->stream == NULL)
        close(file);
    return output->stream != NULL || fail(output);
}

bool cli_output_commit(cli_output *output)
{
    if (output->stream == stdout)
        return fflush(stdout) == 0 && !ferror(stdout); /* main reports this failure. */
    if (fflush(output->stream) != 0 || ferror(output->stream))
        return fail(output);
    if (output->target[0] != '\0' && (fsync(fileno(output->stream)) != 0 || !name_draft(output) ||
                                      rename(output->draft, output->target) != 0))
        return fail(output);
    fclose(output->stream);
    *output = (cli_output){.path = output->path};
    return true;
}

void cli_output_discard(cli_output *output)
{
    if (output->stream != NULL && output->stream != stdout)
        fclose(output->stream);
    if (output->draft[0] != '\0')
        unlink(output->draft);
    *output = (cli_output){.path = output->path};
}

bool cli_output_spares(const char *output, const char *input)
{
    struct stat source;
    struct stat target;
    if (stat(input, &source) != 0 || stat(output, &target) != 0 || !S_ISREG(source.st_mode) ||
        source.st_dev != target.st_dev || source.st_ino != target.st_ino)
        return true;
    cli_error("%s is the input; choose another name for the output", output);
    return false;
}
