#include "cli/common/preload.h"

#include <stdlib.h>
#include <string.h>

#include "cli/common/locate.h"
#include "cli/common/message.h"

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
    if (!cli_find_library(library, path))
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
