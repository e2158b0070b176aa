/* A format may number its arguments, so it is read twice: once for their types, which va_arg needs
 * in order, and then for what is done with them. */
#include "checked/format.h"

#include <limits.h>

enum { MOST_ARGUMENTS = 48, NO_ARGUMENT = -1 };

typedef enum type { UNKNOWN, INT, WORD, DOUBLE, LONG_DOUBLE } type;

typedef struct reader {
    const void *format;
    cm_unit unit;
    size_t at;
    int next_argument;
} reader;

typedef struct conversion {
    int width_argument;
    int precision_argument;
    int argument;
    int precision; /* Negative if there is none. */
    size_t size;   /* Of the integer that its length modifier stands for. */
    bool long_double;
    wchar_t letter;
} conversion;

/* ---- Syntax ---- */

static wchar_t peek(const reader *in)
{
    return in->unit == CM_WIDE ? ((const wchar_t *)in->format)[in->at]
                               : ((const unsigned char *)in->format)[in->at];
}

static bool is_one_of(wchar_t letter, const char *set)
{
    for (; *set != '\0'; set++) {
        if (letter == (wchar_t)*set)
            return true;
    }
    return false;
}

static bool take(reader *in, const char *set)
{
    bool taken = is_one_of(peek(in), set);
    in->at += taken;
    return taken;
}

static int take_number(reader *in)
{
    int number = 0;
    for (; peek(in) >= '0' && peek(in) <= '9'; in->at++)
        number = number < INT_MAX / 10 ? number * 10 + (int)(peek(in) - '0') : INT_MAX;
    return number;
}

/* "3$" names the argument 2. */
static int take_position(reader *in)
{
    size_t start = in->at;
    int number = take_number(in);
    if (number != 0 && take(in, "$"))
        return number - 1;
    in->at = start;
    return NO_ARGUMENT;
}

static int take_star(reader *in)
{
    if (!take(in, "*"))
        return NO_ARGUMENT;
    int position = take_position(in);
    return position != NO_ARGUMENT ? position : in->next_argument++;
}

static void take_length(reader *in, conversion *found)
{
    found->size = sizeof(int);
    if (take(in, "h")) {
        found->size = take(in, "h") ? sizeof(char) : sizeof(short);
    } else if (is_one_of(peek(in), "lLqjzZt")) {
        found->size = sizeof(long);
        found->long_double = take(in, "l") ? take(in, "l") : !take(in, "jzZt") && take(in, "Lq");
    }
}

static bool next_conversion(reader *in, conversion *found)
{
    while (peek(in) != '\0' && peek(in) != '%')
        in->at++;
    if (!take(in, "%"))
        return false;
    *found = (conversion){
        .argument = take_position(in), .precision_argument = NO_ARGUMENT, .precision = -1};
    while (take(in, "-+ #0'I"))
        continue;
    found->width_argument = take_star(in);
    if (found->width_argument == NO_ARGUMENT)
        take_number(in);
    if (take(in, ".") && (found->precision_argument = take_star(in)) == NO_ARGUMENT)
        found->precision = take_number(in);
    take_length(in, found);
    found->letter = peek(in);
    in->at += found->letter != '\0';
    if (is_one_of(found->letter, "%m"))
        found->argument = NO_ARGUMENT;
    else if (found->argument == NO_ARGUMENT)
        found->argument = in->next_argument++;
    return true;
}

/* ---- Arguments ---- */

static type type_of(const conversion *found)
{
    if (is_one_of(found->letter, "spn"))
        return WORD;
    if (is_one_of(found->letter, "diouxX"))
        return found->size > sizeof(int) ? WORD : INT;
    if (is_one_of(found->letter, "aAeEfFgG"))
        return found->long_double ? LONG_DOUBLE : DOUBLE;
    return found->letter == 'c' ? INT : UNKNOWN;
}

/* False if the argument cannot be fetched: the program gives it two types, or none that is known.
 */
static bool note(unsigned char *types, int argument, type wanted)
{
    if (argument == NO_ARGUMENT)
        return true;
    if (argument >= MOST_ARGUMENTS || wanted == UNKNOWN ||
        (types[argument] != UNKNOWN && types[argument] != wanted))
        return false;
    types[argument] = (unsigned char)wanted;
    return true;
}

/* Returns how many there are before the first whose type is unknown. */
static int fetch(const unsigned char *types, va_list arguments, intptr_t *values)
{
    va_list rest;
    va_copy(rest, arguments);
    int count = 0;
    for (; count < MOST_ARGUMENTS && types[count] != UNKNOWN; count++) {
        values[count] = 0;
        /* NOLINTBEGIN(bugprone-branch-clone): the types differ. */
        if (types[count] == INT)
            values[count] = va_arg(rest, int);
        else if (types[count] == WORD)
            values[count] = va_arg(rest, intptr_t);
        else if (types[count] == DOUBLE)
            (void)va_arg(rest, double);
        else
            (void)va_arg(rest, long double);
        /* NOLINTEND(bugprone-branch-clone) */
    }
    va_end(rest);
    return count;
}

static void check_conversion(const char *call, const conversion *found, cm_unit format_unit,
                             const intptr_t *values)
{
    const void *pointer = (const void *)values[found->argument];
    if (found->letter == 'n') {
        cm_check_access(call, CM_ACCESS_WRITE, pointer, found->size);
        return;
    }
    intptr_t precision = found->precision_argument != NO_ARGUMENT
                             ? values[found->precision_argument]
                             : found->precision;
    size_t limit = precision < 0 ? CM_NO_LIMIT : (size_t)precision;
    cm_unit unit = found->size > sizeof(int) ? CM_WIDE : CM_NARROW;
    /* A precision counts bytes of narrow output, and a wide character may make many of those. */
    if (unit == CM_WIDE && format_unit == CM_NARROW && limit != CM_NO_LIMIT)
        limit /= MB_LEN_MAX;
    cm_check_text(call, pointer, limit, unit);
}

bool cm_check_format(const char *call, const void *format, cm_unit unit, va_list arguments)
{
    if (format == NULL)
        return false;
    cm_check_text(call, format, CM_NO_LIMIT, unit);

    unsigned char types[MOST_ARGUMENTS] = {UNKNOWN};
    reader in = {.format = format, .unit = unit};
    conversion found;
    size_t end = 0; /* Of the last conversion that has a pointer to check. */
    bool repeatable = true;
    while (next_conversion(&in, &found)) {
        if (!note(types, found.width_argument, INT) ||
            !note(types, found.precision_argument, INT) ||
            !note(types, found.argument, type_of(&found))) {
            repeatable = false;
            break;
        }
        if (is_one_of(found.letter, "sn"))
            end = in.at;
        repeatable = repeatable && found.letter != 'n';
    }

    intptr_t values[MOST_ARGUMENTS];
    int count = end != 0 ? fetch(types, arguments, values) : 0;
    in = (reader){.format = format, .unit = unit};
    while (in.at < end && next_conversion(&in, &found)) {
        if (is_one_of(found.letter, "sn") && found.argument < count &&
            found.precision_argument < count)
            check_conversion(call, &found, unit, values);
    }
    return repeatable;
}
