#include "cli/shell/statement.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#include "cli/common/message.h"

#define NO_BREAK_SPACE "\xC2\xA0"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

bool shell_refuse(const shell_statement *statement, const char *format, ...)
{
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *character = message; *character != '\0'; character++) {
        if (iscntrl((unsigned char)*character))
            *character = '?'; /* A script's text must not drive the terminal. */
    }
    if (statement->line > 0)
        cli_error("line %zu: %s", statement->line, message);
    else
        fprintf(stderr, "%s\n", message);
    return false;
}

/* Commas part words only in a call, so that 1,024 is refused and not misread. */
static size_t separator_length(const char *text, bool in_call)
{
    if (strncmp(text, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) == 0)
        return strlen(NO_BREAK_SPACE);
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        return strlen(BYTE_ORDER_MARK);
    return isspace((unsigned char)*text) ||
           (*text != '\0' && strchr(in_call ? "();," : "();", *text) != NULL);
}

static size_t word_length(const char *text, bool in_call)
{
    if (*text == '"')
        return 1 + strcspn(text + 1, "\"");
    size_t length = 1;
    while (*text != '=' && strchr("=#", text[length]) == NULL &&
           separator_length(text + length, in_call) == 0)
        length++;
    return length;
}

static bool cut_into_words(shell_statement *statement, const char *text)
{
    char *word = statement->storage;
    bool in_call = false;
    while (*text != '\0' && *text != '#') {
        in_call |= *text == '(';
        size_t gap = separator_length(text, in_call);
        if (gap > 0) {
            text += gap;
            continue;
        }
        if (statement->count == SHELL_WORD_LIMIT)
            return shell_refuse(statement, "more than %d words", SHELL_WORD_LIMIT);
        size_t length = word_length(text, in_call);
        statement->words[statement->count++] = memcpy(word, text, length);
        text += length;
        if (*word == '"' && *text++ != '"')
            return shell_refuse(statement, "the closing quote is missing");
        word[length] = '\0';
        word += length + 1;
    }
    statement->words[statement->count] = NULL;
    return true;
}

bool shell_parse(shell_statement *statement, const char *text, size_t line)
{
    statement->line = line;
    statement->count = 0;
    if (strlen(text) > SHELL_LINE_LIMIT)
        return shell_refuse(statement, "longer than %d bytes", SHELL_LINE_LIMIT);
    if (!cut_into_words(statement, text))
        return false;

    bool assigns = statement->count >= 2 && strcmp(statement->words[1], "=") == 0;
    size_t command = assigns ? 2 : 0;
    statement->target = assigns ? statement->words[0] : NULL;
    statement->command = statement->words[command];
    if (statement->command == NULL)
        return !assigns || shell_refuse(statement, "a command must follow '='");
    statement->arguments = &statement->words[command + 1];
    statement->count -= command + 1;
    return true;
}
