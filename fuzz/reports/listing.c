/* Known blocks are grouped by site and listed, as leaks or as a snapshot. */
#include "malloc/leaks/listing.h"
#include "driver/require.h"
#include "known/choices.h"
#include "known/forecast.h"
#include "malloc/leaks/search.h"
#include "reports/scene.h"

enum { LISTED = 100, MOST_SITES = LISTED + 2, REACHES = 2, THREADS = 2 };

typedef struct group {
    size_t site;
    size_t bytes;
    size_t blocks;
    size_t earlier_bytes;
    cm_reach reach;
    cm_stack_id stack; /* The site's own, once it has blocks of two threads. */
} group;

static group groups[REACHES * MOST_SITES];
static size_t group_count;
static cm_listing listing;
static cm_extent_list blocks;
static cm_extent_list earlier;
static cm_snapshot snapshot;

static void add_group(size_t site, cm_reach reach)
{
    group *made = &groups[group_count++];
    *made = (group){.site = site, .reach = reach, .blocks = 1 + fuzz_pick(3)};
    for (size_t i = 0; i < made->blocks; i++) {
        cm_stack_id stack = site != 0 ? scene_listed_stack(site, 1 + fuzz_pick(THREADS)) : 0;
        made->stack = i == 0 || made->stack == stack ? stack : scene_listed_stack(site, 0);
        size_t size = fuzz_pick(4);
        made->bytes += size;
        cm_extents_add(&blocks, (cm_extent){fuzz_pick(256), size, stack, reach});
    }
    made->earlier_bytes = fuzz_pick(4);
    if (made->earlier_bytes != 0)
        cm_extents_add(&earlier, (cm_extent){1, made->earlier_bytes, made->stack, reach});
}

/* Direct leaks come first, and then the most bytes, and then the oldest site. */
static int compare(const void *first, const void *second)
{
    const group *a = first;
    const group *b = second;
    if (a->reach != b->reach)
        return a->reach < b->reach ? -1 : 1;
    if (a->bytes != b->bytes)
        return a->bytes > b->bytes ? -1 : 1;
    return (int)a->site - (int)b->site;
}

static void foresee_amount(size_t bytes, size_t count)
{
    fuzz_foresee("%zu byte%s in %zu block%s", bytes, bytes == 1 ? "" : "s", count,
                 count == 1 ? "" : "s");
}

static void foresee_paragraph(const group *listed)
{
    size_t now = listed->bytes;
    size_t before = snapshot.earlier != NULL ? listed->earlier_bytes : now;
    size_t change = now > before ? now - before : before - now;
    fuzz_foresee("\n  ");
    foresee_amount(now, listed->blocks);
    if (change != 0)
        fuzz_foresee(", %zu byte%s %s than last time", change, change == 1 ? "" : "s",
                     now > before ? "more" : "less");
    fuzz_foresee("%s, %s\n", listed->reach == CM_LEAKED ? "" : ", held only by other leaks",
                 listed->site != 0 ? "allocated at:" : "with no stack kept");
    cm_stack stack = cm_stack_of(listed->stack);
    wording_foresee_frames(SCENE_ALLOCATED, &stack);
}

static void foresee_text(const char *kind)
{
    group total = {0};
    for (size_t i = 0; i < group_count; i++) {
        total.bytes += groups[i].bytes;
        total.blocks += groups[i].blocks;
    }
    wording_foresee_heading(kind, listing == CM_LIVE_BLOCKS ? "1" : "1;31");
    fuzz_foresee(" of ");
    foresee_amount(total.bytes, total.blocks);
    fuzz_foresee("\n  %s when ",
                 listing == CM_LIVE_BLOCKS ? "They were in use" : "Nothing pointed at them");
    wording_foresee_process();
    fuzz_foresee(" %s.\n  Time: " FUZZ_WORDS "\n",
                 listing == CM_LEAKS_AT_EXIT ? "exited" : "was asked");
    cm_stack passed[SCENE_ROLES] = {{0}};
    for (size_t i = 0; i < group_count && i < LISTED; i++) {
        foresee_paragraph(&groups[i]);
        if (groups[i].site != 0)
            passed[0] = cm_stack_of(groups[i].stack);
    }
    if (group_count > LISTED)
        fuzz_foresee("\n  Not shown: %zu more stack%s. " FUZZ_WORDS "\n", group_count - LISTED,
                     group_count == LISTED + 1 ? "" : "s");
    wording_foresee_modules(passed);
}

static void foresee_object(const char *kind, const group *listed)
{
    wording_foresee_heading(kind, "");
    fuzz_foresee(",\"bytes\":%zu,\"blocks\":%zu", listed->bytes, listed->blocks);
    if (listing != CM_LIVE_BLOCKS)
        fuzz_foresee(",\"indirect\":%s", listed->reach == CM_LEAKED ? "false" : "true");
    else
        fuzz_foresee(",\"snapshot\":%u", snapshot.number);
    if (snapshot.earlier != NULL)
        fuzz_foresee(",\"earlier_bytes\":%zu", listed->earlier_bytes);
    cm_stack stack = cm_stack_of(listed->stack);
    wording_foresee_frames(SCENE_ALLOCATED, &stack);
    fuzz_foresee("}\n");
}

static void print(cm_printer *printer, void *unused)
{
    (void)unused;
    cm_print_groups(printer, listing, &blocks, listing == CM_LIVE_BLOCKS ? &snapshot : NULL);
}

static void list_groups(const void *unused)
{
    (void)unused;
    cm_with_printer(&scene.options, print, NULL);
}

void fuzz_check_listing(void)
{
    scene.out_of_memory = false;
    listing = (cm_listing)fuzz_pick(CM_LIVE_BLOCKS + 1);
    snapshot =
        (cm_snapshot){fuzz_pick(3), listing == CM_LIVE_BLOCKS && fuzz_either() ? &earlier : NULL};
    group_count = 0;
    size_t sites = fuzz_rarely() ? MOST_SITES - fuzz_pick(3) : 1 + fuzz_pick(9);
    bool has_indirect = listing != CM_LIVE_BLOCKS && fuzz_either();
    while (sites-- > 0) {
        cm_reach reach = has_indirect && fuzz_either() ? CM_LEAKED_INDIRECTLY : CM_LEAKED;
        add_group(sites, reach);
        if (reach != CM_LEAKED && fuzz_either())
            add_group(sites, CM_LEAKED);
    }
    qsort(groups, group_count, sizeof *groups, compare);
    cm_group_blocks(&blocks);
    cm_sort_by_site(&earlier);
    REQUIRE(scene_play(list_groups, NULL) == SCENE_RETURNED);

    const char *kind = listing == CM_LIVE_BLOCKS ? "live-blocks" : "memory-leak";
    if (scene.options.format == CM_REPORT_TEXT)
        foresee_text(kind);
    for (size_t i = 0; i < group_count && scene.options.format == CM_REPORT_JSON; i++)
        foresee_object(kind, &groups[i]);
    wording_expect_in(wording_destination());
    cm_extents_release(&blocks);
    cm_extents_release(&earlier);
}
