/* Records any heap for `coalmine replay` and `coalmine view`.
 *
 *     static void to_file(const char *text, size_t length, void *file)
 *     {
 *         fwrite(text, 1, length, file);
 *     }
 *
 *     cm_log log;
 *     cm_log_start(&log, "my heap", to_file, file);
 *     cm_config config = {.on_event = cm_log_event, .context = &log};
 *     cm_heap *heap = cm_heap_init(memory, sizeof memory, &config);
 *     ...
 *     cm_log_finish(&log);
 *
 * A log is lines of text, so it can share a serial port with other output. These
 * functions are in libcoalmine-trace.a, and in the two-file distribution. They
 * allocate nothing and need no libc.
 */
#ifndef COALMINE_TRACE_H
#define COALMINE_TRACE_H

#include <coalmine/coalmine.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Gets one whole line at a time. It must not allocate from the recorded heap. */
typedef void cm_log_output(const char *text, size_t length, void *context);

/* One for each heap, whose lock then protects it. The fields are private. */
typedef struct cm_log {
    cm_log_output *output;
    void *context;
    uint32_t process;
    uint32_t thread;
    bool has_geometry;
} cm_log;

/* Writes the first lines. `title` may be NULL. */
void cm_log_start(cm_log *log, const char *title, cm_log_output *output, void *context);

/* For cm_config.on_event and on_fault, with the log as cm_config.context. If
 * your other callbacks need that context, call these from callbacks of your own.
 * cm_log_fault returns, so the heap refuses the bad call and goes on. */
void cm_log_event(const cm_event *event, void *log);
void cm_log_fault(const cm_fault *fault, void *log);

/* Gives an owner a name, such as its task's. While the heap is in use, hold its lock. */
void cm_log_name_owner(cm_log *log, uintptr_t owner, const char *name);

/* Writes the heap's live blocks. The log may be the one that has the heap's events,
 * or one that is started for this alone. The second form takes no lock: it is for
 * on_fault and the handlers of a processor's faults, as cm_walk_unlocked is. */
void cm_log_snapshot(cm_log *log, const cm_heap *heap);
void cm_log_snapshot_unlocked(cm_log *log, const cm_heap *heap);

/* Writes the end record. A log without one reads as cut short. */
void cm_log_finish(cm_log *log);

#ifdef __cplusplus
}
#endif

#endif
