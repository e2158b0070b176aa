#include "os/proc_maps.h"

#include "os/probe.h"
#include "os/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

enum { BUFFER_SIZE = 64 * 1024, FIELDS_BEFORE_NAME = 4 };

static uintptr_t take_hex(const char **cursor)
{
    uintptr_t number = 0;
    for (; **cursor != '-' && **cursor != ' '; ++*cursor)
        number = number * 16 + (uintptr_t)(**cursor <= '9' ? **cursor - '0' : **cursor - 'a' + 10);
    ++*cursor;
    return number;
}

/* "begin-end rwxp offset device inode   name" */
static cm_maps_entry parse_line(const char *line)
{
    cm_maps_entry mapping;
    mapping.begin = take_hex(&line);
    mapping.end = take_hex(&line);
    mapping.readable = line[0] == 'r';
    mapping.writable = line[1] == 'w';
    mapping.shared = line[3] == 's';
    for (int field = 0; field < FIELDS_BEFORE_NAME; field++) {
        line += strcspn(line, " ");
        line += strspn(line, " ");
    }
    mapping.name = line;
    return mapping;
}

static bool visit_lines(int file, char *buffer, bool (*visit)(const cm_maps_entry *, void *),
                        void *context)
{
    size_t held = 0;
    for (;;) {
        ssize_t got = read(file, buffer + held, BUFFER_SIZE - held);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return got == 0 && held == 0;
        char *line = buffer;
        char *end = buffer + held + got;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line))) != NULL;
             line = newline + 1) {
            *newline = '\0';
            cm_maps_entry mapping = parse_line(line);
            if (!visit(&mapping, context))
                return true;
        }
        held = (size_t)(end - line);
        memmove(buffer, line, held);
    }
}

/* /proc/self is empty once the main thread has ended, and old kernels have nothing else. */
static int open_either(const char *of_thread, const char *of_process)
{
    int file = open(of_thread, O_RDONLY | O_CLOEXEC);
    return file >= 0 ? file : open(of_process, O_RDONLY | O_CLOEXEC);
}

bool cm_maps_visit(bool (*visit)(const cm_maps_entry *mapping, void *context), void *context)
{
    int file = open_either("/proc/thread-self/maps", "/proc/self/maps");
    if (file < 0)
        return false;
    char *buffer = cm_scratch_map(BUFFER_SIZE);
    bool complete = buffer != NULL && visit_lines(file, buffer, visit, context);
    cm_scratch_unmap(buffer, BUFFER_SIZE);
    close(file);
    return complete;
}

int cm_maps_open_page_map(void)
{
    return open_either("/proc/thread-self/pagemap", "/proc/self/pagemap");
}

static bool may_be_written(uint64_t entry, bool shared)
{
    bool present = entry >> 63 & 1;
    bool swapped = entry >> 62 & 1;
    bool of_file_or_shared = entry >> 61 & 1;
    return swapped || (present && (shared || !of_file_or_shared));
}

void cm_maps_visit_written(int page_map, uintptr_t begin, uintptr_t end, bool shared,
                           void (*visit)(uintptr_t begin, uintptr_t end, void *context),
                           void *context)
{
    enum { BATCH = 256 };
    uintptr_t page_size = getauxval(AT_PAGESZ);
    while (begin < end) {
        uint64_t entries[BATCH];
        uintptr_t page = begin / page_size;
        size_t count = (end - 1) / page_size - page + 1;
        count = count < BATCH ? count : BATCH;
        bool known = pread(page_map, entries, count * sizeof *entries,
                           (off_t)(page * sizeof *entries)) == (ssize_t)(count * sizeof *entries);
        for (size_t i = 0; i < count; i++) {
            uintptr_t next = i + 1 < count || end > (page + count) * page_size
                                 ? (page + i + 1) * page_size
                                 : end;
            if ((!known || may_be_written(entries[i], shared)) && cm_is_readable(begin, begin + 1))
                visit(begin, next, context);
            begin = next;
        }
    }
}
