#include "cli/shell/script.h"

#include <errno.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/shell/interpreter.h"
#include "cli/shell/statement.h"

/* Lines end in LF, CRLF or CR. Returns what is wrong with the input, or NULL. */
static const char *read_line(char text[SHELL_LINE_LIMIT + 1])
{
    size_t length = 0;
    int byte = 0;
    while ((byte = getchar()) != EOF && byte != '\n' && byte != '\r') {
        if (byte == '\0')
            return "a zero byte; a script must be text in UTF-8, not UTF-16";
        if (length == SHELL_LINE_LIMIT)
            return "longer than 4096 bytes";
        text[length++] = (char)byte;
    }
    if (byte == '\r' && (byte = getchar()) != '\n')
        ungetc(byte, stdin);
    text[length] = '\0';
    return ferror(stdin) ? strerror(errno) : NULL;
}

int shell_run_script(shell_sandbox *sandbox, const char *prompt)
{
    int status = CLI_EXIT_OK;
    shell_outcome outcome = SHELL_DONE;
    for (size_t line = 1; outcome != SHELL_QUIT && !feof(stdin); line++) {
        if (prompt != NULL)
            fputs(prompt, stdout);
        fflush(stdout); /* A program may be waiting for the answer before it goes on. */
        char text[SHELL_LINE_LIMIT + 1];
        const char *problem = read_line(text);
        if (problem != NULL)
            return cli_error("line %zu: %s", line, problem);
        outcome = shell_execute(sandbox, text, prompt != NULL ? 0 : line);
        if (outcome == SHELL_REFUSED && prompt == NULL)
            status = CLI_EXIT_TROUBLE;
    }
    return status;
}
