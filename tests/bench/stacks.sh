# shellcheck shell=bash disable=SC2154 # see compare.sh
# The debug allocator on programs with irregular recursion.
# needs: cvc5

contender[asan]+="|ASAN_OPTIONS=detect_leaks=0"
program search -fno-omit-frame-pointer "$root/tests/bench/search.c"
echo "a search of 2,000 rounds: ns for a malloc and a free, then peak memory in MiB"
rounds=3 race printed 'debug asan' ./search 2000
against debug asan 1
fewer=${best[debug]}
rounds=1 race memory 'debug asan' ./search 2000
against debug asan 1
echo "ten times the rounds"
earlier='' rounds=2 race printed debug ./search 20000
ratio 'ns / those at 2,000 rounds' "${best[debug]}" "$fewer" 1.5
earlier='' rounds=1 race memory debug ./search 20000
ratio 'MiB / the bound of 288 for stacks' "${best[debug]}" 288 1

# AddressSanitizer follows frame pointers, which Debian's programs lack, so it keeps next to no stack
# there unless it is told to read the unwind tables.
contender[asan_with_stacks]="${contender[asan]}:fast_unwind_on_malloc=0"
echo "the solver cvc5 on ten queens, ms"
{
    echo '(set-logic ALL)'
    for queen in {0..9}; do echo "(declare-const q$queen Int) (assert (<= 0 q$queen 9))"; done
    for slope in '(+ q& 0)' '(+ q& &)' '(- q& &)'; do echo "(assert (distinct $(seq 0 9 | sed "s/.*/$slope/")))"; done
    echo '(check-sat)'
} >queens.smt2
rounds=3 race time 'glibc debug asan' cvc5 queens.smt2
against debug asan 0.7
against debug glibc
with_stacks=${best[debug]}
rounds=1 race time asan_with_stacks cvc5 queens.smt2
ratio 'debug / asan with whole stacks' "$with_stacks" "${best[asan_with_stacks]}"
