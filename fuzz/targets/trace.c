/* Target `trace`: the input is an allocation log in any format.
 *
 * A refusal must have a reason. What is read must add up, must fit a heap under every policy,
 * and must read the same with Windows line ends and a byte-order mark, or leniently. What is
 * refused for damage must add up when it is read leniently. */
#include "driver/require.h"
#include "driver/target.h"
#include "trace/export.h"
#include "trace/reader.h"
#include "trace/replay/sizing.h"

#include <string.h>

typedef struct reading {
    bool accepted;
    cm_trace_info info;
    cm_totals totals;
    cm_script script;
    cm_export export;
    uint64_t blocks; /* Counted from the changes, to hold the ledger's totals against. */
} reading;

static void observe(const cm_change *change, void *context)
{
    reading *state = context;
    state->blocks += change->kind == CM_CHANGE_BORN;
    state->blocks -= change->kind == CM_CHANGE_FREED;
    cm_script_add(change, &state->script);
    cm_export_change(change, &state->export);
}

static void check_sizes(cm_script *script, uint64_t peak_live_bytes)
{
    for (int fit = CM_FIT_FIRST; fit <= CM_FIT_WORST; fit++) {
        cm_footprint footprint = cm_measure_footprint(script, (cm_fit)fit);
        REQUIRE(footprint.heap_bytes >= footprint.peak_used_bytes);
        REQUIRE(footprint.peak_used_bytes >= peak_live_bytes);
        uint64_t buffer = cm_smallest_buffer(script, footprint);
        REQUIRE(buffer == 0 || buffer > peak_live_bytes);
    }
}

static void check_shares(const cm_process *process)
{
    uint64_t live = 0;
    uint64_t at_peak = 0;
    for (size_t i = 0; i < process->shares.all.count; i++) {
        live += process->shares.all.items[i].live.bytes;
        at_peak += process->shares.all.items[i].at_peak.bytes;
    }
    REQUIRE(live <= process->totals.live_bytes && at_peak <= process->totals.peak_live_bytes);
    REQUIRE(process->peak_event <= process->events);
}

static reading read_log(const void *text, size_t size, bool lenient, bool with_sizes)
{
    static FILE *nowhere;
    if (nowhere == NULL)
        nowhere = fopen("/dev/null", "w");
    FILE *stream = fmemopen((void *)text, size, "r");
    REQUIRE(stream != NULL && nowhere != NULL);
    reading state = {0};
    cm_ledger ledger = {.observe = observe, .context = &state};
    state.export = (cm_export){nowhere, &ledger};
    state.accepted = cm_trace_read(
        &(cm_trace_source){
            .stream = stream, .sink = cm_ledger_apply, .context = &ledger, .lenient = lenient},
        &state.info);
    fclose(stream);
    state.totals = cm_ledger_close(&ledger);
    for (size_t i = 0; i < ledger.processes.count; i++) {
        check_shares(&ledger.processes.items[i]);
        if (ledger.processes.items[i].left_out)
            state.blocks -= ledger.processes.items[i].totals.live_blocks;
    }
    if (with_sizes && state.accepted && ledger.processes.count > 0) {
        state.script.process = cm_ledger_largest_process(&ledger);
        state.script.geometry = ledger.processes.items[state.script.process].geometry;
        check_sizes(&state.script,
                    ledger.processes.items[state.script.process].totals.peak_live_bytes);
    }
    cm_ledger_release(&ledger);
    cm_script_release(&state.script);
    state.export.ledger = NULL;
    return state;
}

static bool is_plain_text(const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (data[i] != '\n' && (data[i] < ' ' || data[i] > '~'))
            return false;
    }
    return true;
}

static void check_windows_form(const uint8_t *data, size_t size, const reading *plain)
{
    static const uint8_t mark[] = {0xEF, 0xBB, 0xBF};
    uint8_t *text = malloc(sizeof mark + 2 * size);
    REQUIRE(text != NULL);
    memcpy(text, mark, sizeof mark);
    size_t length = sizeof mark;
    for (size_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            text[length++] = '\r';
        text[length++] = data[i];
    }
    reading windows = read_log(text, length, false, false);
    free(text);
    REQUIRE(windows.accepted);
    REQUIRE(memcmp(&windows.totals, &plain->totals, sizeof plain->totals) == 0);
}

static reading read_checked(const uint8_t *data, size_t size, bool lenient)
{
    reading result = read_log(data, size, lenient, !lenient);
    REQUIRE(result.accepted == (result.info.error[0] == '\0'));
    REQUIRE(result.totals.live_blocks == result.blocks);
    REQUIRE(result.totals.live_bytes <= result.totals.bytes_allocated);
    REQUIRE(result.totals.peak_live_bytes <= result.totals.bytes_allocated);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    reading plain = read_checked(data, size, false);
    reading lenient = read_checked(data, size, true);
    REQUIRE(plain.info.error_is_damage == (lenient.info.damaged_lines > 0));
    REQUIRE(!plain.accepted || memcmp(&lenient.totals, &plain.totals, sizeof plain.totals) == 0);
    if (plain.accepted && is_plain_text(data, size))
        check_windows_form(data, size, &plain);
    return 0;
}
