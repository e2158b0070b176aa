#include "cli/replay/sites.h"

#include <string.h>

static void add(cm_amount *sum, cm_amount amount)
{
    sum->blocks += amount.blocks;
    sum->bytes += amount.bytes;
}

site_amounts *sites_add_up(const cm_ledger *ledger)
{
    site_amounts *amounts = cm_array_zeroed(ledger->catalog.sites.count + 1, sizeof *amounts);
    uint32_t largest = cm_ledger_largest_process(ledger);
    for (size_t i = 0; i < ledger->processes.count; i++) {
        const cm_process *process = &ledger->processes.items[i];
        for (size_t j = 0; j < process->shares.all.count && !process->left_out; j++) {
            const cm_share *share = &process->shares.all.items[j];
            cm_amount *sums = amounts[share->site].of;
            add(&sums[SITE_AT_PEAK], i == largest ? share->at_peak : (cm_amount){0});
            add(&sums[SITE_AT_EXIT], share->live);
            add(&sums[SITE_ALLOCATED], share->allocated);
        }
    }
    return amounts;
}

static int heavier_first(const void *first, const void *second)
{
    const ranked_site *a = first;
    const ranked_site *b = second;
    if (a->weight != b->weight)
        return a->weight > b->weight ? -1 : 1;
    return (a->heaviest > b->heaviest) - (a->heaviest < b->heaviest);
}

static int by_title(const void *first, const void *second)
{
    int order = strcmp(((const ranked_site *)first)->title, ((const ranked_site *)second)->title);
    return order != 0 ? order : heavier_first(first, second);
}

site_ranking sites_rank(log_names *names, const site_amounts *amounts, site_measure measure)
{
    site_ranking ranking = {0};
    for (uint32_t site = 1; site <= names->catalog->sites.count; site++) {
        cm_amount amount = amounts[site].of[measure];
        uint64_t weight = measure == SITE_ALLOCATED ? amount.blocks : amount.bytes;
        if (amount.blocks > 0)
            CM_PUSH(ranking,
                    (ranked_site){log_site_title(names, site), amount, weight, 1, site, weight});
    }
    if (ranking.count == 0)
        return ranking;
    qsort(ranking.items, ranking.count, sizeof(ranked_site), by_title);
    ranked_site *last = ranking.items;
    for (const ranked_site *next = last + 1; next < ranking.items + ranking.count; next++) {
        if (strcmp(next->title, last->title) != 0) {
            *++last = *next;
            continue;
        }
        add(&last->amount, next->amount);
        last->weight += next->weight;
        last->merged++;
    }
    ranking.count = (size_t)(last + 1 - ranking.items);
    qsort(ranking.items, ranking.count, sizeof(ranked_site), heavier_first);
    return ranking;
}
