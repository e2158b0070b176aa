/* Rules in LeakSanitizer's format: a `KIND:PATTERN` on each line. Nothing here allocates. */
#ifndef COALMINE_REPORT_SUPPRESSIONS_H
#define COALMINE_REPORT_SUPPRESSIONS_H

#include "report/kinds.h"
#include "text/text.h"

/* The text of the rules. Start from {0}. */
typedef struct cm_suppressions {
    const char *text;
    size_t length;
} cm_suppressions;

enum { CM_MAX_SUPPRESSIONS_MIB = 4 };

/* Copies a file into pages that are never released. On failure, `error` names the cause, and the
 * line if it is a bad one. */
bool cm_suppressions_read(cm_suppressions *rules, const char *path, cm_text *error);

/* `source` is what `error` calls the text. */
bool cm_suppressions_check(const cm_suppressions *rules, const char *source, cm_text *error);

/* Whether a rule for `kind` matches one of the names; with no names, whether there is one. */
bool cm_suppressions_match(const cm_suppressions *rules, cm_misuse kind, const char *const *names,
                           size_t count);

/* Whether a rule such as `Pool::grow(int)` names this function, whose parameters are not known. */
bool cm_suppressions_match_overloads(const cm_suppressions *rules, cm_misuse kind,
                                     const char *name);

/* What a rule calls `kind`. */
const char *cm_suppression_word(cm_misuse kind);

#endif
