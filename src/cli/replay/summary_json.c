#include "cli/common/parse.h"
#include "cli/common/quote.h"
#include "cli/replay/summary.h"

#include <inttypes.h>

static void print_text_member(const char *name, const char *text)
{
    printf("  \"%s\": ", name);
    if (*text != '\0')
        put_json_string(stdout, text);
    else
        fputs("null", stdout);
    puts(",");
}

static void print_totals(const cm_totals *totals, const char *before, const char *after)
{
    const struct {
        const char *name;
        uint64_t value;
    } members[] = {
        {"allocations", totals->allocations},         {"frees", totals->frees},
        {"failed_requests", totals->failed_requests}, {"bytes_allocated", totals->bytes_allocated},
        {"peak_live_bytes", totals->peak_live_bytes}, {"live_blocks_at_exit", totals->live_blocks},
        {"live_bytes_at_exit", totals->live_bytes},   {"growth_steps", totals->growth_steps},
        {"peak_heap_bytes", totals->peak_heap_bytes}, {"misuse_count", totals->misuse},
    };
    for (size_t i = 0; i < sizeof members / sizeof *members; i++)
        printf("%s\"%s\": %" PRIu64 ",%s", before, members[i].name, members[i].value, after);
}

static void open_element(size_t index)
{
    fputs(index == 0 ? "\n    {" : ",\n    {", stdout);
}

/* An address is a string, since many JSON readers keep only 53 bits of a number. */
static void print_place(const cm_ledger *ledger, uint64_t line, uint64_t address)
{
    printf("\"line\": %" PRIu64 ", ", line);
    printf(ledger->unplaced ? "\"id\": %" PRIu64 : "\"address\": \"0x%" PRIx64 "\"",
           address - ledger->unplaced);
}

static void print_owner(log_names *names, uint64_t owner)
{
    if (owner == 0)
        return;
    printf(", \"owner\": \"0x%" PRIx64 "\", \"owner_name\": ", owner);
    put_json_string(stdout, log_owner_name(names, owner));
}

static void print_site(log_names *names, uint32_t site)
{
    if (site == 0)
        return;
    fputs(", \"site\": ", stdout);
    put_json_string(stdout, log_site_title(names, site));
    print_owner(names, cm_catalog_site(names->catalog, site).owner);
}

static void print_stack(log_names *names, uint32_t site)
{
    const log_call *calls;
    size_t count = log_site_calls(names, site, &calls);
    fputs(", \"stack\": [", stdout);
    for (size_t i = 0; i < count; i++) {
        fputs(i > 0 ? ", " : "", stdout);
        put_json_string(stdout, calls[i].text);
    }
    putchar(']');
}

static void print_sites(const replay_summary *summary, site_measure measure)
{
    static const char *const members[] = {[SITE_AT_PEAK] = "sites_at_peak",
                                          [SITE_AT_EXIT] = "sites_at_exit",
                                          [SITE_ALLOCATED] = "sites_by_allocations"};
    printf("  \"%s\": [", members[measure]);
    for (size_t i = 0; i < summary->sites[measure].count && i < summary->most_sites; i++) {
        const ranked_site *site = &summary->sites[measure].items[i];
        open_element(i);
        printf("\"bytes\": %" PRIu64 ", \"blocks\": %" PRIu64, site->amount.bytes,
               site->amount.blocks);
        print_site(summary->names, site->heaviest);
        print_stack(summary->names, site->heaviest);
        putchar('}');
    }
    puts("],");
}

static void print_examples(const cm_ledger *ledger, log_names *names)
{
    fputs("  \"misuse\": [", stdout);
    for (size_t i = 0; i < ledger->misuse_count; i++) {
        open_element(i);
        print_place(ledger, ledger->misuse[i].line, ledger->misuse[i].address);
        if (ledger->misuse[i].earlier_line != 0)
            printf(", \"earlier_line\": %" PRIu64, ledger->misuse[i].earlier_line);
        if (ledger->misuse[i].block != 0)
            printf(", \"block\": \"0x%" PRIx64 "\", \"size\": %" PRIu64, ledger->misuse[i].block,
                   ledger->misuse[i].size);
        print_owner(names, ledger->misuse[i].owner);
        fputs(", \"kind\": ", stdout);
        put_json_string(stdout, ledger->misuse[i].kind);
        putchar('}');
    }
    fputs("],\n  \"largest_live_at_exit\": [", stdout);
    for (size_t i = 0; i < ledger->leak_count; i++) {
        open_element(i);
        print_place(ledger, ledger->leaks[i].line, ledger->leaks[i].address);
        printf(", \"size\": %" PRIu64, ledger->leaks[i].size);
        print_site(names, ledger->leaks[i].site);
        putchar('}');
    }
    puts("],");
}

static void print_processes(const cm_ledger *ledger)
{
    fputs("  \"processes\": [", stdout);
    for (size_t i = 0; i < ledger->processes.count; i++) {
        const cm_process *process = &ledger->processes.items[i];
        open_element(i);
        printf("\"pid\": %" PRIu32 ", \"program\": ", process->id);
        put_json_string(stdout, process->name);
        putchar(',');
        print_totals(&process->totals, " ", "");
        printf(" \"snapshot\": %s,", process->snapshot ? "true" : "false");
        printf(" \"forked\": %s}", process->forked ? "true" : "false");
    }
    puts("],");
}

static void print_sizing(const replay_summary *summary)
{
    fputs("  \"fit_policies\": [", stdout);
    for (size_t i = 0; i < FIT_COUNT; i++) {
        cm_footprint footprint = summary->footprints[i];
        open_element(i);
        printf("\"fit\": \"%s\", \"heap_needed_bytes\": %" PRIu64
               ", \"fragmentation_percent\": %.2f}",
               cli_fit_name(footprint.fit), footprint.heap_bytes,
               cm_footprint_fragmentation(footprint));
    }
    puts("],");
    print_text_member("smallest_buffer_fit", cli_fit_name(summary->buffer_fit));
    if (summary->smallest_buffer != 0)
        printf("  \"smallest_buffer_bytes\": %" PRIu64 "\n", summary->smallest_buffer);
    else
        puts("  \"smallest_buffer_bytes\": null");
}

void summary_print_json(const replay_summary *summary)
{
    puts("{");
    print_text_member("format", summary->info.format);
    print_text_member("title", summary->info.title);
    printf("  \"complete\": %s,\n",
           *summary->info.cut || summary->info.damaged_lines > 0 ? "false" : "true");
    if (*summary->info.cut)
        print_text_member("cut_short", summary->info.cut);
    if (summary->info.damaged_lines > 0)
        printf("  \"damaged_lines\": %" PRIu64 ",\n  \"first_damaged_line\": %" PRIu64 ",\n",
               summary->info.damaged_lines, summary->info.first_damaged_line);
    if (*summary->info.note)
        print_text_member("note", summary->info.note);
    print_totals(&summary->totals, "  ", "\n");
    printf("  \"peak_event\": %" PRIu64 ",\n  \"peak_line\": %" PRIu64
           ",\n  \"peak_process\": %" PRIu32 ",\n",
           summary->sized->peak_event, summary->sized->peak_line, summary->sized->id);
    print_examples(&summary->ledger, summary->names);
    for (site_measure measure = 0; measure < SITE_MEASURES; measure++)
        print_sites(summary, measure);
    print_processes(&summary->ledger);
    print_sizing(summary);
    puts("}");
}
