#include "cli/common/locate.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"

bool cli_find_library(const char *name, char path[PATH_MAX])
{
    /* An installation's library folder may be lib64 or lib/TRIPLET; a build tree's is lib. */
    static const char *const folders[] = {CLI_BINDIR_TO_LIBDIR, "../lib"};

    char command[PATH_MAX];
    if (realpath("/proc/self/exe", command) == NULL) {
        cli_error("cannot find %s: /proc/self/exe: %s", name, strerror(errno));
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
