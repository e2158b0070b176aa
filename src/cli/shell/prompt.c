#include "cli/shell/prompt.h"

#include "cli/shell/script.h"

static char prompt[] = "heap> ";

#ifndef HAVE_LIBEDIT

int shell_run_prompt(shell_sandbox *sandbox)
{
    return shell_run_script(sandbox, prompt);
}

#else

#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <signal.h>

#include "cli/common/message.h"
#include "cli/shell/interpreter.h"

enum { HISTORY_LINES = 500 };

static char *get_prompt(EditLine *editor)
{
    (void)editor;
    return prompt;
}

static unsigned char complete(EditLine *editor, int key)
{
    (void)key;
    const LineInfo *line = el_line(editor);
    const char *word = line->cursor;
    while (word > line->buffer && word[-1] != ' ' && word[-1] != '=')
        word--;
    size_t length = (size_t)(line->cursor - word);
    const char *command = shell_complete_command(word, length);
    if (command == NULL)
        return CC_ERROR;
    el_insertstr(editor, command + length);
    el_insertstr(editor, " ");
    return CC_REFRESH;
}

/* Does nothing but make the read fail with EINTR. */
static void interrupt_read(int signal_number)
{
    (void)signal_number;
}

static void edit_and_execute(shell_sandbox *sandbox, EditLine *editor, History *past)
{
    for (;;) {
        int length = 0;
        fflush(stdout);
        const char *text = el_gets(editor, &length);
        if (text == NULL) {
            bool interrupted = length < 0 && errno == EINTR; /* Ctrl-C drops the line. */
            putchar('\n');
            if (interrupted)
                continue;
            return;
        }
        HistEvent event;
        if (text[0] != '\n')
            history(past, &event, H_ENTER, text);
        if (shell_execute(sandbox, text, 0) == SHELL_QUIT)
            return;
    }
}

int shell_run_prompt(shell_sandbox *sandbox)
{
    setlocale(LC_CTYPE, "");
    History *past = history_init();
    EditLine *editor = past != NULL ? el_init("coalmine", stdin, stdout, stderr) : NULL;
    if (editor == NULL)
        return shell_run_script(sandbox, prompt);

    HistEvent event;
    history(past, &event, H_SETSIZE, HISTORY_LINES);
    history(past, &event, H_SETUNIQUE, 1);
    el_set(editor, EL_HIST, history, past);
    el_set(editor, EL_PROMPT, get_prompt);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    /* The narrow form of this call leaks its strings. */
    el_wset(editor, EL_ADDFN, L"complete", L"Complete a command", complete);
    el_set(editor, EL_BIND, "^I", "complete", NULL);
    el_source(editor, NULL);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt_read}, NULL);

    edit_and_execute(sandbox, editor, past);
    el_end(editor);
    history_end(past);
    return CLI_EXIT_OK;
}

#endif
