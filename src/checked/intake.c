#include "checked/intake.h"

#include "os/scratch.h"

enum { LARGEST_STAND_IN = 16 << 20, UNTOUCHED = 0xFF };

void *cm_stand_in_for(void *buffer, size_t limit)
{
    void *stand_in = limit <= LARGEST_STAND_IN ? cm_scratch_map(limit) : NULL;
    return stand_in != NULL ? stand_in : buffer;
}

void cm_stand_in_deliver(const cm_intake *intake, size_t size)
{
    cm_real_memcpy(intake->buffer, intake->into, size);
    cm_scratch_unmap(intake->into, intake->limit);
}

cm_intake cm_intake_begin_text(void *buffer, size_t limit, cm_unit unit)
{
    enum { LARGEST_FILLED = 256 << 10 }; /* Filling more for each line would be felt. */
    size_t size = cm_size_of_array(limit, unit);
    if (size > LARGEST_FILLED)
        return (cm_intake){buffer, buffer, size};
    cm_intake intake = cm_intake_begin(buffer, size);
    if (intake.into != buffer)
        cm_real_memset(intake.into, UNTOUCHED, size);
    return intake;
}

void cm_intake_end_text(const cm_intake *intake, const char *call, bool succeeded, cm_unit unit)
{
    size_t size = 0;
    if (intake->into != intake->buffer) {
        const unsigned char *bytes = intake->into;
        for (size = intake->limit; size > 0 && bytes[size - 1] == UNTOUCHED;)
            size--;
    } else if (succeeded && intake->limit > cm_room(intake->buffer)) {
        size = (cm_length_up_to(intake->buffer, intake->limit / unit - 1, unit) + 1) * unit;
    }
    cm_intake_end(intake, call, size);
}
