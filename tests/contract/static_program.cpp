// A fully static program, where a symbol that the archive lacks would drag in
// glibc's malloc and fail the link. cmocka has no static library, so it checks for itself.
#include <coalmine/malloc.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <map>
#include <string>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

#define REQUIRE(condition) require(condition, #condition)

static void require(bool holds, const char *condition)
{
    if (!holds) {
        fprintf(stderr, "failed: %s\n", condition);
        _exit(1);
    }
}

static bool is_ours(const void *block)
{
    void *start;
    size_t size;
    return cm_malloc_mapping_of(block, &start, &size);
}

static void use_the_heap()
{
    std::map<size_t, std::string> texts;
    for (size_t size = 20; size < 2000000; size += size / 4)
        REQUIRE(is_ours(texts.emplace(size, std::string(size, 'x')).first->second.data()));
    for (void *block : {static_cast<void *>(strdup("libc")), valloc(1), pvalloc(1), calloc(3, 5),
                        memalign(64, 1), aligned_alloc(64, 64), reallocarray(nullptr, 3, 5)}) {
        REQUIRE(is_ours(block));
        free(realloc(block, malloc_usable_size(block) + 1));
    }
}

static bool new_throws()
{
    try {
        volatile size_t too_much = PTRDIFF_MAX;
        operator delete(operator new(too_much));
    } catch (const std::bad_alloc &) {
        return true;
    }
    return false;
}

template <typename Body> static int status_of(Body body)
{
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        body();
        _exit(0);
    }
    waitpid(child, &status, 0);
    return status;
}

int main()
{
    std::thread other(use_the_heap);
    REQUIRE(status_of(use_the_heap) == 0);
    other.join();
    REQUIRE(new_throws());
    REQUIRE(mallopt(M_ARENA_MAX, 1) == 1 && malloc_trim(0) >= 0 && cm_malloc_stats().arenas > 0);
    REQUIRE(cm_malloc_check());
    int status = status_of([] {
        void *volatile block = malloc(10);
        free(block);
        free(block);
    });
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}
