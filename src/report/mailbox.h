/* The reporter's side of the cm_mailbox. Only opening it makes system calls. */
#ifndef COALMINE_REPORT_MAILBOX_H
#define COALMINE_REPORT_MAILBOX_H

#include "report/kinds.h"
#include "report/protocol.h"

typedef struct cm_receipt {
    cm_letter *letter; /* NULL if nothing was posted. */
    unsigned stamp;
} cm_receipt;

/* For start-up. `address` is the `supervisor` option. A program that is started as another user,
 * or without /proc, gets no mailbox. */
void cm_mailbox_open(const char *address, bool checked);

cm_receipt cm_mailbox_post(cm_misuse kind, const char *program, const char *headline);

/* Says that the report got out: to the supervisor if `heard`, else only to stderr or a log. */
void cm_mailbox_settle(cm_receipt *receipt, bool heard);

#endif
