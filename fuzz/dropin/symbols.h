/* The layer's entry points that malloc/api/entry.h does not declare, under their prefixed names. */
#ifndef COALMINE_FUZZ_DROPIN_SYMBOLS_H
#define COALMINE_FUZZ_DROPIN_SYMBOLS_H

#include "malloc/api/info.h"

#define NAMED(symbol) __asm__(CM_SYMBOL_PREFIX symbol)

void *new_one(size_t size) NAMED("_Znwm");
void *new_array(size_t size) NAMED("_Znam");
void *new_one_nothrow(size_t size, const void *tag) NAMED("_ZnwmRKSt9nothrow_t");
void *new_one_aligned(size_t size, size_t alignment) NAMED("_ZnwmSt11align_val_t");
void *new_array_aligned(size_t size, size_t alignment) NAMED("_ZnamSt11align_val_t");
void delete_one(void *block) NAMED("_ZdlPv");
void delete_array(void *block) NAMED("_ZdaPv");
void delete_one_sized(void *block, size_t size) NAMED("_ZdlPvm");
void delete_array_sized(void *block, size_t size) NAMED("_ZdaPvm");
void delete_one_aligned(void *block, size_t alignment) NAMED("_ZdlPvSt11align_val_t");
void delete_array_aligned(void *block, size_t alignment) NAMED("_ZdaPvSt11align_val_t");
void *new_one_aligned_nothrow(size_t size, size_t alignment, const void *tag)
    NAMED("_ZnwmSt11align_val_tRKSt9nothrow_t");
void delete_one_nothrow(void *block, const void *tag) NAMED("_ZdlPvRKSt9nothrow_t");
void delete_array_nothrow(void *block, const void *tag) NAMED("_ZdaPvRKSt9nothrow_t");
void delete_one_sized_aligned(void *block, size_t size, size_t alignment)
    NAMED("_ZdlPvmSt11align_val_t");
void delete_array_sized_aligned(void *block, size_t size, size_t alignment)
    NAMED("_ZdaPvmSt11align_val_t");

#endif
