#include "malloc/state/settings.h"

#include "os/lock.h"
#include "os/pages.h"
#include "os/process.h"
#include "report/report.h"

/* Threads are moved between processors, so two may share an arena by chance. */
enum { ARENAS_PER_PROCESSOR = 4 };

cm_settings_page cm_sealed_settings;

static CM_GLOBAL cm_lock settling;

static void settle(cm_settings *settings, char *const *environment)
{
    cm_options_load(cm_os_trusted_variable(environment, "COALMINE_OPTIONS="), &settings->options);
    uint64_t secrets[2] = {settings->options.seed, ~settings->options.seed};
    if (!settings->options.has_seed)
        cm_os_entropy(secrets);
    settings->key = cm_key_from(secrets[0], secrets[1]);
    settings->random_seed = cm_mix(secrets[0] ^ cm_mix(secrets[1]));
    settings->page_size = cm_os_page_size();
    settings->processors = cm_os_processor_count();
    settings->arena_limit = ARENAS_PER_PROCESSOR * settings->processors;
    settings->mapping_limit = cm_os_mapping_limit();
    settings->guard_space = cm_os_address_limit() / 32;
    settings->longest_wiped = settings->options.wipe_limit / CM_GRANULE +
                              settings->options.wipe_limit / CM_HEADER_SIZE % 2;
    settings->vectors = cm_os_vectors();
    __atomic_store_n(&settings->started, true, __ATOMIC_RELEASE);

    if (!cm_os_make_read_only(settings, cm_whole_pages(sizeof *settings)))
        cm_report_notice(CM_OPTIONS, "mprotect failed, so the options and keys stay writable");
}

void cm_settings_settle(char *const *environment)
{
    cm_lock_acquire(&settling);
    if (!CM_SETTINGS->started)
        settle(&cm_sealed_settings.values, environment);
    cm_lock_release(&settling);
}
