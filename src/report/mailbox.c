#include "report/mailbox.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static cm_mailbox *mailbox;

/* The path names a descriptor of a process, whose id another may have by now. */
static cm_mailbox *map(const cm_run_address *address)
{
    struct stat status;
    if (stat(address->mailbox, &status) != 0 || !S_ISREG(status.st_mode) ||
        status.st_size != sizeof *mailbox)
        return NULL;
    int file = open(address->mailbox, O_RDWR | O_CLOEXEC);
    if (file < 0)
        return NULL;
    cm_mailbox *found = mmap(NULL, sizeof *found, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (found == MAP_FAILED)
        return NULL;
    if (memcmp(&found->secret, &address->of_reporter, sizeof found->secret) == 0)
        return found;
    munmap(found, sizeof *found);
    return NULL;
}

void cm_mailbox_open(const char *address, bool checked)
{
    if (strlen(address) > offsetof(cm_run_address, mailbox))
        mailbox = map((const cm_run_address *)address);
    if (mailbox != NULL && checked)
        mailbox->any_checked = true;
}

cm_receipt cm_mailbox_post(cm_misuse kind, const char *program, const char *headline)
{
    if (mailbox == NULL || mailbox->secret.digits[0] == '\0')
        return (cm_receipt){0};
    for (cm_letter *letter = mailbox->letters; letter < mailbox->letters + CM_MAILBOX_SLOTS;
         letter++) {
        unsigned stamp = letter->stamp;
        if (stamp % CM_LETTER_STATES != CM_LETTER_FREE ||
            !cm_letter_advance(letter, &stamp, CM_LETTER_BEGUN))
            continue;
        letter->kind = kind;
        cm_set_string(letter->program, program, sizeof letter->program);
        cm_set_string(letter->headline, headline, sizeof letter->headline);
        cm_letter_advance(letter, &stamp, CM_LETTER_POSTED);
        return (cm_receipt){letter, stamp};
    }
    return (cm_receipt){0};
}

void cm_mailbox_settle(cm_receipt *receipt, bool heard)
{
    if (receipt->letter != NULL)
        cm_letter_advance(receipt->letter, &receipt->stamp,
                          heard ? CM_LETTER_FREE : CM_LETTER_PRINTED);
    receipt->letter = NULL;
}
