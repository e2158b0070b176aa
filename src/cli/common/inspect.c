#include "cli/common/inspect.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "cli/common/message.h"
#include "stack/elf_file.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum { MAX_INTERPRETERS = 5, FIRST_LINE_BYTES = 256 };

/* 0, or the reason why the file cannot be run. */
static int obstacle(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return EISDIR;
    return S_ISREG(status.st_mode) && access(path, X_OK) == 0 ? 0 : EACCES;
}

static int search_path(const char *name, char path[PATH_MAX])
{
    if (strchr(name, '/') != NULL)
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX ? obstacle(path) : ENAMETOOLONG;
    const char *folders = getenv("PATH");
    int reason = ENOENT;
    for (folders = folders != NULL ? folders : "/bin:/usr/bin";; folders++) {
        int length = (int)strcspn(folders, ":");
        bool fits = snprintf(path, PATH_MAX, "%.*s%s/%s", length, folders, length == 0 ? "." : "",
                             name) < PATH_MAX;
        int found = fits ? obstacle(path) : ENAMETOOLONG;
        if (found == 0)
            return 0;
        if (found == EACCES && access(path, F_OK) == 0)
            reason = EACCES;
        folders += length;
        if (*folders == '\0')
            return reason;
    }
}

int run_find_program(const char *name, char path[PATH_MAX])
{
    int reason = search_path(name, path);
    if (reason == 0)
        return 0;
    if (reason == ENOENT && strchr(name, '/') == NULL && obstacle(name) == 0)
        cli_error("cannot run %s: not found in PATH; did you mean ./%s?", name, name);
    else
        cli_error("cannot run %s: %s", name, strerror(reason));
    return reason == ENOENT ? RUN_EXIT_NOT_FOUND : RUN_EXIT_CANNOT_EXECUTE;
}

/* The program named after "#!", or after "#!/usr/bin/env". */
static bool find_interpreter(const char *script, char path[PATH_MAX])
{
    char line[FIRST_LINE_BYTES];
    FILE *file = fopen(script, "re");
    if (file == NULL)
        return false;
    bool has_line = fgets(line, sizeof line, file) != NULL;
    fclose(file);
    if (!has_line || strncmp(line, "#!", 2) != 0)
        return false;
    char *rest = NULL;
    const char *word = strtok_r(line + 2, " \t\n", &rest);
    if (word != NULL && strcmp(basename(word), "env") == 0) {
        do
            word = strtok_r(NULL, " \t\n", &rest);
        while (word != NULL && (word[0] == '-' || strchr(word, '=') != NULL));
    }
    return word != NULL && search_path(word, path) == 0;
}

static bool is_named(const cm_elf_symbol *symbol, const char *name, const void *wanted)
{
    (void)symbol;
    return strcmp(name, wanted) == 0;
}

static bool is_defined_as(const cm_elf_symbol *symbol, const char *name, const void *wanted)
{
    return symbol->st_shndx != SHN_UNDEF && is_named(symbol, name, wanted);
}

/* UndefinedBehaviorSanitizer is not among them: it leaves malloc alone. */
static const char *sanitizer_of(const cm_elf_file *file)
{
    static const struct {
        const char *name, *symbol, *library;
    } sanitizers[] = {
        {"AddressSanitizer", "__asan_init", "libasan.so"},
        {"HWAddressSanitizer", "__hwasan_init", "libhwasan.so"},
        {"MemorySanitizer", "__msan_init", "libclang_rt.msan"},
        {"ThreadSanitizer", "__tsan_init", "libtsan.so"},
        {"LeakSanitizer", "__lsan_init", "liblsan.so"},
    };
    for (size_t i = 0; i < COUNT(sanitizers); i++)
        if (cm_elf_find_symbol(file, is_named, sanitizers[i].symbol) != NULL ||
            cm_elf_find_needed(file, sanitizers[i].library) != NULL)
            return sanitizers[i].name;
    return NULL;
}

static void warn_of_own_allocator(const cm_elf_file *file, const char *path)
{
    static const char *const functions[] = {"malloc",    "je_malloc", "_rjem_malloc", "mi_malloc",
                                            "tc_malloc", "rpmalloc",  "dlmalloc"};
    static const char *const libraries[] = {
        "libjemalloc", "libtcmalloc", "libmimalloc",        "libsnmalloc",      "libtbbmalloc",
        "libgc.so",    "libhoard",    "libhardened_malloc", "libclang_rt.scudo"};
    for (size_t i = 0; i < COUNT(functions); i++) {
        if (cm_elf_find_symbol(file, is_defined_as, functions[i]) != NULL) {
            cli_warning("%s brings its own allocator (it defines %s); Coalmine cannot check the "
                        "blocks that come from it",
                        path, functions[i]);
            return;
        }
    }
    for (size_t i = 0; i < COUNT(libraries); i++) {
        const char *library = cm_elf_find_needed(file, libraries[i]);
        if (library != NULL)
            cli_warning("%s brings its own allocator (%s); Coalmine replaces malloc, but cannot "
                        "check blocks from that library's other calls",
                        path, library);
    }
    if (cm_elf_has_section(file, ".go.buildinfo"))
        cli_warning("%s brings its own allocator (Go's); Coalmine checks only its C code", path);
}

static void warn_of_privileges(const char *path)
{
    struct stat status;
    const char *privilege = NULL;
    if (stat(path, &status) == 0 && (status.st_mode & (S_ISUID | S_ISGID)) != 0)
        privilege = (status.st_mode & S_ISUID) != 0 ? "is set-uid" : "is set-gid";
    else if (getxattr(path, "security.capability", NULL, 0) > 0)
        privilege = "has file capabilities";
    if (privilege != NULL)
        cli_warning("%s %s; if it gains privileges, the loader ignores LD_PRELOAD and nothing is "
                    "checked",
                    path, privilege);
}

static bool is_for_this_machine(const cm_elf_file *file)
{
    cm_elf_file self;
    if (!cm_elf_open(&self, "/proc/self/exe"))
        return true;
    bool same = self.header->e_ident[EI_CLASS] == file->header->e_ident[EI_CLASS] &&
                self.header->e_machine == file->header->e_machine;
    cm_elf_close(&self);
    return same;
}

static bool inspect_executable(const cm_elf_file *file, const char *path)
{
    const char *sanitizer = sanitizer_of(file);
    if (sanitizer != NULL) {
        cli_warning("%s is built with a sanitizer (%s), which owns malloc; it runs without "
                    "Coalmine",
                    path, sanitizer);
        return false;
    }
    if (!is_for_this_machine(file))
        cli_warning("%s is for another architecture, so Coalmine cannot be preloaded and nothing "
                    "is checked",
                    path);
    else if (cm_elf_find_symbol(file, is_defined_as, "cm_malloc_stats") != NULL)
        return true; /* Coalmine is linked in, and reads the options itself. */
    else if (!cm_elf_has_segment(file, PT_INTERP))
        cli_warning("%s is statically linked, so Coalmine cannot be preloaded and nothing is "
                    "checked; link it with libcoalmine-malloc.a instead",
                    path);
    else
        warn_of_own_allocator(file, path);
    return true;
}

bool run_inspect_program(const char *path)
{
    char interpreter[PATH_MAX];
    for (int depth = 0; depth < MAX_INTERPRETERS && find_interpreter(path, interpreter); depth++)
        path = interpreter;
    warn_of_privileges(path);
    cm_elf_file file;
    if (!cm_elf_open(&file, path))
        return true;
    bool can_preload = inspect_executable(&file, path);
    cm_elf_close(&file);
    return can_preload;
}
