#include "cli/common/message.h"
#include "cli/common/parse.h"
#include "cli/common/quote.h"
#include "cli/replay/summary.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_PROCESSES_LISTED = 20 };

typedef struct short_text {
    char text[CM_LEDGER_NAME_SIZE];
} short_text;

static short_text grouped(uint64_t number)
{
    char digits[sizeof(short_text)];
    short_text result = {""};
    size_t length = 0;
    for (int count = snprintf(digits, sizeof digits, "%" PRIu64, number), i = 0; i < count; i++) {
        if (i > 0 && (count - i) % 3 == 0)
            result.text[length++] = ',';
        result.text[length++] = digits[i];
    }
    return result;
}

static short_text printable(const char name[CM_LEDGER_NAME_SIZE])
{
    short_text result;
    memcpy(result.text, name, sizeof result.text);
    make_printable(result.text);
    return result;
}

static short_text block_name(const cm_ledger *ledger, uint64_t address)
{
    short_text result;
    snprintf(result.text, sizeof result.text, ledger->unplaced ? "ID %" PRIu64 : "%#" PRIx64,
             address - ledger->unplaced);
    return result;
}

static void print_row(const char *label, uint64_t number)
{
    printf("  %-18s%16s\n", label, grouped(number).text);
}

static void print_bytes_row(const char *label, uint64_t bytes)
{
    printf("  %-18s%16s byte%s\n", label, grouped(bytes).text, cli_plural(bytes));
}

static void print_peak(const replay_summary *summary)
{
    const cm_process *process = summary->sized;
    print_bytes_row("peak live", summary->totals.peak_live_bytes);
    if (process->peak_event == 0 || process->snapshot)
        return;
    printf("  %-18s%16s, line %" PRIu64, "reached at event", grouped(process->peak_event).text,
           process->peak_line);
    if (summary->ledger.processes.count > 1)
        printf(", in process %" PRIu32, process->id);
    putchar('\n');
}

static void print_totals(const replay_summary *summary)
{
    const cm_totals *totals = &summary->totals;
    putchar('\n');
    print_row("allocations", totals->allocations);
    print_row("frees", totals->frees);
    if (totals->failed_requests > 0)
        print_row("failed requests", totals->failed_requests);
    print_bytes_row("allocated in all", totals->bytes_allocated);
    print_peak(summary);
    if (totals->growth_steps > 0)
        print_bytes_row("peak heap, logged", totals->peak_heap_bytes);
    printf("  %-18s%16s byte%s in %s block%s\n", "live at exit", grouped(totals->live_bytes).text,
           cli_plural(totals->live_bytes), grouped(totals->live_blocks).text,
           cli_plural(totals->live_blocks));
    print_row("misuse", totals->misuse);
}

static void print_remainder(uint64_t total, uint64_t listed)
{
    if (total > listed)
        printf("  and %s more\n", grouped(total - listed).text);
}

static void print_misuse(const replay_summary *summary)
{
    const cm_ledger *ledger = &summary->ledger;
    bool frees_unknown_blocks = false;
    puts("\nMisuse");
    for (const cm_misuse *misuse = ledger->misuse; misuse < ledger->misuse + ledger->misuse_count;
         misuse++) {
        printf("  line %" PRIu64 ": %s, %s", misuse->line, printable(misuse->kind).text,
               block_name(ledger, misuse->address).text);
        if (misuse->earlier_line != 0)
            printf(", first at line %" PRIu64, misuse->earlier_line);
        if (misuse->block != 0)
            printf(", offset %" PRId64 " in a block of %s byte%s",
                   (int64_t)(misuse->address - misuse->block), grouped(misuse->size).text,
                   cli_plural(misuse->size));
        if (misuse->owner != 0)
            printf(", owner %s", log_owner_name(summary->names, misuse->owner));
        putchar('\n');
        frees_unknown_blocks |= strcmp(misuse->kind, "invalid-free") == 0;
    }
    print_remainder(summary->totals.misuse, ledger->misuse_count);
    if (frees_unknown_blocks && strstr(summary->info.format, "trace") != NULL)
        printf("  A block that %s did not see allocated looks like an invalid free too.\n",
               summary->info.format);
}

static void print_leaks(const replay_summary *summary)
{
    const cm_ledger *ledger = &summary->ledger;
    puts("\nLive at exit, largest first");
    for (size_t i = 0; i < ledger->leak_count; i++) {
        printf("  line %" PRIu64 ": %s byte%s, %s", ledger->leaks[i].line,
               grouped(ledger->leaks[i].size).text, cli_plural(ledger->leaks[i].size),
               block_name(ledger, ledger->leaks[i].address).text);
        if (ledger->leaks[i].site != 0)
            printf(", %s", log_site_title(summary->names, ledger->leaks[i].site));
        putchar('\n');
    }
    print_remainder(summary->totals.live_blocks, ledger->leak_count);
}

/* Those of its heaviest stack. */
static void print_callers(log_names *names, const ranked_site *site)
{
    enum { MOST_CALLERS = 3, INDENT = 31 };
    const log_call *calls;
    size_t count = log_site_calls(names, site->heaviest, &calls);
    size_t first = 0;
    while (first < count && strcmp(calls[first++].text, site->title) != 0)
        continue;
    for (size_t i = first;
         i < count && i < first + MOST_CALLERS && strcmp(calls[i - 1].function, "main") != 0; i++) {
        printf("%*s  from %s", INDENT, "", calls[i].text);
        if (i == first && site->merged > 1 && site->weight > 0)
            printf(" (%d%% by this stack, of %zu)",
                   (int)(100 * (double)site->heaviest_weight / (double)site->weight), site->merged);
        putchar('\n');
    }
}

static void print_sites(const replay_summary *summary, site_measure measure)
{
    static const char *const headings[] = {[SITE_AT_PEAK] = "Holding most at the peak",
                                           [SITE_AT_EXIT] = "Holding most at exit",
                                           [SITE_ALLOCATED] = "Allocating most often"};
    const site_ranking *sites = &summary->sites[measure];
    if (sites->count == 0 || (summary->sized->snapshot && measure != SITE_AT_EXIT))
        return;
    printf("\n%s\n%16s%13s\n", summary->sized->snapshot ? "Holding most" : headings[measure],
           "bytes", "blocks");
    for (size_t i = 0; i < sites->count && i < summary->most_sites; i++) {
        const ranked_site *site = &sites->items[i];
        printf("%16s%13s  %s\n", grouped(site->amount.bytes).text,
               grouped(site->amount.blocks).text, site->title);
        print_callers(summary->names, site);
    }
    print_remainder(sites->count, summary->most_sites);
}

static void print_processes(const cm_ledger *ledger)
{
    printf("\n%-28s%14s%16s%16s\n", "Process", "allocations", "peak live", "live at exit");
    for (size_t i = 0; i < ledger->processes.count && i < MOST_PROCESSES_LISTED; i++) {
        const cm_process *process = &ledger->processes.items[i];
        printf("  %-8" PRIu32 "%-5s%-13.13s%14s%16s%16s\n", process->id,
               process->forked ? "fork" : "",
               process->snapshot ? "snapshot" : printable(process->name).text,
               grouped(process->totals.allocations).text,
               grouped(process->totals.peak_live_bytes).text,
               grouped(process->totals.live_bytes).text);
    }
    print_remainder(ledger->processes.count, MOST_PROCESSES_LISTED);
}

static void print_sizing(const replay_summary *summary)
{
    uint64_t peak = summary->sized->totals.peak_live_bytes;
    putchar('\n');
    if (summary->ledger.processes.count > 1)
        printf("For process %" PRIu32 ", whose peak is highest:\n", summary->sized->id);
    printf("%-20s%16s%10s%16s\n", "Fit policy", "heap needed", "/ peak", "fragmentation");
    for (size_t i = 0; i < FIT_COUNT; i++) {
        cm_footprint footprint = summary->footprints[i];
        printf("  %-18s%16s%10.2f%15.1f%%\n", cli_fit_name(footprint.fit),
               grouped(footprint.heap_bytes).text,
               (double)footprint.heap_bytes / (double)(peak > 0 ? peak : 1),
               cm_footprint_fragmentation(footprint));
    }
    printf("\nSmallest buffer for cm_heap_init, with %s fit: ", cli_fit_name(summary->buffer_fit));
    if (summary->smallest_buffer != 0)
        printf("%s bytes\n", grouped(summary->smallest_buffer).text);
    else
        puts("none; it needs several regions");
    cm_trace_geometry geometry = summary->sized->geometry;
    if (geometry.granule != 0)
        printf("  for %s: %" PRIu32 "-bit, granules of %" PRIu32
               " bytes, %s owners, a quarantine of %" PRIu32 "\n",
               summary->target != NULL ? summary->target : "the log's heap",
               geometry.segment_granules, geometry.granule,
               geometry.front > CM_HEADER_SIZE ? "with" : "no", geometry.quarantine);
    else
        puts("  for this machine; --target names another");
}

void summary_print_text(const replay_summary *summary)
{
    const cm_trace_info *info = &summary->info;
    printf("%s: %s log%s%s\n", summary->name, info->format, *info->title ? " of " : "",
           info->title);
    if (*info->cut)
        printf("The log is cut short: %s.\nThe figures cover only what it has.\n", info->cut);
    if (info->damaged_lines > 0)
        printf("Skipped %s damaged line%s, from line %" PRIu64
               ". The totals may be off, and misuse false.\n",
               grouped(info->damaged_lines).text, cli_plural(info->damaged_lines),
               info->first_damaged_line);
    if (*info->note)
        printf("Note: %s.\n", info->note);
    print_totals(summary);
    if (summary->totals.misuse > 0)
        print_misuse(summary);
    for (site_measure measure = 0; measure < SITE_MEASURES; measure++)
        print_sites(summary, measure);
    if (summary->totals.live_blocks > 0)
        print_leaks(summary);
    if (summary->ledger.processes.count > 1)
        print_processes(&summary->ledger);
    if (summary->totals.allocations > 0)
        print_sizing(summary);
}
