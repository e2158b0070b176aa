/* Coalmine's own log format, and the writer's side of it. */
#ifndef COALMINE_TRACE_WRITER_H
#define COALMINE_TRACE_WRITER_H

#include "heap/compiler.h"
#include "trace/event.h"

#include <coalmine/trace.h>

#define CM_TRACE_SIGNATURE "coalmine-trace "
/* Rises only for a change that an older reader would misread. */
#define CM_TRACE_VERSION 1

/* The records that the reader treats apart. */
enum {
    CM_RECORD_TITLE = 'l',
    CM_RECORD_THREAD = 't',
    CM_RECORD_END = 'e',
    CM_RECORD_CUT = 'z',
    CM_RECORD_GEOMETRY = 'h',
    CM_RECORD_FAULTY_BLOCK = 'i',
    CM_RECORD_MODULE = 'u',
    CM_RECORD_STACK = 'y',
    CM_RECORD_SNAPSHOT = 'j',
    CM_RECORD_SNAPSHOT_REGION = 'q',
    CM_RECORD_SNAPSHOT_BLOCK = 'v',
};

/* The marks of the optional fields. */
enum { CM_MARK_STACK = '@', CM_MARK_OWNER = '^', CM_MARK_ALIGNMENT = '%' };

typedef struct cm_trace_record {
    char letter;
    cm_trace_kind kind;
    cm_trace_call call;
    /* a: address; o: old address; s: size; l: alignment; p: parent; w: owner; #: ID;
     * t: text; and the marks of the optional fields. */
    const char *fields;
} cm_trace_record;

/* Ends with a zero letter. */
CM_INTERNAL const cm_trace_record *cm_trace_records(void);

CM_INTERNAL cm_trace_event cm_trace_event_of(const cm_event *event);
CM_INTERNAL cm_trace_event cm_trace_fault_of(const cm_fault *fault);

CM_INTERNAL void cm_log_write(cm_log *log, const cm_trace_event *event);

/* Ends the log, in place of cm_log_finish, saying why it is incomplete. */
CM_INTERNAL void cm_log_cut(cm_log *log, const char *reason);

#endif
