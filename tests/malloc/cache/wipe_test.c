/* Each form of the small wipe that this processor has covers a body exactly. */
#include "malloc/cache/cache.h"
#include "support.h"

#include <sys/mman.h>

enum { MARGIN = 64, DIRT = 'x' };

static cm_vectors form;

static void try_length(char *body, size_t length, size_t room_after)
{
    size_t size = length * CM_GRANULE - CM_HEADER_SIZE;
    memset(body - MARGIN, DIRT, MARGIN + size + room_after);
    cm_wipe_body(body, length, form);
    assert_true(cm_body_is_wiped(body, length, form));
    for (char *byte = body - MARGIN; byte < body + size + room_after; byte++) {
        bool inside = byte >= body && byte < body + size;
        assert_int_equal((unsigned char)*byte, inside ? CM_WIPE_BYTE : DIRT);
        *byte ^= 1;
        assert_int_equal(cm_body_is_wiped(body, length, form), !inside);
        *byte ^= 1;
    }
}

static void try_form(cm_vectors vectors)
{
    if (cm_os_vectors() < vectors)
        skip_because("this processor has no such vectors");
    size_t page = page_size();
    char *pages = mmap(NULL, 3 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(pages + 2 * page, page, PROT_NONE), 0);
    form = vectors;
    for (size_t length = 1; length <= CM_MAX_BINNED_LENGTH; length++) {
        try_length(pages + MARGIN, length, MARGIN);
        try_length(pages + 2 * page - length * CM_GRANULE, length, CM_HEADER_SIZE);
    }
}

static void baseline(void)
{
    try_form(CM_BASELINE_VECTORS);
}

static void wide(void)
{
    try_form(CM_WIDE_VECTORS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {CONTRACT_TEST(baseline), CONTRACT_TEST(wide)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
