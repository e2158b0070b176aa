/* Each form of the small wipe that this processor has covers a body exactly. */
#include "malloc/cache/cache.h"
#include "support.h"

#include <sys/mman.h>

enum { MARGIN = 64, DIRT = 'x' };

cm_settings_page cm_sealed_settings;

static void try_length(char *body, size_t length, size_t room_after)
{
    size_t size = length * CM_GRANULE - CM_HEADER_SIZE;
    memset(body - MARGIN, DIRT, MARGIN + size + room_after);
    cm_wipe_body(body, length);
    assert_true(cm_body_is_wiped(body, length));
    for (char *byte = body - MARGIN; byte < body + size + room_after; byte++) {
        bool inside = byte >= body && byte < body + size;
        assert_int_equal((unsigned char)*byte, inside ? CM_WIPE_BYTE : DIRT);
        *byte ^= 1;
        assert_int_equal(cm_body_is_wiped(body, length), !inside);
        *byte ^= 1;
    }
}

static void try_form(bool masked, size_t wide_from)
{
    size_t page = page_size();
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(pages + page, page, PROT_NONE), 0);
    cm_sealed_settings.values = (cm_settings){.masked_vectors = masked, .wide_from = wide_from};
    for (size_t length = 1; length <= CM_MAX_SMALL_LENGTH; length++) {
        try_length(pages + MARGIN, length, MARGIN);
        try_length(pages + page - length * CM_GRANULE, length, CM_HEADER_SIZE);
    }
}

static void baseline(void)
{
    try_form(false, SIZE_MAX);
}

static void wide(void)
{
    if (!cm_os_has_wide_vectors())
        skip_because("this processor has no wider vectors");
    try_form(false, cm_granules_for(CM_WIDE_VECTOR));
}

static void masked(void)
{
    if (!cm_os_has_masked_vectors())
        skip_because("this processor has no masked vectors");
    try_form(true, SIZE_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(baseline), CONTRACT_TEST(wide),
                                       CONTRACT_TEST(masked)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
