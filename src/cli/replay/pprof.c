#include "cli/replay/pprof.h"

#include <string.h>

/* The numbers of the fields, by message. */
enum {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE,
    PROFILE_MAPPING,
    PROFILE_LOCATION,
    PROFILE_FUNCTION,
    PROFILE_STRING,
    PROFILE_DEFAULT_TYPE = 14
};
enum { TYPE_NAME = 1, TYPE_UNIT };
enum { SAMPLE_LOCATION = 1, SAMPLE_VALUE };
enum {
    MAPPING_ID = 1,
    MAPPING_LIMIT = 3,
    MAPPING_FILE = 5,
    MAPPING_BUILD_ID,
    MAPPING_HAS_FUNCTIONS
};
enum { LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE };
enum { LINE_FUNCTION = 1, LINE_NUMBER };
enum { FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_SYSTEM_NAME, FUNCTION_FILE };

typedef CM_ARRAY(uint8_t) message;

/* The profile's own fields may come in any order, so each is written as soon as it is whole. */
typedef struct profile {
    FILE *stream;
    log_names *names;
    uint64_t strings;
    uint64_t functions;
} profile;

static void put_varint(message *into, uint64_t value)
{
    for (; value > 0x7F; value >>= 7)
        CM_PUSH(*into, (uint8_t)(value | 0x80));
    CM_PUSH(*into, (uint8_t)value);
}

static void put_number(message *into, unsigned field, uint64_t value)
{
    put_varint(into, field << 3);
    put_varint(into, value);
}

static void put_bytes(message *into, unsigned field, const void *bytes, size_t size)
{
    enum { WITH_LENGTH = 2 };
    put_varint(into, field << 3 | WITH_LENGTH);
    put_varint(into, size);
    for (size_t i = 0; i < size; i++)
        CM_PUSH(*into, ((const uint8_t *)bytes)[i]);
}

/* These three release the message that they are given. */

static void put_message(message *into, unsigned field, message *part)
{
    put_bytes(into, field, part->items, part->count);
    CM_CLEAR(*part);
}

static void write_fields(const profile *self, message *fields)
{
    fwrite(fields->items, 1, fields->count, self->stream);
    CM_CLEAR(*fields);
}

static void write_message(const profile *self, unsigned field, message *part)
{
    message whole = {0};
    put_message(&whole, field, part);
    write_fields(self, &whole);
}

/* Returns its index in the table of strings. */
static uint64_t write_string(profile *self, const char *text)
{
    message whole = {0};
    put_bytes(&whole, PROFILE_STRING, text, strlen(text));
    write_fields(self, &whole);
    return self->strings++;
}

static void write_sample_types(profile *self)
{
    static const char *const names[SITE_MEASURES][2] = {
        [SITE_AT_PEAK] = {"peak_objects", "peak_space"},
        [SITE_AT_EXIT] = {"inuse_objects", "inuse_space"},
        [SITE_ALLOCATED] = {"alloc_objects", "alloc_space"}};
    for (size_t measure = 0; measure < SITE_MEASURES; measure++) {
        for (size_t in_bytes = 0; in_bytes < 2; in_bytes++) {
            message type = {0};
            put_number(&type, TYPE_NAME, write_string(self, names[measure][in_bytes]));
            put_number(&type, TYPE_UNIT, write_string(self, in_bytes ? "bytes" : "count"));
            write_message(self, PROFILE_SAMPLE_TYPE, &type);
        }
    }
    message choice = {0};
    put_number(&choice, PROFILE_DEFAULT_TYPE, write_string(self, names[SITE_AT_PEAK][1]));
    write_fields(self, &choice);
}

static void write_mapping(profile *self, uint32_t number)
{
    const cm_trace_module *module = cm_catalog_module(self->names->catalog, number);
    message mapping = {0};
    put_number(&mapping, MAPPING_ID, number);
    put_number(&mapping, MAPPING_LIMIT, INT64_MAX);
    put_number(&mapping, MAPPING_FILE, write_string(self, module->path));
    put_number(&mapping, MAPPING_BUILD_ID, write_string(self, module->build_id));
    put_number(&mapping, MAPPING_HAS_FUNCTIONS, true);
    write_message(self, PROFILE_MAPPING, &mapping);
}

/* pprof takes the first mapping for the program, which a log tells only by its name. */
static void write_mappings(profile *self)
{
    const cm_catalog *catalog = self->names->catalog;
    for (int libraries = 0; libraries < 2; libraries++) {
        for (uint32_t module = 1; module <= catalog->modules.count; module++) {
            const char *path = cm_catalog_module(catalog, module)->path;
            const char *name = strrchr(path, '/') != NULL ? strrchr(path, '/') : path;
            if ((strstr(name, ".so") != NULL) == libraries)
                write_mapping(self, module);
        }
    }
}

/* pprof itself merges the functions that are alike. */
static void put_line(profile *self, message *location, const char *name, const char *file,
                     uint32_t number)
{
    message function = {0};
    put_number(&function, FUNCTION_ID, ++self->functions);
    uint64_t name_index = write_string(self, name);
    put_number(&function, FUNCTION_NAME, name_index);
    put_number(&function, FUNCTION_SYSTEM_NAME, name_index);
    put_number(&function, FUNCTION_FILE, write_string(self, file));
    write_message(self, PROFILE_FUNCTION, &function);

    message line = {0};
    put_number(&line, LINE_FUNCTION, self->functions);
    put_number(&line, LINE_NUMBER, number);
    put_message(location, LOCATION_LINE, &line);
}

/* Locations from 1 are the owners of the sites of that number. The places follow. */
static uint64_t location_of(const profile *self, uint32_t place)
{
    return self->names->catalog->sites.count + 1 + place;
}

static void write_place(profile *self, uint32_t index)
{
    const log_place *place = &self->names->places.items[index];
    message location = {0};
    put_number(&location, LOCATION_ID, location_of(self, index));
    put_number(&location, LOCATION_MAPPING, place->frame.module);
    put_number(&location, LOCATION_ADDRESS, place->frame.offset);
    for (const log_call *call = place->calls; call < place->calls + place->count; call++)
        put_line(self, &location, *call->function != '\0' ? call->function : call->text, call->file,
                 call->line);
    write_message(self, PROFILE_LOCATION, &location);
}

static void write_sample(profile *self, uint32_t number, const site_amounts *amounts)
{
    cm_site site = cm_catalog_site(self->names->catalog, number);
    message sample = {0};
    const cm_trace_frame *frames;
    size_t count = cm_catalog_frames(self->names->catalog, site.stack, &frames);
    for (size_t i = 0; i < count; i++)
        put_number(&sample, SAMPLE_LOCATION,
                   location_of(self, log_place_of(self->names, frames[i])));
    if (site.owner != 0 || site.stack == 0) {
        message location = {0};
        put_number(&location, LOCATION_ID, number);
        put_line(self, &location, log_owner_name(self->names, site.owner), "", 0);
        write_message(self, PROFILE_LOCATION, &location);
        put_number(&sample, SAMPLE_LOCATION, number);
    }
    for (size_t measure = 0; measure < SITE_MEASURES; measure++) {
        put_number(&sample, SAMPLE_VALUE, amounts->of[measure].blocks);
        put_number(&sample, SAMPLE_VALUE, amounts->of[measure].bytes);
    }
    write_message(self, PROFILE_SAMPLE, &sample);
}

void pprof_write(FILE *stream, log_names *names, const site_amounts *amounts)
{
    profile self = {.stream = stream, .names = names};
    write_string(&self, "");
    write_sample_types(&self);
    write_mappings(&self);
    for (uint32_t site = 1; site <= names->catalog->sites.count; site++)
        write_sample(&self, site, &amounts[site]);
    for (uint32_t place = 0; place < names->places.count; place++)
        write_place(&self, place);
}
