/* Tries every case on every kind of buffer, each in a process of its own. */
#include "cases.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

typedef struct place {
    const char *name;
    const char *fault; /* NULL if the call is in order. */
    size_t before;     /* Bytes of the block in front of the buffer. */
    bool too_short;    /* By one character. */
    bool freed;
    bool on_stack;
} place;

static const place places[] = {
    {"an exact fit", .fault = NULL},
    {"the end of a small block", .before = 80},
    {"the end of a long block", .before = 70000},
    {"the end of a large block", .before = 2 << 20},
    {"the stack", .on_stack = true},
    {"a block that is too short", "heap-overflow", .too_short = true},
    {"too near the end of a long block", "heap-overflow", .before = 70004, .too_short = true},
    {"too near the end of a large block", "heap-overflow", .before = (2 << 20) + 1024,
     .too_short = true},
    {"a freed block", "use-after-free", .freed = true},
    {"the inside of a freed block", "use-after-free", .before = 3000, .freed = true},
};

static bool try_in(const call_case *call, const place *where)
{
    wchar_t on_stack[N / sizeof(wchar_t)];
    size_t unit = call->contents == WIDE_TEXT ? sizeof(wchar_t) : 1;
    size_t size = N - (where->too_short ? unit : 0);
    char *block = malloc(where->before + size);
    char *volatile buffer = where->on_stack ? (char *)on_stack : block + where->before;
    memset(buffer, 0, size);
    if (strcmp(call->access, "read") == 0)
        put_text(buffer, size, call->contents);
    if (where->freed)
        free(block);
    return call->run(buffer); /* NOLINT(clang-analyzer-unix.Malloc) */
}

static bool has_member(const char *report, const char *key, const char *value)
{
    char member[100];
    snprintf(member, sizeof member, "\"%s\":\"%s\"", key, value);
    return strstr(report, member) != NULL;
}

static bool is_as_expected(const call_case *call, const place *where, int status, const char *said)
{
    if (where->fault == NULL)
        return status == 0 && said[0] == '\0';
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT &&
           has_member(said, "kind", where->fault) && has_member(said, "found_by", call->found_by) &&
           (where->freed || (has_member(said, "access", call->access) &&
                             strstr(said, "\"access_size\":48,") != NULL));
}

static bool holds(const call_case *call, const place *where)
{
    int ends[2];
    if (pipe(ends) != 0)
        abort();
    if (fork() == 0) {
        dup2(ends[1], STDERR_FILENO);
        _exit(try_in(call, where) ? 0 : 1);
    }
    close(ends[1]);
    static char said[1 << 14];
    size_t length = 0;
    for (ssize_t got; (got = read(ends[0], said + length, sizeof said - 1 - length)) > 0;)
        length += (size_t)got;
    said[length] = '\0';
    close(ends[0]);
    int status = -1;
    wait(&status);
    if (is_as_expected(call, where, status, said))
        return true;
    fprintf(stderr, "%s, on %s: status %d\n%s\n", call->source, where->name, status, said);
    return false;
}

int main(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    const char *options = getenv("COALMINE_OPTIONS");
    bool debugging = options != NULL && strstr(options, "profile=default") == NULL;
    size_t tried = 0;
    size_t failed = 0;
    for (const call_case *call = cases; call < cases + case_count; call++) {
        for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
            if (places[i].fault != NULL && call->only_debugging && !debugging)
                continue;
            tried++;
            failed += !holds(call, &places[i]);
        }
    }
    printf("%zu of %zu went wrong\n", failed, tried);
    return tried == 0 || failed != 0;
}
