#include "cli/common/preload.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "cli/common/message.h"

/* Looks from where the command itself lies, so that a tree works wherever it is moved. */
static bool find_library(const char *name, char path[PATH_MAX])
{
    /* An installation's library folder may be lib64 or lib/TRIPLET; a build tree's is lib. */
    static const char *const folders[] = {CLI_BINDIR_TO_LIBDIR, "../lib"};

    char command[PATH_MAX];
    if (realpath("/proc/self/exe", command) == NULL &&
        realpath((const char *)getauxval(AT_EXECFN), command) == NULL) {
        cli_error("cannot find %s without the command's own path: %s", name, strerror(errno));
        return false;
    }
    const char *bin = dirname(command);
    for (size_t i = 0; i < sizeof folders / sizeof folders[0]; i++) {
        char candidate[PATH_MAX];
        if (snprintf(candidate, PATH_MAX, "%s/%s/%s", bin, folders[i], name) < PATH_MAX &&
            realpath(candidate, path) != NULL)
            return true;
    }
    cli_error("cannot find %s in %s/%s", name, bin, folders[0]);
    return false;
}

static bool set_joined(const char *name, const char *first, const char *rest)
{
    char *value = NULL;
    bool has_rest = rest != NULL && rest[0] != '\0';
    if (asprintf(&value, "%s%s%s", first, has_rest ? ":" : "", has_rest ? rest : "") < 0)
        return false;
    bool done = setenv(name, value, 1) == 0;
    free(value);
    return done;
}

bool run_preload(const char *library)
{
    char path[PATH_MAX];
    if (!find_library(library, path))
        return false;
    if (strchr(path, ':') != NULL) {
        cli_error("the loader cannot preload a path with a colon in it: %s", path);
        return false;
    }
    if (strchr(path, ' ') == NULL)
        return set_joined("LD_PRELOAD", path, getenv("LD_PRELOAD"));
    /* LD_PRELOAD splits at spaces, but the search path does not. */
    char *slash = strrchr(path, '/');
    *slash = '\0';
    return set_joined("LD_LIBRARY_PATH", path, getenv("LD_LIBRARY_PATH")) &&
           set_joined("LD_PRELOAD", slash + 1, getenv("LD_PRELOAD"));
}
