/* How a frame is written, in a report and by `coalmine symbolize`. */
#ifndef COALMINE_REPORT_FRAMES_H
#define COALMINE_REPORT_FRAMES_H

#include "report/protocol.h"
#include "text/text.h"

/* "#1  function file:line", or with "(module+offset)" where there is no file. `address` stands in
 * for a function that has no name. */
void cm_write_frame(cm_text *text, size_t number, uintptr_t address, const cm_code_place *place,
                    const cm_source_place *source, bool colour);

void cm_write_frame_number(cm_text *text, size_t number);

/* `,"function":…,"file":…,"line":…`, as far as they are known. */
void cm_write_source_members(cm_text *text, const cm_source_place *source);

void cm_write_build_id(cm_text *text, const cm_identity *identity);

#endif
