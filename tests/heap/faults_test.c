/* The table of faults in coalmine.h, and the seals behind it. */
#include "fixture.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Every call that takes a block must report the fault and change nothing. */
static void expect_refusals(void *pointer, cm_fault to_free, cm_fault_kind to_use)
{
    uint64_t before = fingerprint();
    cm_free(heap, pointer);
    assert_null(cm_realloc(heap, pointer, 1));
    assert_null(cm_realloc(heap, pointer, 0));
    assert_null(cm_realloc(heap, pointer, SIZE_MAX));
    assert_int_equal(cm_size(heap, pointer), 0);
    assert_false(cm_mark(heap, pointer));
    assert_false(cm_is_marked(heap, pointer));
    for (int call = 0; call < 7; call++) {
        expect_fault(call < 4 ? to_free.kind : to_use, to_free.address, to_free.block,
                     to_free.size);
    }
    assert_true(fingerprint() == before);
}

static void expect_stale(char *block, size_t size)
{
    expect_refusals(block, (cm_fault){CM_FAULT_DOUBLE_FREE, block, block, size, 0},
                    CM_FAULT_USE_AFTER_FREE);
}

static void expect_invalid(void *pointer, const void *block, size_t size)
{
    expect_refusals(pointer, (cm_fault){CM_FAULT_INVALID_FREE, pointer, block, size, 0},
                    CM_FAULT_INVALID_POINTER);
}

TEST(a_freed_block_is_stale_also_after_merging)
{
    for (size_t quarantine = 0; quarantine < 3; quarantine++) {
        start_heap_with(KIB(4), (cm_config){.quarantine = quarantine});
        char *blocks[] = {allocate(0), allocate(33), allocate(2000)};
        for (size_t i = 0; i < COUNT_OF(blocks); i++)
            cm_free(heap, blocks[i]);
        expect_stale(blocks[0], 0);
        expect_stale(blocks[1], 33);
        expect_stale(blocks[2], 2000);
    }
}

TEST(the_pointer_that_realloc_left_is_stale)
{
    char *block = allocate(20);
    allocate(0);
    assert_non_null(cm_realloc(heap, block, 200));
    expect_stale(block, 20);
}

TEST(a_stale_pointer_whose_granule_was_reused_is_invalid)
{
    char *first = allocate(20);
    char *second = allocate(20);
    cm_free(heap, first);
    cm_free(heap, second);
    char *covering = allocate(200);
    expect_invalid(second, covering, 200);
    cm_free(heap, covering);
    expect_invalid(second, NULL, 0);
}

TEST(an_interior_pointer_names_its_block)
{
    start_heap(KIB(4));
    allocate(5);
    char *block = allocate(2100);
    allocate(5);
    char *start = block - CM_HEADER_SIZE;
    for (char *pointer = start; pointer < start + extent_for(2100); pointer++) {
        if (pointer != block)
            expect_invalid(pointer, block, 2100);
    }
}

TEST(foreign_pointers_are_refused_without_being_read)
{
    static char global[64];
    char local[64];
    char *block = allocate(10);
    cm_zone run = zone_holding(block + 100);
    char *end = (char *)run.start + run.extent;
    void *pointers[] = {global + 16,
                        local + 16,
                        heap,
                        block - CM_HEADER_SIZE - 1,
                        block + 1024,
                        end - 1,
                        end,
                        end + CM_HEADER_SIZE,
                        memory + KIB(16),
                        (void *)1,
                        (void *)4096,
                        (void *)UINTPTR_MAX,
                        (void *)(UINTPTR_MAX - 15)};
    for (size_t i = 0; i < COUNT_OF(pointers); i++)
        expect_invalid(pointers[i], NULL, 0);
}

static void copy_header(char *to, const char *from)
{
    for (int offset = -CM_HEADER_SIZE; offset < 0; offset++)
        flip(to + offset, peek(to + offset) ^ peek(from + offset));
}

TEST(a_forged_header_makes_no_block)
{
    char *outer = memset(allocate(200), 0, 200);
    copy_header(outer + 64, allocate(10));
    expect_invalid(outer + 64, outer, 200);
}

TEST(a_header_copied_from_an_equal_block_is_caught)
{
    char *source = allocate(20);
    for (int i = 0; i < 200; i++) {
        char *block = allocate(20);
        copy_header(block, source);
        cm_free(heap, block);
        assert_int_equal(next_fault().kind, CM_FAULT_UNDERFLOW);
    }
}

static void expect_every_change_caught(char *block, size_t size, char *byte, cm_fault_kind kind)
{
    for (unsigned bits = 1; bits <= 0xFF; bits++) {
        flip(byte, bits);
        cm_free(heap, block);
        expect_fault(kind, byte, block, size);
        flip(byte, bits);
    }
}

TEST(every_change_to_one_byte_of_a_seal_is_caught_and_located)
{
    for (size_t size = 0; size < 100; size += size < 40 ? 1 : 13) {
        char *block = allocate(size);
        if (size % 2 == 0)
            cm_mark(heap, block);
        for (char *byte = block - CM_HEADER_SIZE; byte < block; byte++)
            expect_every_change_caught(block, size, byte, CM_FAULT_UNDERFLOW);
        for (char *byte = block + size; byte < block - CM_HEADER_SIZE + extent_for(size); byte++)
            expect_every_change_caught(block, size, byte, CM_FAULT_OVERFLOW);
    }
    expect_consistent();
}

TEST(the_header_is_checked_before_the_tail_and_damage_changes_nothing)
{
    char *block = allocate(10);
    flip(block + 11, 4);
    flip(block + 12, 4);
    expect_refusals(block, (cm_fault){CM_FAULT_OVERFLOW, block + 11, block, 10, 0},
                    CM_FAULT_OVERFLOW);
    flip(block - 3, 4);
    expect_refusals(block, (cm_fault){CM_FAULT_UNDERFLOW, block - 3, block, 10, 0},
                    CM_FAULT_UNDERFLOW);
}

TEST(a_smashed_header_reports_a_size_that_fits_and_spares_its_neighbours)
{
    char *before = allocate(10);
    char *block = allocate(300);
    char *after = allocate(10);
    for (int round = 0; round < 2000; round++) {
        for (int offset = -CM_HEADER_SIZE; offset < 0; offset++)
            flip(block + offset, round < 256 ? peek(block + offset) ^ (unsigned)round
                                             : (unsigned)random_below(256));
        cm_free(heap, block);
        cm_fault fault = next_fault();
        assert_int_equal(fault.kind, CM_FAULT_UNDERFLOW);
        assert_in_range(block - (const char *)fault.address, 1, CM_HEADER_SIZE);
        assert_int_equal(extent_for(fault.size), extent_for(300));
    }
    cm_free(heap, before);
    cm_free(heap, after);
    assert_int_equal(cm_stats(heap).used, extent_for(300));
    assert_int_equal(zone_holding(block).state, CM_ZONE_DAMAGED);
}

TEST(no_tail_byte_is_zero_or_text)
{
    for (size_t size = 0; size < 120; size++) {
        const char *block = allocate(size);
        for (size_t offset = size; offset < extent_for(size) - CM_HEADER_SIZE; offset++)
            assert_true(peek(block + offset) >= 0x80);
    }
}

static uint64_t bytes_at(const char *at, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | peek(at + i);
    return value;
}

TEST(seals_depend_on_the_key_and_on_the_address)
{
    static const uint64_t keys[] = {1, 2, UINT64_C(1) << 63 | 1, 1};
    uint64_t headers[COUNT_OF(keys)];
    uint64_t tails[COUNT_OF(keys)];
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        start_heap_with(KIB(4), (cm_config){.key = keys[i]});
        const char *block = allocate(0);
        headers[i] = bytes_at(block - CM_HEADER_SIZE, CM_HEADER_SIZE);
        tails[i] = bytes_at(block, 8);
        assert_true(tails[i] != bytes_at(allocate(0), 8));
        if (i > 0) {
            assert_int_equal(headers[i] == headers[0], keys[i] == keys[0]);
            assert_int_equal(tails[i] == tails[0], keys[i] == keys[0]);
        }
    }
}

TEST(the_default_handler_ends_the_program)
{
    clear_memory();
    heap = cm_heap_init(memory, KIB(4), NULL);
    char *block = allocate(1);
    cm_free(heap, block);
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        /* Which of these a trap instruction raises depends on the processor. */
        signal(SIGILL, SIG_DFL);
        signal(SIGTRAP, SIG_DFL);
        signal(SIGFPE, SIG_DFL);
        cm_free(heap, block);
        _exit(0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status));
}

TEST(every_kind_has_its_name)
{
    static const char *const names[] = {
        "unknown-fault",    "double-free",    "invalid-free",    "heap-overflow", "heap-underflow",
        "write-after-free", "use-after-free", "invalid-pointer", "corrupt-index", "unknown-fault"};
    for (size_t kind = 0; kind < COUNT_OF(names); kind++)
        assert_string_equal(cm_fault_name((cm_fault_kind)kind), names[kind]);
}

TEST(a_fault_is_worded_as_one_line_and_cut_to_fit)
{
    char text[CM_FAULT_TEXT_SIZE];
    cm_fault fault = {CM_FAULT_UNDERFLOW, (void *)0x40F, (void *)0x410, 1, 42};
    const char *expected =
        "heap-underflow at 0x40f, offset -1 in block 0x410 of 1 byte, owner 0x2a";
    assert_int_equal(cm_fault_text(&fault, text, sizeof text), strlen(expected));
    assert_string_equal(text, expected);
    assert_int_equal(cm_fault_text(&fault, NULL, 0), strlen(expected));
    cm_fault_text(&fault, text, 5);
    assert_string_equal(text, "heap");
    cm_fault_text(&(cm_fault){.kind = CM_FAULT_INVALID_FREE}, text, sizeof text);
    assert_string_equal(text, "invalid-free at 0x0");

    cm_fault longest = {CM_FAULT_WRITE_AFTER_FREE, (void *)(UINTPTR_MAX / 4), (void *)UINTPTR_MAX,
                        SIZE_MAX, UINTPTR_MAX};
    assert_true(cm_fault_text(&longest, text, sizeof text) < sizeof text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HEAP_TEST(a_freed_block_is_stale_also_after_merging),
        HEAP_TEST(the_pointer_that_realloc_left_is_stale),
        HEAP_TEST(a_stale_pointer_whose_granule_was_reused_is_invalid),
        HEAP_TEST(an_interior_pointer_names_its_block),
        HEAP_TEST(foreign_pointers_are_refused_without_being_read),
        HEAP_TEST(a_forged_header_makes_no_block),
        HEAP_TEST(a_header_copied_from_an_equal_block_is_caught),
        HEAP_TEST(every_change_to_one_byte_of_a_seal_is_caught_and_located),
        HEAP_TEST(the_header_is_checked_before_the_tail_and_damage_changes_nothing),
        HEAP_TEST(a_smashed_header_reports_a_size_that_fits_and_spares_its_neighbours),
        HEAP_TEST(no_tail_byte_is_zero_or_text),
        HEAP_TEST(seals_depend_on_the_key_and_on_the_address),
        HEAP_TEST(the_default_handler_ends_the_program),
        HEAP_TEST(every_kind_has_its_name),
        HEAP_TEST(a_fault_is_worded_as_one_line_and_cut_to_fit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
