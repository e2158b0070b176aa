/* Calls every form of newlib's allocator, and then overflows a block. */
#define _DEFAULT_SOURCE
#include "coalmine.h"

#include <assert.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_ours(const void *block, size_t alignment)
{
    return block != NULL && cm_block_of(cm_newlib_heap(), block) == block &&
           (uintptr_t)block % alignment == 0;
}

int main(void)
{
    void *block = NULL;
    assert(is_ours(strdup("text"), 8) && is_ours(calloc(100, 100), 8));
    assert(is_ours(memalign(64, 1), 64) && is_ours(aligned_alloc(128, 128), 128));
    assert(is_ours(valloc(1), 4096) && malloc_usable_size(pvalloc(1)) == 4096);
    assert(posix_memalign(&block, 24, 1) == EINVAL && posix_memalign(&block, 32, 1) == 0);
    assert(is_ours(block, 32) && is_ours(block = realloc(block, 100000), 8));
    assert(malloc(1U << 30) == NULL && errno == ENOMEM);

    struct mallinfo before = mallinfo();
    free(block);
    struct mallinfo after = mallinfo();
    assert(before.uordblks - after.uordblks == 100016 &&
           after.fordblks - before.fordblks == 100016);
    assert(after.arena > after.uordblks + after.fordblks && after.ordblks > 0);
    assert(mallopt(M_TOP_PAD, 0) == 0 && malloc_trim(0) == 0 && cm_check(cm_newlib_heap()));
    malloc_stats();

    char *name = malloc(5);
    strcpy(name, "12345");
    free(name);
}
