/* The supervisor's side of the cm_mailbox: findings whose processes could not connect. */
#ifndef COALMINE_CLI_RUN_LETTERS_H
#define COALMINE_CLI_RUN_LETTERS_H

#include "cli/run/findings.h"

typedef struct run_letters {
    cm_mailbox *mailbox; /* NULL if the system would not give one. */
    int file;
    bool json;
    unsigned seen[CM_MAILBOX_SLOTS]; /* The stamps at the last collection. */
} run_letters;

/* Fills in the address's `mailbox`. */
void run_letters_open(run_letters *letters, cm_run_address *address);
void run_letters_close(run_letters *letters);

/* Takes the letters that have lain there since the last call, or `all`, and prints those that
 * nobody has. `*reports` numbers them. */
void run_letters_collect(run_letters *letters, bool all, run_findings *findings, size_t *reports);

#endif
