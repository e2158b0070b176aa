/* A call that fills a buffer with as much as there is, up to a limit.
 *
 * A limit beyond the end of the block is no fault until it is used. Such a call fills a stand-in,
 * so that too much input damages nothing, and so that the kernel does not hide it by stopping
 * short at a guard page. */
#ifndef COALMINE_CHECKED_INTAKE_H
#define COALMINE_CHECKED_INTAKE_H

#include "checked/text.h"

typedef struct cm_intake {
    void *buffer; /* The program's. */
    void *into;   /* The same, or its stand-in. */
    size_t limit;
} cm_intake;

/* `buffer` itself if there is no memory, or the limit is vast. */
void *cm_stand_in_for(void *buffer, size_t limit);
void cm_stand_in_deliver(const cm_intake *intake, size_t size);

CM_FAST cm_intake cm_intake_begin(void *buffer, size_t limit)
{
    bool generous = limit > cm_room(buffer);
    return (cm_intake){buffer, CM_UNLIKELY(generous) ? cm_stand_in_for(buffer, limit) : buffer,
                       limit};
}

/* The block is looked up anew: another thread may have freed it while the call waited. */
CM_FAST void cm_intake_end(const cm_intake *intake, const char *call, size_t size)
{
    cm_check_access(call, CM_ACCESS_WRITE, intake->buffer, size);
    if (CM_UNLIKELY(intake->into != intake->buffer))
        cm_stand_in_deliver(intake, size);
}

/* The same for a call that leaves a string, which may have zeros in it, and does not say how long.
 * `limit` counts characters. */
cm_intake cm_intake_begin_text(void *buffer, size_t limit, cm_unit unit);
void cm_intake_end_text(const cm_intake *intake, const char *call, bool succeeded, cm_unit unit);

#endif
