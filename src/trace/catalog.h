/* What a log defines once and then refers to: modules, stacks and the names of owners. A site is
 * a stack and an owner that occur together. Numbers count from 1, and 0 means none.
 * Start from {0}. */
#ifndef COALMINE_TRACE_CATALOG_H
#define COALMINE_TRACE_CATALOG_H

#include "trace/array.h"
#include "trace/event.h"
#include "trace/table.h"

typedef struct cm_trace_module {
    char *path;
    char *build_id;  /* Hexadecimal; empty if it has none. */
    uint64_t digest; /* Stands in for a missing build id; or 0. */
} cm_trace_module;

typedef struct cm_site {
    uint32_t stack;
    uint64_t owner;
} cm_site;

typedef struct cm_catalog {
    CM_ARRAY(cm_trace_module) modules;
    CM_ARRAY(cm_trace_frame) frames;
    CM_ARRAY(size_t) stack_ends; /* In `frames`. */
    CM_ARRAY(cm_site) sites;
    CM_ARRAY(char *) owner_names;

    /* A log's own IDs may be sparse, and start again where logs are joined. */
    cm_table module_numbers;
    cm_table stack_numbers;
    cm_table site_numbers;
    cm_table owner_name_indices;
} cm_catalog;

/* Takes a MODULE, STACK or OWNER event. */
void cm_catalog_define(cm_catalog *catalog, const cm_trace_event *event);

/* The site of an allocation; 0 if it has neither an owner nor a stack that was defined. In a heap
 * that `has_owners`, having none is a site too, so that the sites add up to the totals. */
uint32_t cm_catalog_site_of(cm_catalog *catalog, const cm_trace_event *event, bool has_owners);

cm_site cm_catalog_site(const cm_catalog *catalog, uint32_t site);
size_t cm_catalog_frames(const cm_catalog *catalog, uint32_t stack, const cm_trace_frame **frames);

/* These two return NULL if there is none. */
const cm_trace_module *cm_catalog_module(const cm_catalog *catalog, uint32_t module);
const char *cm_catalog_owner_name(const cm_catalog *catalog, uint64_t owner);

void cm_catalog_release(cm_catalog *catalog);

#endif
