# Bash completion for coalmine. Where it offers nothing, bash offers file names.

# scripts/manual writes these cases.
_coalmine_words() {
    case $1 in
    "run -") echo --profile --leaks --options --error-exit --suppressions --gen-suppressions --only --focus --sarif --junit --help ;;
    "run --profile") echo default debug guard ;;

    "symbolize -") echo --debug-dir --help ;;

    "fuzz -") echo --prefix --skip --seconds --seed --output --alignment --init --help ;;
    "fuzz --skip") echo calloc realloc aligned_alloc posix_memalign free-null realloc-null realloc-zero malloc-zero alignment overlap outside-buffer lost-contents calloc-not-zero realloc-damage size-overflow lost-memory crash hang ;;

    "shell -") echo --size --fit --quarantine --help ;;
    "shell --fit") echo first best worst ;;

    "show -") echo --c --target --output --help ;;
    "show --target") echo heap misuse malloc threads allocator ;;

    "record -") echo --output --allocator --stacks --stack-depth --help ;;
    "record --allocator") echo coalmine system ;;

    "replay -") echo --json --fit --export --output --process --format --lenient --elf --debug-dir --target --top --pprof --help ;;
    "replay --fit") echo first best worst ;;
    "replay --export") echo ltrace ;;
    "replay --format") echo coalmine ltrace mtrace valgrind rep ;;
    "replay --target") echo host cortex-m riscv32 riscv32-8 i686 ;;

    "view -") echo --output --fit --target --process --format --lenient --elf --debug-dir --help ;;
    "view --fit") echo first best worst logged ;;
    "view --target") echo heap misuse host cortex-m riscv32 riscv32-8 i686 ;;
    "view --format") echo coalmine ltrace mtrace valgrind rep ;;

    commands) echo run symbolize fuzz shell show record replay view ;;
    esac
}

_coalmine() {
    local word=${COMP_WORDS[COMP_CWORD]} place="${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD - 1]}"
    local source=(-W "--help --version")
    case $COMP_CWORD:$word:$place in
    1:-*) ;;
    1:*) source=(-W "$(_coalmine_words commands)") ;;
    *:-*:*) source=(-W "$(_coalmine_words "${COMP_WORDS[1]} -")") ;;
    *:"run --" | *:"record --" | *:"run run") source=(-c) ;;
    *) source=(-W "$(_coalmine_words "$place")") ;;
    esac
    mapfile -t COMPREPLY < <(compgen "${source[@]}" -- "$word")
}

complete -o default -F _coalmine coalmine
