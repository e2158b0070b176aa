/* What a running program can ask about its blocks must agree with the model. */
#include "dropin/snapshots.h"

#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "malloc/leaks/lsan.h"

#include <stdlib.h>
#include <string.h>

static void check_live_blocks(void)
{
    static const char heading[] = "coalmine: live-blocks of ";
    size_t refusals = kernel_refusals();
    bool listed = cm_malloc_report_live();
    const char *text = process_take_output();
    if (kernel_refusals() != refusals)
        return;
    fuzz_require("live-blocks", listed && strncmp(text, heading, strlen(heading)) == 0,
                 "the live blocks are listed");
    fuzz_expect_number("live-blocks", dropin.live_bytes, strtoul(text + strlen(heading), NULL, 10));
}

static void check_leaks_so_far(void)
{
    size_t held = 0;
    for (unsigned slot = 0; slot < FUZZ_SLOTS; slot++)
        held += dropin_live_block(slot) != NULL ? dropin_live_block(slot)->size : 0;
    size_t refusals = kernel_refusals();
    int found = cm_dropin_lsan_do_recoverable_leak_check();
    process_take_output();
    /* With all bytes held, an empty block may still have been lost. */
    if (kernel_refusals() == refusals && (held < dropin.live_bytes || !CM_OPTIONS->leaks))
        fuzz_expect_number("leaks", CM_OPTIONS->leaks, (size_t)found);
}

void dropin_check_snapshots(void)
{
    if (dropin.step % 2 == 0 && CM_OPTIONS->format == CM_REPORT_TEXT)
        check_live_blocks();
    else
        check_leaks_so_far();
}
