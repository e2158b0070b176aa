#!/usr/bin/env bash
# Usage: symbols.sh SHARED_LIBRARY ARCHIVE
# The libraries define the whole malloc family, and the shared one exports and needs nothing else.
set -euo pipefail
export LC_ALL=C
shared=$1 archive=$2

family() {
    printf '%s\n' malloc free calloc realloc reallocarray aligned_alloc posix_memalign memalign \
        valloc pvalloc malloc_usable_size free_sized free_aligned_sized cfree malloc_trim mallopt \
        mallinfo mallinfo2 malloc_stats malloc_info \
        __libc_{malloc,free,calloc,realloc,memalign,valloc,pvalloc} \
        _Zn{w,a}m{,St11align_val_t}{,RKSt9nothrow_t} \
        _Zd{l,a}Pv{,St11align_val_t}{,RKSt9nothrow_t} _Zd{l,a}Pvm{,St11align_val_t} | sort
}

symbols() {
    nm --format=posix "$@" | awk 'NF > 1 && $2 != "A" { sub(/@.*/, "", $1); print $1 }' | sort -u
}

status=0
# expect_none WHAT LIST
expect_none() {
    [[ -z $2 ]] || { echo "$1: ${2//$'\n'/ }" && status=1; }
}

exported=$(symbols --dynamic --defined-only "$shared")
archived=$(symbols --extern-only --defined-only "$archive")
foreign() {
    comm -13 <(family) - | sed -E '/^(cm_|__lsan_|__libc_(mallinfo|mallopt|reallocarray)$|sig(action|altstack)$|(__sysv_)?signal$)/d'
}

expect_none "not exported" "$(comm -23 <(family) - <<<"$exported")"
# In a static link the C++ runtime's own operators call malloc.
expect_none "not in the archive" "$(comm -23 <(family | grep -v ^_Z) - <<<"$archived")"
expect_none "exported, but neither malloc's nor cm_*" "$(foreign <<<"$exported")"
expect_none "in the archive, and could clash with a program's names" \
    "$(foreign <<<"$archived" | sed '/^DW\.ref\./d')"
expect_none "needs more than the C library" \
    "$(readelf --dynamic "$shared" | awk '/NEEDED/ && !/\[(lib(c|dl|pthread)\.so|ld-linux)/ { print $NF }')"
expect_none "thread-local storage that is not initial-exec, and may allocate" \
    "$(readelf --relocs --wide "$shared" | awk '/DTPMOD|TLSDESC/ { print $3 }')"
exit $status
