#include "cli/common/builds.h"

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"

typedef struct run_build {
    struct run_build *next;
    cm_identity identity;
    int worth;
    char path[];
} run_build;

static run_builds *growing; /* nftw passes no context. */

static int worth_of(const cm_elf_file *file)
{
    return cm_elf_has_section(file, ".debug_info") ? 2 : cm_elf_has_section(file, ".symtab");
}

static int add_file(const char *path, const struct stat *status, int type, struct FTW *position)
{
    (void)position;
    cm_elf_file file;
    if (type != FTW_F || !S_ISREG(status->st_mode) || !cm_elf_open(&file, path))
        return 0;
    run_build *build = malloc(sizeof *build + strlen(path) + 1);
    if (build != NULL) {
        *build = (run_build){growing->first, cm_identity_of_file(&file), worth_of(&file)};
        memcpy(build->path, path, strlen(path) + 1);
        growing->first = build;
    }
    cm_elf_close(&file);
    return build != NULL ? 0 : -1;
}

bool run_builds_take(const cli_flag *flag, const char *path)
{
    enum { OPEN_FOLDERS = 32 };
    growing = flag->into;
    bool added = nftw(path, add_file, OPEN_FOLDERS, 0) == 0;
    growing = NULL;
    if (!added)
        cli_error("cannot search %s: %s", path, strerror(errno));
    return added;
}

void run_builds_release(run_builds *builds)
{
    for (run_build *next; builds->first != NULL; builds->first = next) {
        next = builds->first->next;
        free(builds->first);
    }
}

static const char *name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

/* Where a report gives no build id, only the name is left to go by. */
static bool describes(const run_build *build, const cm_code_place *place)
{
    if (!cm_identity_equals(&place->identity, &(cm_identity){0}))
        return cm_identity_equals(&build->identity, &place->identity);
    const char *name = name_of(build->path);
    size_t length = strlen(name_of(place->module));
    return strncmp(name, name_of(place->module), length) == 0 &&
           (name[length] == '\0' || strcmp(name + length, ".debug") == 0);
}

/* -1 if it is not that build. */
static int worth_at(const char *path, const cm_identity *identity)
{
    struct stat status;
    cm_elf_file file;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        !cm_elf_open_build(&file, path, identity))
        return -1;
    int worth = worth_of(&file);
    cm_elf_close(&file);
    return worth;
}

static bool find_installed(const cm_identity *identity, char path[PATH_MAX])
{
    int length = sprintf(path, "/usr/lib/debug/.build-id/");
    for (size_t i = 0; i < identity->build_id_size && i < CM_MAX_BUILD_ID; i++)
        length += sprintf(path + length, i == 0 ? "%02x/" : "%02x", identity->build_id[i]);
    sprintf(path + length, ".debug");
    return identity->build_id_size > 0 && worth_at(path, identity) >= 0;
}

bool run_builds_find(const run_builds *builds, const cm_code_place *place, char path[PATH_MAX])
{
    const run_build *best = NULL;
    for (const run_build *build = builds != NULL ? builds->first : NULL; build != NULL;
         build = build->next)
        if (describes(build, place) && (best == NULL || build->worth > best->worth))
            best = build;
    /* From the module's own file, libdw finds the debug file that it links to. */
    int own_worth = worth_at(place->module, &place->identity);
    bool use_own = own_worth >= 0 && (best == NULL || best->worth < own_worth);
    if (!use_own && best == NULL)
        return find_installed(&place->identity, path);
    snprintf(path, PATH_MAX, "%s", use_own ? place->module : best->path);
    return true;
}
