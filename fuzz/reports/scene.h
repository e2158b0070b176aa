/* All that a report can know of its process, made up from the input. */
#ifndef COALMINE_FUZZ_REPORTS_SCENE_H
#define COALMINE_FUZZ_REPORTS_SCENE_H

#include "os/registers.h"
#include "os/stderr.h"
#include "report/protocol.h"
#include "report/report.h"

#include <time.h>

enum { SCENE_MODULES = 3, SCENE_PLACES = 6, SCENE_MOST_INLINED = 3, SCENE_NAME_CAPACITY = 16 };

/* The last two are also the stacks' ids. */
typedef enum scene_role { SCENE_FOUND, SCENE_FREED, SCENE_ALLOCATED, SCENE_ROLES } scene_role;

typedef enum scene_supervisor {
    SCENE_UNSUPERVISED,
    SCENE_SUPERVISED,
    SCENE_SUPERVISOR_HANGS_UP, /* After the greeting. */
    SCENE_SUPERVISOR_IS_GONE,
    SCENE_SUPERVISOR_IS_FALSE,
} scene_supervisor;

typedef enum scene_file { SCENE_STDERR, SCENE_LOG, SCENE_LENT_STDERR, SCENE_FILES } scene_file;
typedef enum scene_ending { SCENE_RETURNED, SCENE_ABORTED, SCENE_REFUSED } scene_ending;

/* Who gets descriptor 0, in a program that has closed it. */
typedef enum scene_heir {
    SCENE_HEIR_SOCKET,
    SCENE_HEIR_LENT_STDERR,
    SCENE_HEIR_FILE,
    SCENE_NO_HEIR
} scene_heir;

typedef struct scene_module {
    cm_logged_module logged;
    char path[2 * SCENE_NAME_CAPACITY];
    bool has_file;
} scene_module;

typedef struct scene_place {
    cm_frame frame;
    const scene_module *module;                  /* May be NULL. */
    cm_source_place symbol;                      /* What the module's file says. */
    cm_source_place sources[SCENE_MOST_INLINED]; /* What the supervisor says. */
    size_t source_count;
} scene_place;

typedef struct scene_stack {
    cm_stack stack;
    cm_frame frames[CM_MAX_STACK_DEPTH];
    char thread_name[SCENE_NAME_CAPACITY];
} scene_stack;

typedef struct report_scene {
    cm_options options;
    char program[SCENE_NAME_CAPACITY];
    struct {
        char bytes[1100];
        size_t length;
        bool is_missing;
    } command_line;
    const char *path_at_exec;
    int error_of_open; /* Or 0. */
    scene_heir heir_of_stdin;
    struct timespec now;
    bool out_of_memory;
    bool log_opens;
    bool on_terminal;
    const char *no_colour; /* These two are variables of the environment. */
    const char *terminal;
    scene_supervisor supervisor;
    bool is_repeated; /* The supervisor has had the finding before. */
    cm_suppressions suppressions;
    cm_site_tally tally;
    size_t lost_stacks;
    scene_module modules[SCENE_MODULES];
    scene_place places[SCENE_PLACES];
    scene_stack stacks[SCENE_ROLES];
    int files[SCENE_FILES];
    const void *closed_page; /* The program has protected it. */

    /* What the code under test has asked for. */
    cm_stderr_copy stderr_copy;
    enum { SCENE_NO_UNWINDING, SCENE_UNWINDING, SCENE_SAMPLING } unwinding;
    cm_registers unwound_from;
} report_scene;

extern report_scene scene;

/* True on the thread that is in scene_play. Other threads are the engine's. */
extern _Thread_local bool scene_is_playing;

/* ---- scene.c ---- */
void scene_choose(void);
void scene_end(void);
const scene_place *scene_place_of(cm_frame frame);
uint64_t scene_offset_of(const scene_place *place);

/* What a report can learn of a frame: at least one source, which may be empty. */
size_t scene_sources_of(const scene_place *place, const cm_source_place **sources);

/* ---- stand_ins.c ---- */

/* One of many ids for the first frames of the allocating stack. Thread 0 is the site's own. */
cm_stack_id scene_listed_stack(size_t site, size_t thread);

/* Calls the code under test, which must leave errno, descriptors and memory as they were. */
scene_ending scene_play(void (*action)(const void *context), const void *context);

/* ---- supervisor.c ---- */
void supervisor_start(void);
void supervisor_end(void);

/* NULL if it has had none since the last call. */
const cm_run_finding *supervisor_take_finding(void);

/* With a NULL headline, that there is none. */
void supervisor_expect_letter(cm_misuse kind, const char *headline);
void supervisor_expect_letter_posted(void);

/* It gives these bytes for the next answer, or with NULL none, however long it is waited for.
 * The second says how long that was. */
void supervisor_answer_oddly(const void *bytes, size_t size);
time_t supervisor_seconds_waited(void);

/* ---- wording.c ---- */
scene_file wording_destination(void);
void wording_headline(const cm_report *report, char headline[CM_HEADLINE_CAPACITY]);
bool wording_is_found_late(const cm_report *report);
void wording_foresee_heading(const char *kind, const char *style);
void wording_foresee_notice(const char *message);
void wording_foresee_process(void);
void wording_foresee_frames(scene_role role, const cm_stack *stack);
void wording_foresee_modules(const cm_stack *stacks);
void wording_foresee_fault(const cm_report *report, const char *found_by, const cm_stack *stacks);

/* The forecast is in one file, and the others are empty. */
void wording_expect_in(scene_file destination);

/* ---- The cases ---- */
void fuzz_check_fault(void);
void fuzz_check_notes(void);
void fuzz_check_start(void);
void fuzz_check_listing(void);
void fuzz_check_odd_answers(void);

#endif
