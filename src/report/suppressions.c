#include "report/suppressions.h"

#include "options/wildcard.h"
#include "os/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { QUOTED_BYTES = 80 };

typedef struct rule {
    cm_span line;
    size_t number;
    cm_span word;
    cm_span pattern;
    const char *next;
} rule;

const char *cm_suppression_word(cm_misuse kind)
{
    return kind == CM_MISUSE_LEAK ? "leak" : cm_misuse_name(kind);
}

static bool starts_with(const char *begin, const char *end, const char *prefix)
{
    return (size_t)(end - begin) >= strlen(prefix) && memcmp(begin, prefix, strlen(prefix)) == 0;
}

/* Steps to the next line that is neither empty nor a comment. Start from {0}. */
static bool next_rule(const cm_suppressions *rules, rule *at)
{
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    if (rules->length == 0)
        return false;
    const char *end = rules->text + rules->length;
    for (const char *line = at->next != NULL ? at->next : rules->text; line < end;
         line = at->next) {
        /* On any line, since files get joined. */
        line += starts_with(line, end, byte_order_mark) ? strlen(byte_order_mark) : 0;
        const char *stop = line;
        while (stop < end && *stop != '\n' && *stop != '\r')
            stop++;
        at->next = stop + (starts_with(stop, end, "\r\n") ? 2 : stop < end);
        at->number++;
        at->line = cm_trimmed(line, stop);
        if (at->line.length == 0 || at->line.bytes[0] == '#')
            continue;
        const char *colon = memchr(line, ':', (size_t)(stop - line));
        at->word = cm_trimmed(line, colon != NULL ? colon : stop);
        at->pattern = cm_trimmed(colon != NULL ? colon + 1 : stop, stop);
        return true;
    }
    return false;
}

static bool is_for(const rule *at, cm_misuse kind)
{
    return cm_spells(at->word, cm_suppression_word(kind)) ||
           cm_spells(at->word, cm_misuse_name(kind));
}

static bool is_sound(const rule *at)
{
    bool known = false;
    for (cm_misuse kind = CM_MISUSE_FIRST; kind < CM_MISUSE_END; kind++)
        known = known || is_for(at, kind);
    return known && at->pattern.length > 0 && memchr(at->line.bytes, 0, at->line.length) == NULL;
}

static void explain(const rule *bad, const char *source, cm_text *error)
{
    cm_text_foreign(error, source, strlen(source));
    cm_text_char(error, ':');
    cm_text_unsigned(error, bad->number);
    if (memchr(bad->line.bytes, 0, bad->line.length) != NULL) {
        cm_text_add(error, ": the line has zero bytes in it, as in UTF-16; save the file as UTF-8");
        return;
    }
    cm_text_add(error, ": bad suppression '");
    cm_text_foreign(error, bad->line.bytes,
                    bad->line.length < QUOTED_BYTES ? bad->line.length : QUOTED_BYTES);
    cm_text_add(error, "'; write KIND:PATTERN, where KIND is one of ");
    for (cm_misuse kind = CM_MISUSE_FIRST; kind < CM_MISUSE_END; kind++) {
        cm_text_add(error, kind != CM_MISUSE_FIRST ? ", " : "");
        cm_text_add(error, cm_suppression_word(kind));
    }
}

bool cm_suppressions_check(const cm_suppressions *rules, const char *source, cm_text *error)
{
    for (rule at = {0}; next_rule(rules, &at);) {
        if (!is_sound(&at)) {
            explain(&at, source, error);
            return false;
        }
    }
    return true;
}

/* A copy, since the file may be rewritten while the program runs. Returns why not, or NULL. */
static const char *copy_file(int file, cm_suppressions *rules)
{
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode))
        return "it is not a regular file, which every process can read for itself";
    size_t size = (size_t)status.st_size;
    if (size > (size_t)CM_MAX_SUPPRESSIONS_MIB << 20)
        return "it is larger than 4 MiB";
    char *text = cm_scratch_map(size + 1);
    ssize_t length = text != NULL ? read(file, text, size) : -1;
    if (length < 0)
        return "reading it failed";
    *rules = (cm_suppressions){text, (size_t)length};
    return NULL;
}

bool cm_suppressions_read(cm_suppressions *rules, const char *path, cm_text *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    /* strerror may allocate. */
    const char *problem = errno == ENOENT   ? "there is no such file"
                          : errno == EACCES ? "permission denied"
                                            : "opening it failed";
    if (file >= 0) {
        problem = copy_file(file, rules);
        close(file);
    }
    if (problem == NULL)
        return cm_suppressions_check(rules, path, error);
    cm_text_add(error, "cannot read the suppressions in ");
    cm_text_foreign(error, path, strlen(path));
    cm_text_add(error, ": ");
    cm_text_add(error, problem);
    return false;
}

static bool matches(cm_span pattern, const char *name)
{
    bool from_start = pattern.bytes[0] == '^';
    bool to_end = pattern.length > from_start && pattern.bytes[pattern.length - 1] == '$';
    cm_span body = {pattern.bytes + from_start, pattern.length - from_start - to_end};
    return name[0] != '\0' && cm_wildcard_match(body, name, from_start, to_end);
}

bool cm_suppressions_match(const cm_suppressions *rules, cm_misuse kind, const char *const *names,
                           size_t count)
{
    for (rule at = {0}; next_rule(rules, &at);) {
        if (!is_for(&at, kind) || at.pattern.length == 0)
            continue;
        if (count == 0)
            return true;
        for (size_t i = 0; i < count; i++)
            if (matches(at.pattern, names[i]))
                return true;
    }
    return false;
}

bool cm_suppressions_match_overloads(const cm_suppressions *rules, cm_misuse kind, const char *name)
{
    for (rule at = {0}; next_rule(rules, &at);) {
        const char *begin = at.pattern.bytes;
        const char *end = begin + at.pattern.length;
        const char *open = begin;
        while (open < end && (*open != '(' || starts_with(open, end, "(anonymous")))
            open++;
        bool from_start = begin < end && *begin == '^';
        cm_span body = {begin + from_start, (size_t)(open - begin) - from_start};
        /* A pattern that tells functions apart only by their parameters must not match them all. */
        if (is_for(&at, kind) && open < end && body.length > 0 && open[-1] != '*' &&
            cm_wildcard_match(body, name, from_start, true))
            return true;
    }
    return false;
}
