#include "trace/shares.h"

static cm_share *settled(const cm_shares *shares, cm_share *share)
{
    if (share->peaks != shares->peaks) {
        share->peaks = shares->peaks;
        share->at_peak = share->live;
    }
    return share;
}

static cm_share *share_of(cm_shares *shares, uint32_t site)
{
    uint32_t index = cm_table_get(&shares->indices, site);
    if (index == CM_ABSENT) {
        index = (uint32_t)shares->all.count;
        CM_PUSH(shares->all, (cm_share){.site = site});
        cm_table_put(&shares->indices, site, index);
    }
    return settled(shares, &shares->all.items[index]);
}

void cm_shares_add(cm_shares *shares, uint32_t site, uint64_t size)
{
    if (site == 0)
        return;
    cm_share *share = share_of(shares, site);
    share->allocated.blocks++;
    share->allocated.bytes += size;
    share->live.blocks++;
    share->live.bytes += size;
}

void cm_shares_remove(cm_shares *shares, uint32_t site, uint64_t size)
{
    if (site == 0)
        return;
    cm_share *share = share_of(shares, site);
    share->live.blocks--;
    share->live.bytes -= size;
}

void cm_shares_settle(cm_shares *shares)
{
    for (size_t i = 0; i < shares->all.count; i++)
        settled(shares, &shares->all.items[i]);
}

void cm_shares_release(cm_shares *shares)
{
    CM_CLEAR(shares->all);
    cm_table_clear(&shares->indices);
}
