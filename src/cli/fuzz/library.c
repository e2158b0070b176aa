#include "cli/fuzz/library.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/common/message.h"

#ifndef RTLD_DEEPBIND
#define RTLD_DEEPBIND 0
#endif

/* What a child leaves for its parent, even if it crashes. */
static struct shared {
    foreign_outcome outcome;
    bool finished;
    bool has[FOREIGN_FUNCTIONS];
    char error[PATH_MAX];
} * shared;

static unsigned patience;

static void restart_timer(void)
{
    struct timeval limit = {patience / 1000, (suseconds_t)(patience % 1000) * 1000};
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = limit}, NULL);
}

/* dlsym also searches what the library depends on, where it would find the C library's. */
static void *own_symbol(void *handle, const char *name)
{
    void *found = dlsym(handle, name);
    struct link_map *library = NULL;
    Dl_info owner;
    bool is_own = found != NULL && dlinfo(handle, RTLD_DI_LINKMAP, &library) == 0 &&
                  dladdr(found, &owner) != 0 && strcmp(owner.dli_fname, library->l_name) == 0;
    return is_own ? found : NULL;
}

static void *own_function(void *handle, const tested_library *tested, foreign_function function)
{
    char name[FUZZ_TEXT_CAPACITY];
    snprintf(name, sizeof name, "%s%s", tested->prefix, foreign_names[function]);
    void *found =
        foreign_is_listed(tested->skip, foreign_names[function]) ? NULL : own_symbol(handle, name);
    shared->has[function] = found != NULL;
    return found;
}

static _Noreturn void be_child(const tested_library *library, const foreign_program *program)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    int null = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; null >= 0 && stream <= STDERR_FILENO; stream++)
        dup2(null, stream);
    signal(SIGALRM, SIG_DFL);
    restart_timer();
    /* Deep binding keeps a calloc that calls malloc inside the library. */
    void *handle = dlopen(library->path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    if (handle == NULL) {
        snprintf(shared->error, sizeof shared->error, "%s", dlerror());
        _exit(0);
    }
    cm_allocator allocator = {.alignment = library->alignment, .skip = library->skip};
    if (library->init != NULL &&
        (*(void **)&allocator.start = own_symbol(handle, library->init)) == NULL) {
        snprintf(shared->error, sizeof shared->error,
                 "the function for --init: the library does not define %s", library->init);
        _exit(0);
    }
    *(void **)&allocator.allocate = own_function(handle, library, FOREIGN_MALLOC);
    *(void **)&allocator.release = own_function(handle, library, FOREIGN_FREE);
    *(void **)&allocator.allocate_zeroed = own_function(handle, library, FOREIGN_CALLOC);
    *(void **)&allocator.reallocate = own_function(handle, library, FOREIGN_REALLOC);
    *(void **)&allocator.allocate_aligned = own_function(handle, library, FOREIGN_ALIGNED_ALLOC);
    *(void **)&allocator.allocate_aligned_at =
        own_function(handle, library, FOREIGN_POSIX_MEMALIGN);
    shared->finished = foreign_run(&allocator, program, restart_timer, &shared->outcome);
    _exit(0);
}

static void explain_ending(int status, foreign_outcome *outcome)
{
    bool hung = WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM;
    snprintf(outcome->check, sizeof outcome->check, "%s", hung ? "hang" : "crash");
    if (hung)
        snprintf(outcome->detail, sizeof outcome->detail, "the call did not return in %g s",
                 patience / 1000.0);
    else if (WIFSIGNALED(status))
        snprintf(outcome->detail, sizeof outcome->detail, "signal %d (%s)", WTERMSIG(status),
                 strsignal(WTERMSIG(status)));
    else
        snprintf(outcome->detail, sizeof outcome->detail, "the library exited with status %d",
                 WEXITSTATUS(status));
}

bool library_run(const tested_library *library, const foreign_program *program,
                 unsigned patience_ms, foreign_outcome *outcome)
{
    *shared = (struct shared){0};
    patience = patience_ms;
    fflush(NULL);
    pid_t child = fork();
    if (child == 0)
        be_child(library, program);
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) != child)
        exit(cli_error("cannot start a process: %s", strerror(errno)));
    *outcome = shared->outcome;
    outcome->check[sizeof outcome->check - 1] = outcome->detail[sizeof outcome->detail - 1] = '\0';
    outcome->excuse[sizeof outcome->excuse - 1] = '\0';
    if (!shared->finished && outcome->check[0] == '\0')
        explain_ending(status, outcome);
    return shared->finished;
}

bool library_open(tested_library *library, const char *name)
{
    /* A bare name that is no file here is left to the loader's search. */
    if (realpath(name, library->path) == NULL) {
        if (strchr(name, '/') != NULL || name[0] == '\0') {
            cli_error("%s: %s", name, strerror(errno));
            return false;
        }
        snprintf(library->path, sizeof library->path, "%s", name);
    }
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED) {
        cli_error("out of memory");
        return false;
    }
    if (RTLD_DEEPBIND == 0 && library->prefix[0] == '\0')
        cli_warning("this C library cannot keep a library's own calls to malloc inside it; link it "
                    "with -Wl,-Bsymbolic, or a finding may be false");
    signal(SIGCHLD, SIG_DFL);
    static const foreign_program no_calls;
    foreign_outcome outcome;
    if (!library_run(library, &no_calls, LIBRARY_PATIENCE_MS, &outcome)) {
        if (strstr(shared->error, "cannot be dlopen()ed") != NULL)
            cli_error("%s loads only as a process starts; run this command with LD_PRELOAD=%s",
                      name, library->path);
        else if (shared->error[0] != '\0')
            cli_error("cannot load %s", shared->error);
        else
            cli_error("%s fails as it is loaded%s: %s", name,
                      library->init != NULL ? " and initialised" : "", outcome.detail);
        return false;
    }
    memcpy(library->has, shared->has, sizeof library->has);
    for (int function = FOREIGN_MALLOC; function <= FOREIGN_FREE; function++) {
        if (!library->has[function]) {
            cli_error("%s: missing symbol %s%s; if its names have a prefix, give it with --prefix",
                      name, library->prefix, foreign_names[function]);
            return false;
        }
    }
    return true;
}
