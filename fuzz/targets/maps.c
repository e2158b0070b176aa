/* Target `maps`: each line of the input is a mapping: six bytes for its place and rights, and then
 * its name. They are written as the kernel writes /proc/self/maps, and must be read back as they
 * were. The first byte of the input says how reads are cut short and interrupted. */
#include "driver/require.h"
#include "driver/target.h"
#include "dropin/wrap.h"
#include "known/descriptors.h"
#include "os/proc_maps.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

enum { FACTS_SIZE = 6, MOST_MAPPINGS = 64, NAME_COLUMN = 73, LONGEST_NAME = 4096 };
enum { NAME_CAPACITY = 4 * LONGEST_NAME + 8 };

static _Thread_local int served_file = -1;
static _Thread_local bool serving;
static struct {
    char text[MOST_MAPPINGS * (NAME_COLUMN + 32 + NAME_CAPACITY)];
    size_t length;
    size_t position;
    uint8_t manner;
    size_t reads;
    cm_maps_entry entries[MOST_MAPPINGS];
    size_t count;
    size_t visited;
    unsigned refused_opens;
    size_t scratch_bytes;
} maps;

WRAP(int, open, (const char *path, int flags, ...))
{
    va_list rest;
    va_start(rest, flags);
    unsigned mode = (flags & O_CREAT) != 0 ? va_arg(rest, unsigned) : 0;
    va_end(rest);
    if (!serving)
        return __real_open(path, flags, mode);
    REQUIRE((flags & O_CLOEXEC) != 0);
    if (maps.refused_opens != 0) {
        maps.refused_opens--;
        return -1;
    }
    served_file = __real_open("/dev/null", flags);
    return served_file;
}

WRAP(void *, cm_scratch_map, (size_t size))
{
    maps.scratch_bytes += size;
    return __real_cm_scratch_map(size);
}

WRAP(void, cm_scratch_unmap, (void *memory, size_t size))
{
    maps.scratch_bytes -= size;
    __real_cm_scratch_unmap(memory, size);
}

WRAP(ssize_t, read, (int file, void *buffer, size_t size))
{
    if (!serving || file != served_file)
        return __real_read(file, buffer, size);
    if (maps.manner >= 128 && ++maps.reads % 3 == 0) {
        errno = EINTR;
        return -1;
    }
    size_t most = maps.manner % 128 != 0 ? maps.manner % 128U : size;
    size = size < most ? size : most;
    size = size < maps.length - maps.position ? size : maps.length - maps.position;
    memcpy(buffer, maps.text + maps.position, size);
    maps.position += size;
    return (ssize_t)size;
}

/* A name is a path or is in brackets. Of its bytes, the kernel escapes only the newline. */
static void add_name(const uint8_t *bytes, size_t length, bool is_path)
{
    maps.text[maps.length++] = is_path ? '/' : '[';
    for (size_t i = 0; i < length && i < LONGEST_NAME; i++) {
        if (bytes[i] == '\0')
            maps.length += (size_t)sprintf(maps.text + maps.length, "\\012");
        else
            maps.text[maps.length++] = (char)bytes[i];
    }
}

static void add_mapping(const uint8_t *line, size_t length)
{
    uintptr_t begin = (uintptr_t)(line[0] | line[1] << 8) << (12 + line[2] % 37);
    cm_maps_entry *entry = &maps.entries[maps.count++];
    *entry = (cm_maps_entry){.begin = begin,
                             .end = begin + ((uintptr_t)line[3] + 1) * 4096,
                             .readable = (line[4] & 1) != 0,
                             .writable = (line[4] & 2) != 0,
                             .shared = (line[4] & 4) != 0};
    int width =
        sprintf(maps.text + maps.length,
                "%08" PRIxPTR "-%08" PRIxPTR " %c%c%c%c %08" PRIx64 " %02x:%02x %" PRIu64 " ",
                entry->begin, entry->end, entry->readable ? 'r' : '-', entry->writable ? 'w' : '-',
                (line[4] & 8) != 0 ? 'x' : '-', entry->shared ? 's' : 'p',
                (uint64_t)line[5] << line[2] % 56, line[5] * 2U, line[3],
                (uint64_t)line[5] << line[3] % 56);
    maps.length += (size_t)width;
    bool named = length > FACTS_SIZE;
    if (named)
        maps.length += (size_t)sprintf(maps.text + maps.length, "%*s",
                                       width < NAME_COLUMN ? NAME_COLUMN - width : 1, "");
    entry->name = maps.text + maps.length;
    if (named)
        add_name(line + FACTS_SIZE, length - FACTS_SIZE, (line[4] & 16) == 0);
    maps.text[maps.length++] = '\n';
}

static bool compare(const cm_maps_entry *found, void *last)
{
    REQUIRE(maps.visited < maps.count);
    const cm_maps_entry *known = &maps.entries[maps.visited++];
    REQUIRE(found->begin == known->begin && found->end == known->end);
    REQUIRE(found->readable == known->readable && found->writable == known->writable &&
            found->shared == known->shared);
    size_t length = strlen(found->name);
    REQUIRE(strncmp(found->name, known->name, length) == 0 && known->name[length] == '\n');
    return maps.visited != *(size_t *)last;
}

/* With `last` at 0, the visitor never asks to stop. */
static bool read_back(size_t last)
{
    maps.position = maps.reads = maps.visited = 0;
    serving = true;
    bool complete = cm_maps_visit(compare, &last);
    serving = false;
    REQUIRE(maps.scratch_bytes == 0 && fcntl(served_file, F_GETFD) < 0);
    return complete;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    maps.length = maps.count = 0;
    maps.manner = size > 0 ? data[0] : 0;
    for (size_t at = 1; at + FACTS_SIZE <= size && maps.count < MOST_MAPPINGS;) {
        const uint8_t *newline = memchr(data + at + FACTS_SIZE, '\n', size - at - FACTS_SIZE);
        size_t length = newline != NULL ? (size_t)(newline - data) - at : size - at;
        add_mapping(data + at, length);
        at += length + 1;
    }
    REQUIRE(read_back(0) && maps.visited == maps.count);
    /* An old kernel has only the second name, and a sandbox may refuse both. */
    fuzz_give_up_stdin();
    for (unsigned refused = 0; refused <= 2; refused++) {
        maps.refused_opens = refused;
        REQUIRE(read_back(0) == (refused < 2));
    }
    fuzz_take_back_stdin();
    if (maps.count == 0)
        return 0;
    REQUIRE(read_back(1) && maps.visited == 1);
    /* A list that is cut off must not pass for the whole. */
    maps.length--;
    REQUIRE(!read_back(0) && maps.visited == maps.count - 1);
    return 0;
}
