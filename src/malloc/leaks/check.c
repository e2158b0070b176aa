#include "malloc/leaks/check.h"

#include "malloc/leaks/hooks.h"
#include "malloc/leaks/listing.h"
#include "malloc/leaks/search.h"
#include "malloc/leaks/trigger.h"
#include "malloc/state/settings.h"
#include "os/lock.h"
#include "os/spare_stack.h"
#include "os/tasks.h"
#include "os/thread_names.h"
#include "report/finding.h"
#include "report/report.h"
#include "stack/store.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { REMEMBERED_VERDICTS = 1021 };

static CM_GLOBAL struct {
    pid_t first_process;
    pid_t latest_process; /* As far as the fork handlers have heard. */
    bool forking_with_threads;
    bool lost_threads; /* In some fork that led here. */
    cm_stack_id inherited;
    bool checked_finally;
} history;

typedef struct check {
    cm_registers from;
    uintptr_t entry;
    cm_listing listing;
    long leaked_blocks; /* -1 if the search could not be made. */
    bool supervised;
} check;

/* The printer opens late, since `coalmine run` serves nobody else while it is open. */
typedef struct judge {
    cm_printer printer;
    bool printer_is_open;
    cm_suppressions own_rules;
    struct {
        cm_stack_id stack;
        bool suppressed;
    } verdicts[REMEMBERED_VERDICTS];
} judge;

void cm_leaks_start(void)
{
    history.first_process = history.latest_process = getpid();
    cm_trigger_start();
}

void cm_leaks_before_fork(void)
{
    history.forking_with_threads = !CM_SINGLE_THREADED;
}

void cm_leaks_in_child(void)
{
    history.latest_process = (pid_t)cm_thread_id(pthread_self());
    if (history.forking_with_threads) {
        history.lost_threads = true;
        /* This thread has a new id, so its stacks from now on are new records. */
        history.inherited = cm_store_mark();
    }
}

static cm_printer *printer_of(judge *state, cm_run_event event)
{
    if (!state->printer_is_open)
        cm_printer_open(&state->printer, CM_OPTIONS, event);
    state->printer_is_open = true;
    return &state->printer;
}

static bool is_suppressed(cm_stack_id id, void *context)
{
    judge *state = context;
    size_t slot = id % REMEMBERED_VERDICTS;
    if (state->verdicts[slot].stack != id) {
        cm_stack stack = cm_stack_of(id);
        cm_printer *printer = printer_of(state, CM_EVENT_OF_LEAK_SEARCH);
        state->verdicts[slot].stack = id;
        state->verdicts[slot].suppressed =
            cm_stack_is_suppressed(printer, cm_report_suppressions(), CM_MISUSE_LEAK, &stack) ||
            cm_stack_is_suppressed(printer, &state->own_rules, CM_MISUSE_LEAK, &stack);
    }
    return state->verdicts[slot].suppressed;
}

static const char *search(const check *asked, judge *state, cm_extent_list *leaks)
{
    /* Another library's constructor may ask before ours has run. */
    bool forked = history.first_process != 0 && getpid() != history.first_process;
    bool lost_threads = forked && history.lost_threads;
    if (getpid() != history.latest_process && forked && !CM_SINGLE_THREADED)
        return "the process was forked from one with threads, and not by fork";
    if (lost_threads && history.inherited == 0)
        return "without stacks, a child cannot tell its blocks from those of its parent's threads";
    return cm_find_leaks(&(cm_leak_search){.from = asked->from,
                                           .entry = asked->entry,
                                           .forked = forked,
                                           .inherited = lost_threads ? history.inherited : 0,
                                           .is_suppressed = is_suppressed,
                                           .context = state},
                         leaks);
}

static bool is_new_to_supervisor(cm_printer *printer, const cm_extent *group)
{
    char headline[CM_HEADLINE_CAPACITY] = "";
    cm_text text = {.bytes = headline, .capacity = sizeof headline - 1};
    cm_text_add(&text, "memory-leak of ");
    cm_write_amount(&text, group);
    cm_text_add(&text, group->tag == CM_LEAKED_INDIRECTLY ? ", held only by other leaks" : "");
    cm_stack stack = cm_stack_of(group->stack);
    return cm_finding_submit(
        printer, &(cm_finding){CM_MISUSE_LEAK, headline, &stack, 1, group->tag == CM_SUPPRESSED});
}

static void report(check *asked, cm_printer *printer, cm_extent_list *groups)
{
    size_t kept = 0;
    for (size_t i = 0; i < groups->count; i++) {
        cm_extent group = groups->extents[i];
        bool is_new = asked->listing != CM_LEAKS_AT_EXIT || is_new_to_supervisor(printer, &group);
        if (group.tag != CM_SUPPRESSED)
            asked->leaked_blocks += (long)group.begin;
        if (group.tag != CM_SUPPRESSED && is_new)
            groups->extents[kept++] = group;
    }
    groups->count = kept;
    if (kept > 0)
        cm_print_groups(printer, asked->listing, groups, NULL);
}

static void run_check(void *context)
{
    check *asked = context;
    judge state = {.own_rules = cm_program_suppressions()};
    char message[CM_OPTIONS_MESSAGE_CAPACITY] = "";
    cm_text text = {.bytes = message, .capacity = sizeof message - 1};
    if (!cm_suppressions_check(&state.own_rules, "__lsan_default_suppressions", &text))
        cm_report_notice(CM_OPTIONS, message);

    cm_extent_list leaks = {0};
    const char *problem = cm_program_wants_no_leak_check() ? NULL : search(asked, &state, &leaks);
    cm_printer *printer =
        printer_of(&state, problem == NULL ? CM_EVENT_OF_LEAK_SEARCH : CM_EVENT_OF_FAILED_SEARCH);
    if (problem == NULL) {
        cm_group_blocks(&leaks);
        report(asked, printer, &leaks);
    } else {
        text.length = 0;
        cm_text_add(&text, "the leak check could not run: ");
        cm_text_add(&text, problem);
        cm_text_add(&text, " (in ");
        cm_text_foreign(&text, cm_program_name(), strlen(cm_program_name()));
        cm_text_char(&text, ')');
        message[text.length] = '\0';
        cm_print_notice(printer, message);
        asked->leaked_blocks = -1;
    }
    asked->supervised = printer->supervisor >= 0;
    cm_printer_close(printer);
    cm_extents_release(&leaks);
}

static __attribute__((noinline)) check make_check(cm_listing listing, uintptr_t entry)
{
    __builtin_unwind_init();
    if (cm_tasks_are_forbidden()) {
        cm_report_from_sandbox("the leak check could not run: a sandbox forbids it to open /proc");
        return (check){.leaked_blocks = -1};
    }
    int saved_errno = errno;
    check asked = {.from = cm_registers_here(), .entry = entry, .listing = listing};
    cm_on_spare_stack(run_check, &asked);
    errno = saved_errno;
    return asked;
}

void cm_leaks_check_finally(bool exiting)
{
    if (!CM_OPTIONS->leaks || __atomic_exchange_n(&history.checked_finally, true, __ATOMIC_RELAXED))
        return;
    check done = make_check(CM_LEAKS_AT_EXIT, exiting ? (uintptr_t)exit : 0);
    /* A changed status would stop a script or a compiler driver at its first leaky step. */
    if (done.leaked_blocks > 0 && !(exiting && done.supervised)) {
        fflush(NULL);
        _exit(CM_EXIT_LEAKS);
    }
}

__attribute__((visibility("default"))) long cm_malloc_report_leaks(void)
{
    cm_settings_require();
    return make_check(CM_LEAKS_SO_FAR, 0).leaked_blocks;
}
