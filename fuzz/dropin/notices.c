/* A check that is thinned out or cannot run must say so, once, and only then. */
#include "dropin/kernel.h"
#include "dropin/model.h"
#include "dropin/process.h"
#include "dropin/wrap.h"

#include <string.h>

static const char *const words[DROPIN_FOR_A_QUIRK] = {
    [DROPIN_THINNED_OUT] = "too many blocks",        [DROPIN_FOCUS_MISSED] = "site of the focus",
    [DROPIN_YIELDED_TO_LOCKS] = "locked its memory", [DROPIN_NO_LEAKS] = "found nothing",
    [DROPIN_IN_HANDLER] = "a signal handler",        [DROPIN_IDLE_OPTION] = "has no effect under"};

WRAP(void, cm_report_notice, (const cm_options *options, const char *text))
{
    size_t notice = 0;
    while (notice < DROPIN_FOR_A_QUIRK && strstr(text, words[notice]) == NULL)
        notice++;
    if (notice == DROPIN_FOR_A_QUIRK &&
        (dropin.due_notice == NULL || strstr(text, dropin.due_notice) == NULL))
        fuzz_fail("notice", fuzz_say("none"), fuzz_say("%.200s", text));
    dropin.notices[notice]++;
    if (notice == DROPIN_THINNED_OUT) {
        fuzz_require("notice", CM_OPTIONS->profile == CM_PROFILE_GUARD || CM_OPTIONS->focus != 0,
                     "only what promises to guard every block says that it cannot");
        fuzz_expect_number("notice", 1, dropin.notices[DROPIN_THINNED_OUT]);
    }
    __real_cm_report_notice(options, text);
}

void dropin_expect_notices_at_exit(const char *output)
{
    if (dropin.focus_was_met || !dropin.focus_was_asked)
        fuzz_expect_number("notice", CM_OPTIONS->focus != 0 && !dropin.focus_was_met,
                           dropin.notices[DROPIN_FOCUS_MISSED]);
    fuzz_expect_number("notice", cm_stacks_lost() != 0, strstr(output, "were not kept") != NULL);
    if (kernel_refusals() == 0)
        fuzz_expect_number("notice", 0, dropin.notices[DROPIN_YIELDED_TO_LOCKS]);
}
