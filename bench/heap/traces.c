#include "traces.h"

#include "bench.h"
#include "trace/reader.h"
#include "trace/replay/sizing.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double buffer_limit = 1.25;

typedef struct workload {
    const char *path;
    cm_script script;
    CM_ARRAY(cm_request) requests;
    size_t slots;
    uint64_t peak_live_bytes;
} workload;

static void add_request(const cm_change *change, void *context)
{
    workload *log = context;
    cm_request request;
    if (change->process != 0 || !cm_request_for(change, &request))
        return;
    cm_script_add(change, &log->script);
    CM_PUSH(log->requests, request);
    log->slots = request.slot < log->slots ? log->slots : request.slot + 1;
}

static void read_log(workload *log)
{
    FILE *stream = fopen(log->path, "rb");
    if (stream == NULL)
        give_up(log->path, strerror(errno));
    cm_ledger ledger = {.observe = add_request, .context = log};
    cm_trace_info info;
    cm_trace_source source = {.stream = stream, .sink = cm_ledger_apply, .context = &ledger};
    if (!cm_trace_read(&source, &info))
        give_up(log->path, info.error);
    if (ledger.processes.count != 1 || log->requests.count == 0)
        give_up(log->path, "this needs a log of one process that allocates");
    log->peak_live_bytes = cm_ledger_close(&ledger).peak_live_bytes;
    cm_ledger_release(&ledger);
    fclose(stream);
}

/* A NULL heap stands for the C library's. */
static void *serve(cm_heap *heap, cm_request request, void *block)
{
    size_t size = request.size != 0 ? request.size : 1;
    size_t alignment = (size_t)1 << request.alignment_log2;
    if (request.kind == CM_CHANGE_RESIZED)
        return heap != NULL ? cm_realloc(heap, block, size) : realloc(block, size);
    if (alignment > CM_GRANULE)
        return heap != NULL ? cm_aligned_alloc(heap, alignment, size)
                            : aligned_alloc(alignment, size);
    return heap != NULL ? cm_alloc(heap, size) : malloc(size);
}

static void release(cm_heap *heap, void **block)
{
    if (heap != NULL)
        cm_free(heap, *block);
    else
        free(*block);
    *block = NULL;
}

static double time_an_operation(const workload *log, cm_heap *heap)
{
    void **blocks = buffer_of(log->slots * sizeof *blocks);
    double start = nanoseconds();
    for (size_t i = 0; i < log->requests.count; i++) {
        cm_request request = log->requests.items[i];
        if (request.kind == CM_CHANGE_FREED)
            release(heap, &blocks[request.slot]);
        else if ((blocks[request.slot] = serve(heap, request, blocks[request.slot])) == NULL)
            give_up(log->path, "a request failed");
    }
    double spent = nanoseconds() - start;
    for (size_t slot = 0; slot < log->slots; slot++)
        release(heap, &blocks[slot]);
    free(blocks);
    return spent / (double)log->requests.count;
}

/* Returns the buffer as a multiple of the peak. */
static double measure_trace(const char *path)
{
    workload log = {.path = path};
    read_log(&log);
    uint64_t size =
        cm_smallest_buffer(&log.script, cm_measure_footprint(&log.script, CM_FIT_FIRST));
    if (size == 0 || log.script.error != 0)
        give_up(path, "its buffer cannot be sized");
    void *memory = buffer_of(size);
    double ours[ROUNDS];
    double theirs[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        ours[round] = time_an_operation(&log, cm_heap_init(memory, size, NULL));
        theirs[round] = time_an_operation(&log, NULL);
    }
    double ratio = (double)size / (double)log.peak_live_bytes;
    printf("| %s | %" PRIu64 " | %" PRIu64 " | %.3f | %.0f ns | %.0f ns | %.1f |\n", basename(path),
           log.peak_live_bytes, size, ratio, median(ours), median(theirs),
           median(ours) / median(theirs));
    free(memory);
    CM_CLEAR(log.requests);
    cm_script_release(&log.script);
    return ratio;
}

void measure_traces(char **paths, int count)
{
    puts("\n| Log | Peak live bytes | Smallest buffer | ÷ peak | An operation | On glibc | ÷ glibc "
         "|\n"
         "|---|--:|--:|--:|--:|--:|--:|");
    double logarithms = 0;
    for (int i = 0; i < count; i++)
        logarithms += log(measure_trace(paths[i]));
    double mean = exp(logarithms / count);
    printf("\nBuffer ÷ peak, geometric mean: %.3f; at most %.2f: %s\n", mean, buffer_limit,
           mean <= buffer_limit ? "met" : "MISSED");
}
