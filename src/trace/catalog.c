#include "trace/catalog.h"

#include <stdio.h>
#include <string.h>

static uint32_t number_of(const cm_table *numbers, uint64_t id)
{
    uint32_t number = cm_table_get(numbers, id);
    return number != CM_ABSENT ? number : 0;
}

static void define_module(cm_catalog *catalog, const cm_trace_event *event)
{
    size_t id_length = strcspn(event->text, " \t");
    const char *path = event->text + id_length + strspn(event->text + id_length, " \t");
    CM_PUSH(catalog->modules,
            (cm_trace_module){
                cm_text_copy(path, strlen(path)),
                cm_text_copy(event->text, *event->text == '-' ? 0 : id_length),
                *event->text == '-' && id_length > 1 ? strtoull(event->text + 1, NULL, 16) : 0});
    cm_table_put(&catalog->module_numbers, event->id, (uint32_t)catalog->modules.count);
}

static void define_stack(cm_catalog *catalog, const cm_trace_event *event)
{
    for (size_t i = 0; i < event->size; i++)
        CM_PUSH(catalog->frames,
                (cm_trace_frame){number_of(&catalog->module_numbers, event->frames[i].module),
                                 event->frames[i].offset});
    CM_PUSH(catalog->stack_ends, catalog->frames.count);
    cm_table_put(&catalog->stack_numbers, event->id, (uint32_t)catalog->stack_ends.count);
}

static const char between_names[] = " or ";

static bool is_among(const char *names, const char *name)
{
    for (const char *end; (end = strstr(names, between_names)) != NULL;
         names = end + strlen(between_names))
        if ((size_t)(end - names) == strlen(name) && strncmp(names, name, strlen(name)) == 0)
            return true;
    return strcmp(names, name) == 0;
}

/* A new task often gets a deleted one's handle, and must not take the blame for its blocks. */
static char *with_another_name(char *names, const char *name)
{
    enum { LONGEST = 200 };
    if (strcmp(names, name) == 0 || is_among(names, name) || is_among(names, "others"))
        return names;
    char joined[LONGEST + sizeof " or others"];
    bool fits = strlen(names) + strlen(between_names) + strlen(name) <= LONGEST;
    int length = snprintf(joined, sizeof joined, "%.*s%s%s", LONGEST, names, between_names,
                          fits ? name : "others");
    free(names);
    return cm_text_copy(joined, (size_t)length);
}

static void name_owner(cm_catalog *catalog, const cm_trace_event *event)
{
    uint32_t index = cm_table_get(&catalog->owner_name_indices, event->owner);
    if (index == CM_ABSENT) {
        index = (uint32_t)catalog->owner_names.count;
        CM_PUSH(catalog->owner_names, cm_text_copy(event->text, strlen(event->text)));
        cm_table_put(&catalog->owner_name_indices, event->owner, index);
    }
    char **names = &catalog->owner_names.items[index];
    *names = with_another_name(*names, event->text);
}

void cm_catalog_define(cm_catalog *catalog, const cm_trace_event *event)
{
    if (event->kind == CM_TRACE_MODULE)
        define_module(catalog, event);
    else if (event->kind == CM_TRACE_STACK)
        define_stack(catalog, event);
    else
        name_owner(catalog, event);
}

uint32_t cm_catalog_site_of(cm_catalog *catalog, const cm_trace_event *event, bool has_owners)
{
    cm_site site = {event->id != 0 ? number_of(&catalog->stack_numbers, event->id) : 0,
                    event->owner};
    if (site.stack == 0 && site.owner == 0 && !has_owners)
        return 0;
    /* Two sites may have one key. The later one takes the next. */
    for (uint64_t key = site.owner ^ cm_scatter(site.stack) << 24;; key++) {
        uint32_t number = number_of(&catalog->site_numbers, key);
        if (number == 0) {
            CM_PUSH(catalog->sites, site);
            number = (uint32_t)catalog->sites.count;
            cm_table_put(&catalog->site_numbers, key, number);
        }
        cm_site known = cm_catalog_site(catalog, number);
        if (known.stack == site.stack && known.owner == site.owner)
            return number;
    }
}

cm_site cm_catalog_site(const cm_catalog *catalog, uint32_t site)
{
    return site != 0 ? catalog->sites.items[site - 1] : (cm_site){0};
}

size_t cm_catalog_frames(const cm_catalog *catalog, uint32_t stack, const cm_trace_frame **frames)
{
    size_t begin = stack > 1 ? catalog->stack_ends.items[stack - 2] : 0;
    size_t count = stack > 0 ? catalog->stack_ends.items[stack - 1] - begin : 0;
    *frames = count > 0 ? &catalog->frames.items[begin] : NULL;
    return count;
}

const cm_trace_module *cm_catalog_module(const cm_catalog *catalog, uint32_t module)
{
    return module != 0 ? &catalog->modules.items[module - 1] : NULL;
}

const char *cm_catalog_owner_name(const cm_catalog *catalog, uint64_t owner)
{
    uint32_t index = cm_table_get(&catalog->owner_name_indices, owner);
    return index != CM_ABSENT ? catalog->owner_names.items[index] : NULL;
}

void cm_catalog_release(cm_catalog *catalog)
{
    for (size_t i = 0; i < catalog->modules.count; i++) {
        free(catalog->modules.items[i].path);
        free(catalog->modules.items[i].build_id);
    }
    for (size_t i = 0; i < catalog->owner_names.count; i++)
        free(catalog->owner_names.items[i]);
    CM_CLEAR(catalog->modules);
    CM_CLEAR(catalog->frames);
    CM_CLEAR(catalog->stack_ends);
    CM_CLEAR(catalog->sites);
    CM_CLEAR(catalog->owner_names);
    cm_table_clear(&catalog->module_numbers);
    cm_table_clear(&catalog->stack_numbers);
    cm_table_clear(&catalog->site_numbers);
    cm_table_clear(&catalog->owner_name_indices);
}
