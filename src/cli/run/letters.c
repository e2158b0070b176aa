#include "cli/run/letters.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/common/quote.h"

static cm_mailbox *map(int file)
{
    /* Growing it past the limit on files would raise a signal. */
    struct rlimit limit;
    if (file < 0 || getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur < sizeof(cm_mailbox) ||
        ftruncate(file, sizeof(cm_mailbox)) != 0 ||
        fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) != 0)
        return NULL;
    void *pages = mmap(NULL, sizeof(cm_mailbox), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return pages != MAP_FAILED ? pages : NULL;
}

void run_letters_open(run_letters *letters, cm_run_address *address)
{
    *letters = (run_letters){.file = memfd_create("coalmine", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
    letters->mailbox = map(letters->file);
    if (letters->mailbox == NULL)
        return;
    letters->mailbox->secret = address->of_reporter;
    snprintf(address->mailbox, sizeof address->mailbox, "/proc/%d/fd/%d", getpid(), letters->file);
}

void run_letters_close(run_letters *letters)
{
    if (letters->file >= 0)
        close(letters->file);
    if (letters->mailbox == NULL)
        return;
    letters->mailbox->secret = (cm_run_secret){0};
    munmap(letters->mailbox, sizeof(cm_mailbox));
}

static void print_remains(const run_finding *finding, bool json)
{
    const char *excuse = "It was stopped before it could say more, as by a sandbox.";
    const char *program = finding->processes[0].command;
    if (!json) {
        fprintf(stderr, "coalmine: %s\n  %s\n  Found in %s. %s\n", finding->headline,
                cm_misuse_meaning(finding->kind), program, excuse);
        return;
    }
    fprintf(stderr, "{\"coalmine\":1,\"kind\":\"%s\",\"program\":", cm_misuse_name(finding->kind));
    put_json_string(stderr, program);
    fputs(",\"message\":", stderr);
    put_json_string(stderr, finding->headline);
    fprintf(stderr, ",\"hint\":\"%s\"}\n", excuse);
}

void run_letters_collect(run_letters *letters, bool all, run_findings *findings, size_t *reports)
{
    for (size_t i = 0; letters->mailbox != NULL && i < CM_MAILBOX_SLOTS; i++) {
        cm_letter *letter = &letters->mailbox->letters[i];
        unsigned stamp = letter->stamp;
        unsigned state = stamp % CM_LETTER_STATES;
        bool abandoned = state == CM_LETTER_POSTED && (all || stamp == letters->seen[i]);
        letters->seen[i] = stamp;
        if (!abandoned && state != CM_LETTER_PRINTED)
            continue;
        /* With no stack to go by, each is a finding of its own. */
        cm_run_finding message = {.signature = ++*reports, .kind = letter->kind};
        memcpy(message.headline, letter->headline, sizeof message.headline);
        memcpy(message.command, letter->program, sizeof letter->program);
        if (cm_letter_advance(letter, &stamp, CM_LETTER_FREE) &&
            run_findings_add(findings, &message, *reports) && abandoned)
            print_remains(&findings->all[findings->count - 1], letters->json);
    }
}
