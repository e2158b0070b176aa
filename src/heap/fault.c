/* Faults in words. */
#include <coalmine/coalmine.h>

const char *cm_fault_name(cm_fault_kind kind)
{
    static const char names[][sizeof "write-after-free"] = {
        "unknown-fault",
        [CM_FAULT_DOUBLE_FREE] = "double-free",
        [CM_FAULT_INVALID_FREE] = "invalid-free",
        [CM_FAULT_OVERFLOW] = "heap-overflow",
        [CM_FAULT_UNDERFLOW] = "heap-underflow",
        [CM_FAULT_WRITE_AFTER_FREE] = "write-after-free",
        [CM_FAULT_USE_AFTER_FREE] = "use-after-free",
        [CM_FAULT_INVALID_POINTER] = "invalid-pointer",
        [CM_FAULT_CORRUPT_INDEX] = "corrupt-index",
    };
    return names[(unsigned)kind < sizeof names / sizeof *names ? kind : 0];
}

/* Counts what does not fit, too. */
typedef struct fault_line {
    char *text;
    size_t capacity;
    size_t length;
} fault_line;

static void word_as_is(fault_line *line, const char *words)
{
    for (; *words != '\0'; words++) {
        if (++line->length < line->capacity)
            line->text[line->length - 1] = *words;
    }
}

static void word_number(fault_line *line, const char *prefix, uintptr_t number, unsigned base)
{
    char digits[sizeof "18446744073709551615"];
    char *first = digits + sizeof digits - 1;
    *first = '\0';
    do {
        *--first = "0123456789abcdef"[number % base];
        number /= base;
    } while (number != 0);
    word_as_is(line, prefix);
    word_as_is(line, first);
}

size_t cm_fault_text(const cm_fault *fault, char *text, size_t capacity)
{
    fault_line line = {text, capacity, 0};
    uintptr_t address = (uintptr_t)fault->address;
    uintptr_t block = (uintptr_t)fault->block;
    word_as_is(&line, cm_fault_name(fault->kind));
    word_number(&line, " at 0x", address, 16);
    if (block != 0) {
        if (address < block)
            word_number(&line, ", offset -", block - address, 10);
        else
            word_number(&line, ", offset ", address - block, 10);
        word_number(&line, " in block 0x", block, 16);
        word_number(&line, " of ", fault->size, 10);
        word_as_is(&line, fault->size == 1 ? " byte" : " bytes");
    }
    if (fault->owner != 0)
        word_number(&line, ", owner 0x", fault->owner, 16);
    if (capacity > 0)
        text[line.length < capacity ? line.length : capacity - 1] = '\0';
    return line.length;
}
