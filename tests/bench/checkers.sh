# shellcheck shell=bash disable=SC2154 # see compare.sh
# Which checker stops which bug program: the table in docs/debug-allocator.md.

contender[leaks]="${contender[debug]}|ALLOC_SHIM_LEAKS=1"
contender[guard_before]="${contender[guard]/after/before}"
contender[full_asan]="${contender[asan]%%|*}"
contender[full_valgrind]="${contender[valgrind]}|--leak-check=full"
contender[efence_before]="${contender[efence]}|EF_PROTECT_BELOW=1"
contender[malloc_check]="LD_PRELOAD=$libraries/libc_malloc_debug.so.0|MALLOC_CHECK_=3"

# A checker catches a bug if, in one of its modes, the twin passes and the bug does not.
catches() {
    local name settings
    for name in "$@"; do
        IFS='|' read -ra settings <<<"${contender[$name]}"
        if (env "${settings[@]}" ./bug correct && ! env "${settings[@]}" ./bug buggy) >/dev/null 2>&1; then
            printf ' yes |'
            return
        fi
    done
    printf ' |'
}

echo '| Programs | debug | with GUARD | AddressSanitizer | Valgrind | Electric Fence | MALLOC_CHECK_ |'
echo '|---|---|---|---|---|---|---|'
for source in "$root"/tests/programs/heap_bugs/*.c*; do
    name=${source##*/}
    compiler=$([[ $name == *.cpp ]] && echo c++ || echo cc) program bug "$source" -w -fno-builtin
    echo "${name%.*}:$(catches leaks)$(catches guard guard_before leaks)$(catches full_asan)$(catches full_valgrind)$(catches efence efence_before)$(catches malloc_check)"
done | awk -F: '$2 in names { names[$2] = names[$2] ", " $1; next } { names[$2] = $1; order[++rows] = $2 }
    END { for (row = 1; row <= rows; row++) print "| " names[order[row]] " |" order[row] }'
