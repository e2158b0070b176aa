#!/usr/bin/env bash
# Usage: scripts/guest tests/kernel/contract.sh BUILD [--all]
# Runs the contract on the guest's kernel: as Debian sets it, with strict overcommit, and with few
# mappings. Emulation is some 15 times slower, so without --all the slowest repeats are left out.
set -euo pipefail
build=$1
if [[ $(</proc/cmdline) != *coalmine.guest* ]]; then
    echo "This changes the kernel's settings, so it runs only under scripts/guest." >&2
    exit 2
fi

# These vary the build, not what is asked of the kernel, or repeat a long test in another profile.
repeats='pages_of_|linked|gold|lld|symbols|pairing|[.]operators|fork[.](default|guard)'
repeats+='|(semantics|system_calls|[.]habits)[.]debug|checked[.](semantics|calls[.]de)'
as_shipped=(-E "$repeats|map_count")
strict=(-R '[.]default$|semantics[.]guard$' -E "$repeats|threads|checked|system_calls")
few_mappings=(-R 'contract[.]((map_count|memory|promises|page_habits)[.]default|semantics[.]guard)$')
[[ ${2-} != --all ]] || as_shipped=() strict=() few_mappings=()

status=0
# contract OVERCOMMIT MAPPINGS CTEST_ARGUMENT...
contract() {
    # Linux charges a request to the whole machine before it refuses it. Under strict overcommit,
    # one test's impossible request can then cost another its exec, or a page of its stack.
    local at_once=$(($1 == 2 ? 1 : 2))
    printf '\n---- Linux %s, overcommit_memory=%s, max_map_count=%s ----\n' "$(uname -r)" "$1" "$2"
    echo "$1" >/proc/sys/vm/overcommit_memory
    echo "$2" >/proc/sys/vm/max_map_count
    ctest --test-dir "$build" -L '^contract$' -LE '^once$' "${@:3}" --parallel $at_once \
        --no-tests=error --output-on-failure | sed -u '/^ *Start  *[0-9]*: /d' || status=1
}

ctest --test-dir "$build" -R '^fuzzing\.real-kernel$' --no-tests=error --output-on-failure || status=1
contract 0 65530 "${as_shipped[@]}"
contract 2 65530 "${strict[@]}"
contract 0 4096 "${few_mappings[@]}"
exit $status
