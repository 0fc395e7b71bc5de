# shellcheck shell=bash disable=SC2154 # see compare.sh
# The cost of watching hot paths.

program hot_paths "$root/tests/bench/hot_paths.c"
contender[by_function]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_FUNCTIONS=watched"
contender[by_thread]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_THREADS=watched"
contender[by_policy]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_REALTIME=1"
contender[labelled]="LD_PRELOAD=$shim|ALLOC_SHIM_ON_ERROR=continue"
contender[named]="${contender[by_function]}|ALLOC_SHIM_ON_ERROR=continue"

echo "entering and leaving a hot path, ns beyond the bare call"
race printed 'glibc by_function' ./hot_paths function
bare=${best[glibc]} by_name=${best[by_function]}
race printed shim ./hot_paths label
by_header=$(minus "${best[shim]}" "$bare") by_name=$(minus "$by_name" "$bare")
if compiler=clang-22 program hot_paths_rtsan "$root/tests/bench/hot_paths.c" -fsanitize=realtime -DNONBLOCKING 2>/dev/null; then
    race printed glibc ./hot_paths_rtsan function
    ratio 'by header / RealtimeSanitizer' "$by_header" "$(minus "${best[glibc]}" "$bare")" 0.3
    ratio 'by name / RealtimeSanitizer' "$by_name" "$(minus "${best[glibc]}" "$bare")" 0.5
else
    echo "  by header $by_header, by name $by_name; install clang-22 and libclang-rt-22-dev to compare"
fi

echo "a clean cycle, ns beyond the bare call"
contender[by_cycle]="LD_PRELOAD=$shim|ALLOC_SHIM_CYCLE=watched"
race printed 'glibc by_function by_cycle' ./hot_paths function
ratio 'a cycle / an entry by name' "$(minus "${best[by_cycle]}" "${best[glibc]}")" "$(minus "${best[by_function]}" "${best[glibc]}")" 1.2

echo "churn outside the hot path, ns"
race printed 'jemalloc by_function by_thread by_policy' ./workloads churn 1
against by_function jemalloc 1.10
against by_thread jemalloc 1.10
against by_policy jemalloc 1.25
echo "sqlite3 outside the hot path, ms"
rounds=3 race time 'jemalloc by_policy' "${sqlite_work[@]}"
against by_policy jemalloc 1.25

echo "a repeated finding, ns"
rounds=3 race printed 'labelled named' ./hot_paths findings
ratio 'by header / 1 us' "${best[labelled]}" 1000 1
ratio 'by name / 1 us' "${best[named]}" 1000 1

echo "a new finding, us"
program first_findings "$root/tests/bench/first_findings.c"
for which in first worst; do
    race printed named ./first_findings $which
    ratio "the $which / 100 us" "${best[named]}" 100 1
done

echo "a tree of short processes, ms"
contender[launched]="$build/alloc-shim"
contender[searched]="$build/alloc-shim|--hot-functions|watched"
# shellcheck disable=SC2016 # for the inner shell
echo 'for round in $(seq 100); do ls / | sort | sed 1q; done' >tree.sh
race time 'shim by_function launched searched' sh tree.sh
against by_function shim 1.5
against searched launched 1.5

if command -v node >/dev/null; then
    echo "finding a function in node, ms added"
    contender[in_node]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_FUNCTIONS=node::fs::Open"
    contender[all_of_node]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_FUNCTIONS=*::?[p]?[n]"
    rounds=3 race time 'shim in_node all_of_node' node --version
    bare=${best[shim]}
    ratio 'a name / 1 s' "$(minus "${best[in_node]}" "$bare")" 1000 1
    ratio 'a glob that tests every symbol / 1 s' "$(minus "${best[all_of_node]}" "$bare")" 1000 1
fi
