/* Lists leaks by the stack that allocated them, the most bytes first. */
#include "report/report.h"

#include "malloc/leaks/search.h"
#include "report/printer.h"

#include <stdio.h>
#include <unistd.h>

enum { LISTED_GROUPS = 100 };

/* A group is a cm_extent too: `size` is its bytes, and `begin` counts its blocks. */
static size_t blocks_in(const cm_extent *group)
{
    return group->begin;
}

static bool is_of_earlier_origin(const cm_extent *a, const cm_extent *b)
{
    return a->tag != b->tag ? a->tag < b->tag : a->stack < b->stack;
}

static bool matters_more(const cm_extent *a, const cm_extent *b)
{
    return a->tag != b->tag ? a->tag < b->tag : a->size > b->size;
}

/* Turns blocks into groups, and returns the sum of all. */
static cm_extent group_by_origin(cm_extent_list *list)
{
    cm_extents_sort(list, is_of_earlier_origin);
    cm_extent total = {.begin = list->count};
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        cm_extent block = list->extents[i];
        if (count == 0 || is_of_earlier_origin(&list->extents[count - 1], &block))
            list->extents[count++] = (cm_extent){.stack = block.stack, .tag = block.tag};
        list->extents[count - 1].begin++;
        list->extents[count - 1].size += block.size;
        total.size += block.size;
    }
    list->count = count;
    cm_extents_sort(list, matters_more);
    return total;
}

static void print_amount(cm_text *text, const cm_extent *group)
{
    cm_text_count(text, group->size, "byte");
    cm_text_add(text, " in ");
    cm_text_count(text, blocks_in(group), "block");
}

static void print_text(cm_printer *printer, const cm_extent_list *groups, const cm_extent *total)
{
    cm_text *text = &printer->text;
    cm_print_heading(printer, "memory-leak", CM_STYLE_ALARM);
    cm_text_add(text, " of ");
    print_amount(text, total);
    cm_text_add(text, "\n  Nothing pointed at them when ");
    cm_print_process(printer);
    cm_text_add(text, " exited.\n");
    for (size_t i = 0; i < groups->count && i < LISTED_GROUPS; i++) {
        const cm_extent *group = &groups->extents[i];
        const uintptr_t *frames = NULL;
        size_t count = cm_stack_frames(group->stack, &frames);
        cm_text_add(text, "\n  ");
        print_amount(text, group);
        if (group->tag == CM_LEAKED_INDIRECTLY)
            cm_text_add(text, ", held only by other leaks");
        cm_text_add(text, count > 0 ? ", allocated at:\n" : ", with no stack kept\n");
        cm_print_frames(printer, frames, count);
    }
    if (groups->count > LISTED_GROUPS) {
        cm_text_add(text, "\n  Not shown: ");
        cm_text_count(text, groups->count - LISTED_GROUPS, "more stack");
        cm_text_add(text, ". format=json lists all.\n");
    }
}

static void print_json(cm_printer *printer, const cm_extent_list *groups)
{
    for (const cm_extent *group = groups->extents; group < groups->extents + groups->count;
         group++) {
        const uintptr_t *frames = NULL;
        size_t count = cm_stack_frames(group->stack, &frames);
        cm_print_heading(printer, "memory-leak", CM_STYLE_ALARM);
        cm_text_unsigned(cm_print_key(printer, "bytes"), group->size);
        cm_text_unsigned(cm_print_key(printer, "blocks"), blocks_in(group));
        cm_text_add(cm_print_key(printer, "indirect"), group->tag == CM_LEAKED ? "false" : "true");
        cm_print_key(printer, "allocated_stack");
        cm_print_frames(printer, frames, count);
        cm_text_add(&printer->text, "}\n");
    }
}

void cm_report_leaks(const cm_options *options)
{
    cm_extent_list leaks = {0};
    bool searched = cm_find_leaks(&leaks, getpid() != options->first_process);
    bool clean = searched && leaks.count == 0;
    if (!searched)
        cm_report_notice(options, "the leak search failed: it needs /proc and some spare memory");

    /* `coalmine run` wants to hear of a clean search too, but no log is made for one. */
    cm_options unlogged = *options;
    unlogged.log_path[0] = '\0';
    cm_printer printer;
    cm_printer_open(&printer, clean ? &unlogged : options,
                    clean ? CM_EVENT_OF_NO_LEAKS : CM_EVENT_OF_LEAKS);
    /* A changed status would stop a script or a compiler driver at its first leaky step. */
    bool supervised = printer.supervisor >= 0;
    if (searched && !clean) {
        cm_extent total = group_by_origin(&leaks);
        if (printer.json)
            print_json(&printer, &leaks);
        else
            print_text(&printer, &leaks, &total);
    }
    cm_printer_close(&printer);
    cm_extents_release(&leaks);
    if (!clean && !supervised) {
        fflush(NULL);
        _exit(CM_EXIT_LEAKS);
    }
}
