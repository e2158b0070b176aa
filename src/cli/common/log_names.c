#include "cli/common/log_names.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "cli/common/message.h"
#include "cli/common/quote.h"
#include "cli/common/runtime.h"

__attribute__((format(printf, 1, 2))) static char *new_text(const char *format, ...)
{
    char text[2 * sizeof((cm_source_place *)NULL)->file];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return cm_text_copy(make_printable(text), strlen(text));
}

static const char *file_name_of(const char *path)
{
    return strrchr(path, '/') != NULL ? strrchr(path, '/') + 1 : path;
}

static log_call call_at(const cm_source_place *source, const char *module, uint64_t offset)
{
    log_call call = {.function = new_text("%s", source->function),
                     .file = new_text("%s", source->file),
                     .line = source->line,
                     .in_runtime = cli_is_in_runtime(source->function, source->file, module)};
    if (*call.file != '\0')
        call.text = new_text("%s%s%s:%" PRIu32, call.function, *call.function != '\0' ? " at " : "",
                             file_name_of(call.file), call.line);
    else if (*call.function != '\0')
        call.text = new_text("%s in %s", call.function, module);
    else
        call.text = new_text("%s%s0x%" PRIx64, module, *module != '\0' ? "+" : "", offset);
    return call;
}

static cm_identity identity_of(const cm_trace_module *module)
{
    cm_identity identity = {.digest = module->digest};
    for (const char *at = module->build_id;
         at[0] != '\0' && at[1] != '\0' && identity.build_id_size < CM_MAX_BUILD_ID; at += 2)
        identity.build_id[identity.build_id_size++] =
            (uint8_t)strtoul((char[]){at[0], at[1], '\0'}, NULL, 16);
    return identity;
}

/* False if no file is of the module's build. */
static bool look_up(log_names *names, const cm_trace_module *module, uint64_t offset,
                    cm_source_places *sources)
{
    cm_code_place place = {.offset = offset, .identity = identity_of(module)};
    snprintf(place.module, sizeof place.module, "%s", module->path);
    return run_symbolize(&names->symbolizer, &place, sources);
}

static void warn_of_module(log_names *names, uint32_t number)
{
    char *path = new_text("%s", cm_catalog_module(names->catalog, number)->path);
    if (cm_table_get(&names->lost_modules, number) == CM_ABSENT && *path == '/')
        cli_warning(
            "%s is missing or was rebuilt, so its frames are shown as offsets (see --debug-dir)",
            path);
    cm_table_put(&names->lost_modules, number, 0);
    free(path);
}

static log_place resolve(log_names *names, cm_trace_frame frame)
{
    const cm_trace_module *module = cm_catalog_module(names->catalog, frame.module);
    cm_source_places sources = {.count = 1};
    /* The call is the instruction before the one that it returns to. */
    if (module != NULL && !look_up(names, module, frame.offset - 1, &sources))
        warn_of_module(names, frame.module);
    log_place place = {frame, cm_array_zeroed(sources.count, sizeof(log_call)), sources.count};
    for (size_t i = 0; i < place.count; i++)
        place.calls[i] = call_at(&sources.places[i],
                                 module != NULL ? file_name_of(module->path) : "", frame.offset);
    return place;
}

uint32_t log_place_of(log_names *names, cm_trace_frame frame)
{
    uint64_t key = frame.offset ^ cm_scatter(frame.module) << 24;
    uint32_t index = cm_table_get(&names->place_indices, key);
    if (index == CM_ABSENT) {
        index = (uint32_t)names->places.count;
        CM_PUSH(names->places, resolve(names, frame));
        cm_table_put(&names->place_indices, key, index);
    }
    return index;
}

static log_place place_at(log_names *names, cm_trace_frame frame)
{
    uint32_t index = log_place_of(names, frame);
    return names->places.items[index];
}

static size_t frames_of(const log_names *names, uint32_t site, const cm_trace_frame **frames)
{
    return cm_catalog_frames(names->catalog, cm_catalog_site(names->catalog, site).stack, frames);
}

size_t log_site_calls(log_names *names, uint32_t site, const log_call **calls)
{
    const cm_trace_frame *frames;
    names->stack.count = 0;
    for (size_t i = 0, count = frames_of(names, site, &frames); i < count; i++) {
        log_place place = place_at(names, frames[i]);
        for (size_t j = 0; j < place.count; j++)
            CM_PUSH(names->stack, place.calls[j]);
    }
    *calls = names->stack.items;
    return names->stack.count;
}

const char *log_site_title(log_names *names, uint32_t site)
{
    const cm_trace_frame *frames;
    size_t count = frames_of(names, site, &frames);
    for (size_t i = 0; i < count; i++) {
        log_place place = place_at(names, frames[i]);
        for (size_t j = 0; j < place.count; j++)
            if (!place.calls[j].in_runtime)
                return place.calls[j].text;
    }
    return count > 0 ? place_at(names, frames[0]).calls[0].text
                     : log_owner_name(names, cm_catalog_site(names->catalog, site).owner);
}

static char *name_owner(log_names *names, uint64_t owner)
{
    const char *given = cm_catalog_owner_name(names->catalog, owner);
    if (given != NULL || owner == 0)
        return new_text("%s", given != NULL ? given : "no owner");
    if (names->elf != NULL && names->firmware == NULL)
        names->firmware = firmware_symbols_open(names->elf);
    firmware_symbol symbol = firmware_symbol_at(names->firmware, owner);
    if (symbol.name == NULL)
        return new_text("0x%" PRIx64, owner);
    cm_source_places sources = {0};
    if (symbol.call != 0)
        look_up(names, &(cm_trace_module){.path = (char *)names->elf, .build_id = ""}, symbol.call,
                &sources);
    const cm_source_place *source = &sources.places[0];
    if (*source->file != '\0')
        return new_text("%s at %s:%" PRIu32, source->function, file_name_of(source->file),
                        source->line);
    return symbol.offset != 0 ? new_text("%s+0x%" PRIx64, symbol.name, symbol.offset)
                              : new_text("%s", symbol.name);
}

const char *log_owner_name(log_names *names, uint64_t owner)
{
    uint32_t index = cm_table_get(&names->owner_indices, owner);
    if (index == CM_ABSENT) {
        index = (uint32_t)names->owners.count;
        CM_PUSH(names->owners, name_owner(names, owner));
        cm_table_put(&names->owner_indices, owner, index);
    }
    return names->owners.items[index];
}

void log_names_release(log_names *names)
{
    for (size_t i = 0; i < names->places.count; i++) {
        log_place place = names->places.items[i];
        for (size_t j = 0; j < place.count; j++) {
            free(place.calls[j].function);
            free(place.calls[j].file);
            free(place.calls[j].text);
        }
        free(place.calls);
    }
    for (size_t i = 0; i < names->owners.count; i++)
        free(names->owners.items[i]);
    CM_CLEAR(names->places);
    CM_CLEAR(names->owners);
    CM_CLEAR(names->stack);
    cm_table_clear(&names->place_indices);
    cm_table_clear(&names->owner_indices);
    cm_table_clear(&names->lost_modules);
    run_symbolizer_close(&names->symbolizer);
    firmware_symbols_close(names->firmware);
    names->firmware = NULL;
}
