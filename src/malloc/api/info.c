/* glibc's tuning and statistics calls. */
#include "malloc/api/info.h"

#include "malloc/inspect/totals.h"

#include <errno.h>
#include <limits.h>

CM_EXPORT int CM_ENTRY(mallopt)(int parameter, int value)
{
    /* They tune glibc's bins and thresholds. Programs expect success, and lose nothing. */
    (void)parameter;
    (void)value;
    return 1;
}

static cm_mallinfo2 in_glibc_terms(void)
{
    cm_totals totals = cm_count_totals();
    size_t used = totals.program_bytes;
    size_t arena =
        totals.published.region_bytes + totals.published.mapped_bytes - totals.large_bytes;
    arena = arena > used ? arena : used; /* Threads may be at work while they are counted. */
    return (cm_mallinfo2){.arena = arena,
                          .hblks = totals.large_blocks,
                          .hblkhd = totals.large_bytes,
                          .uordblks = used,
                          .fordblks = arena - used};
}

CM_EXPORT cm_mallinfo2 CM_ENTRY(mallinfo2)(void)
{
    return in_glibc_terms();
}

static int saturated(size_t value)
{
    return value < INT_MAX ? (int)value : INT_MAX;
}

static cm_mallinfo in_old_glibc_terms(void)
{
    cm_mallinfo2 info = in_glibc_terms();
    return (cm_mallinfo){.arena = saturated(info.arena),
                         .hblks = saturated(info.hblks),
                         .hblkhd = saturated(info.hblkhd),
                         .uordblks = saturated(info.uordblks),
                         .fordblks = saturated(info.fordblks)};
}

CM_EXPORT cm_mallinfo CM_ENTRY(mallinfo)(void)
{
    return in_old_glibc_terms();
}

CM_EXPORT void CM_ENTRY(malloc_stats)(void)
{
    cm_mallinfo2 info = in_glibc_terms();
    (void)fprintf(stderr,
                  "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
                  info.arena + info.hblkhd, info.uordblks + info.hblkhd);
}

CM_EXPORT int CM_ENTRY(malloc_info)(int options, FILE *stream)
{
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }
    cm_mallinfo2 info = in_glibc_terms();
    int written = fprintf(stream,
                          "<malloc version=\"1\">\n"
                          "<total type=\"rest\" count=\"0\" size=\"%zu\"/>\n"
                          "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
                          "<system type=\"current\" size=\"%zu\"/>\n"
                          "</malloc>\n",
                          info.fordblks, info.hblks, info.hblkhd, info.arena);
    return written < 0 ? -1 : 0;
}

#ifndef CM_PREFIXED
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): glibc's names. */
CM_EXPORT int __libc_mallopt(int parameter, int value)
{
    return mallopt(parameter, value);
}

CM_EXPORT cm_mallinfo __libc_mallinfo(void)
{
    return in_old_glibc_terms();
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#endif
