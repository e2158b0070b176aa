#include "cli/symbolize/stored.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"
#include "report/frames.h"

static int compare(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void warn_once(stored_log *log, const cm_code_place *place, const char *problem)
{
    char message[sizeof place->module + 256] = "";
    cm_text text = {.bytes = message, .capacity = sizeof message - 1};
    cm_text_add(&text, place->module);
    cm_text_add(&text, place->identity.build_id_size > 0 ? ", build id " : "");
    cm_write_build_id(&text, &place->identity);
    cm_text_add(&text, problem);
    if (tfind(make_printable(message), &log->warned, compare) != NULL)
        return;
    cli_warning("%s", message);
    char *kept = strdup(message);
    if (kept != NULL && tsearch(kept, &log->warned, compare) == NULL)
        free(kept);
}

bool stored_resolve(stored_log *log, const cm_code_place *place, cm_source_places *sources)
{
    bool found = run_symbolize(&log->symbolizer, place, sources);
    if (!found)
        warn_once(log, place, ": no file of this build was found (see --debug-dir)");
    else if (place->identity.build_id_size == 0)
        warn_once(log, place, ": the report has no build id, so the file may be another build");
    return found && (sources->places[0].function[0] != '\0' || sources->places[0].file[0] != '\0');
}

void stored_build_id(cm_span digits, cm_identity *identity)
{
    cm_identity read = {.build_id_size = digits.length / 2};
    if (digits.length % 2 != 0 || read.build_id_size > CM_MAX_BUILD_ID)
        return;
    for (size_t i = 0; i < read.build_id_size; i++) {
        char number[] = {'0', 'x', digits.bytes[2 * i], digits.bytes[2 * i + 1]};
        uint64_t byte = 0;
        if (!cm_scan_number((cm_span){number, sizeof number}, &byte))
            return;
        read.build_id[i] = (uint8_t)byte;
    }
    *identity = read;
}

void stored_copy(stored_log *log, const char *begin, const char *end)
{
    for (; begin < end; begin++)
        cm_text_char(&log->output, *begin);
}
