#include "known/descriptors.h"

#include "driver/require.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static int own_stdin = -1;

int fuzz_above_standard(int descriptor)
{
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(descriptor);
    return moved;
}

void fuzz_give_up_stdin(void)
{
    if (own_stdin < 0)
        own_stdin = fuzz_above_standard(STDIN_FILENO);
}

void fuzz_take_back_stdin(void)
{
    if (own_stdin < 0)
        return;
    REQUIRE(fcntl(STDIN_FILENO, F_GETFD) < 0 && dup(own_stdin) == STDIN_FILENO);
    close(own_stdin);
    own_stdin = -1;
}

int fuzz_file_with(const void *bytes, size_t size)
{
    int file = fuzz_above_standard(memfd_create("fuzz", MFD_CLOEXEC));
    REQUIRE(file >= 0 && write(file, bytes, size) == (ssize_t)size);
    REQUIRE(fcntl(file, F_SETFL, O_APPEND) == 0);
    return file;
}

int fuzz_open_as_if(const char *contents, size_t size)
{
    int file = fuzz_file_with(contents, size);
    int lowest = fcntl(file, F_DUPFD_CLOEXEC, 0);
    close(file);
    REQUIRE(lseek(lowest, 0, SEEK_SET) == 0);
    return lowest;
}

const char *fuzz_take_contents(int file)
{
    static char contents[1 << 20];
    ssize_t length = pread(file, contents, sizeof contents - 1, 0);
    REQUIRE(length >= 0 && ftruncate(file, 0) == 0);
    contents[length] = '\0';
    return contents;
}

const char *fuzz_path_of(int file)
{
    static char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return path;
}

size_t fuzz_open_descriptors(void)
{
    enum { SEARCHED = 32 };
    size_t count = 0;
    for (int descriptor = 0; descriptor < SEARCHED; descriptor++)
        count += fcntl(descriptor, F_GETFD) >= 0;
    return count;
}
