#include "malloc/leaks/listing.h"

#include "malloc/leaks/search.h"
#include "report/kinds.h"

enum { LISTED_GROUPS = 100 };

static size_t blocks_in(const cm_extent *group)
{
    return group->begin;
}

static bool has_earlier_stack(const cm_extent *a, const cm_extent *b)
{
    return a->tag != b->tag ? a->tag < b->tag : a->stack < b->stack;
}

static bool has_earlier_site(const cm_extent *a, const cm_extent *b)
{
    return a->tag != b->tag ? a->tag < b->tag
                            : cm_stack_of(a->stack).site < cm_stack_of(b->stack).site;
}

static bool matters_more(const cm_extent *a, const cm_extent *b)
{
    return a->tag != b->tag ? a->tag < b->tag : a->size > b->size;
}

/* Joins the groups of which neither precedes the other. */
static void join(cm_extent_list *list, bool (*precedes)(const cm_extent *, const cm_extent *))
{
    cm_extents_sort(list, precedes);
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        cm_extent group = list->extents[i];
        if (count == 0 || precedes(&list->extents[count - 1], &group)) {
            list->extents[count++] = group;
            continue;
        }
        cm_extent *joined = &list->extents[count - 1];
        joined->begin += blocks_in(&group);
        joined->size += group.size;
        if (joined->stack != group.stack) /* It is no longer one thread's. */
            joined->stack = cm_stack_of(group.stack).site;
    }
    list->count = count;
}

void cm_group_blocks(cm_extent_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        list->extents[i].begin = 1;
    join(list, has_earlier_stack); /* Quick, and leaves few sites to look up. */
    join(list, has_earlier_site);
    cm_extents_sort(list, matters_more);
}

void cm_sort_by_site(cm_extent_list *groups)
{
    cm_extents_sort(groups, has_earlier_site);
}

static size_t earlier_bytes(const cm_extent_list *earlier, const cm_extent *group)
{
    for (size_t low = 0, high = earlier->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (has_earlier_site(&earlier->extents[middle], group))
            low = middle + 1;
        else if (has_earlier_site(group, &earlier->extents[middle]))
            high = middle;
        else
            return earlier->extents[middle].size;
    }
    return 0;
}

static void write_change(cm_text *text, size_t before, size_t now)
{
    if (now == before)
        return;
    cm_text_add(text, ", ");
    cm_text_count(text, now > before ? now - before : before - now, "byte");
    cm_text_add(text, now > before ? " more" : " less");
    cm_text_add(text, " than last time");
}

void cm_write_amount(cm_text *text, const cm_extent *group)
{
    cm_text_count(text, group->size, "byte");
    cm_text_add(text, " in ");
    cm_text_count(text, blocks_in(group), "block");
}

static const char *kind_of(cm_listing listing)
{
    return listing == CM_LIVE_BLOCKS ? "live-blocks" : cm_misuse_name(CM_MISUSE_LEAK);
}

static void print_opening(cm_printer *printer, cm_listing listing, const cm_extent_list *groups)
{
    cm_text *text = &printer->text;
    cm_extent total = {0};
    for (size_t i = 0; i < groups->count; i++) {
        total.begin += blocks_in(&groups->extents[i]);
        total.size += groups->extents[i].size;
    }
    bool live = listing == CM_LIVE_BLOCKS;
    cm_print_heading(printer, kind_of(listing), live ? CM_STYLE_STRONG : CM_STYLE_ALARM);
    cm_text_add(text, " of ");
    cm_write_amount(text, &total);
    cm_text_add(text, live ? "\n  They were in use when " : "\n  Nothing pointed at them when ");
    cm_print_process(printer);
    cm_text_add(text, listing == CM_LEAKS_AT_EXIT ? " exited.\n" : " was asked.\n");
    cm_print_time(printer);
}

static void print_text(cm_printer *printer, cm_listing listing, const cm_extent_list *groups,
                       const cm_extent_list *earlier)
{
    cm_text *text = &printer->text;
    print_opening(printer, listing, groups);
    for (size_t i = 0; i < groups->count && i < LISTED_GROUPS; i++) {
        const cm_extent *group = &groups->extents[i];
        cm_stack stack = cm_stack_of(group->stack);
        cm_text_add(text, "\n  ");
        cm_write_amount(text, group);
        if (earlier != NULL)
            write_change(text, earlier_bytes(earlier, group), group->size);
        if (group->tag == CM_LEAKED_INDIRECTLY)
            cm_text_add(text, ", held only by other leaks");
        cm_text_add(text, stack.site != 0 ? ", allocated at:\n" : ", with no stack kept\n");
        cm_print_stack(printer, "allocated", &stack);
    }
    if (groups->count > LISTED_GROUPS) {
        cm_text_add(text, "\n  Not shown: ");
        cm_text_count(text, groups->count - LISTED_GROUPS, "more stack");
        cm_text_add(text, ". format=json lists all.\n");
    }
    cm_print_modules(printer);
}

static void print_json(cm_printer *printer, cm_listing listing, const cm_extent *group,
                       const cm_snapshot *snapshot)
{
    cm_stack stack = cm_stack_of(group->stack);
    cm_print_heading(printer, kind_of(listing), CM_STYLE_ALARM);
    cm_text_unsigned(cm_print_key(printer, "bytes"), group->size);
    cm_text_unsigned(cm_print_key(printer, "blocks"), blocks_in(group));
    if (listing != CM_LIVE_BLOCKS)
        cm_text_add(cm_print_key(printer, "indirect"), group->tag == CM_LEAKED ? "false" : "true");
    if (snapshot != NULL)
        cm_text_unsigned(cm_print_key(printer, "snapshot"), snapshot->number);
    if (snapshot != NULL && snapshot->earlier != NULL)
        cm_text_unsigned(cm_print_key(printer, "earlier_bytes"),
                         earlier_bytes(snapshot->earlier, group));
    cm_print_stack(printer, "allocated", &stack);
    cm_text_add(&printer->text, "}\n");
}

void cm_print_groups(cm_printer *printer, cm_listing listing, const cm_extent_list *groups,
                     const cm_snapshot *snapshot)
{
    if (!printer->json)
        print_text(printer, listing, groups, snapshot != NULL ? snapshot->earlier : NULL);
    for (size_t i = 0; printer->json && i < groups->count; i++)
        print_json(printer, listing, &groups->extents[i], snapshot);
}
