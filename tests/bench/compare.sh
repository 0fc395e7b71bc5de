# shellcheck shell=bash disable=SC2154,SC2034 # scripts/bench sets and uses these
# Runs contenders in turn, so that a busy machine slows them alike, and keeps each one's best figure.

shim=$build/liballoc_shim.so
libraries=/usr/lib/$(cc -print-multiarch)
declare -A contender=(
    [glibc]="LD_PRELOAD="
    [jemalloc]="LD_PRELOAD=$libraries/libjemalloc.so.2"
    [mimalloc]="LD_PRELOAD=$libraries/libmimalloc.so"
    [tcmalloc]="LD_PRELOAD=$libraries/libtcmalloc_minimal.so.4"
    [shim]="LD_PRELOAD=$shim"
    [default]="LD_PRELOAD=$shim|ALLOC_SHIM_ALLOCATOR=default"
    [over_mimalloc]="LD_PRELOAD=$shim:$libraries/libmimalloc.so|ALLOC_SHIM_ALLOCATOR=default"
    [stats]="LD_PRELOAD=$shim|ALLOC_SHIM_STATS=1"
    [debug]="LD_PRELOAD=$shim|ALLOC_SHIM_ALLOCATOR=debug"
    [guard]="LD_PRELOAD=$shim|ALLOC_SHIM_ALLOCATOR=debug|ALLOC_SHIM_GUARD=after"
    [asan]="LD_PRELOAD=$(cc -print-file-name=libasan.so)"
    [efence]="LD_PRELOAD=/usr/lib/libefence.so"
    [valgrind]="valgrind|-q|--error-exitcode=1"
) best

program() {
    local name=$1
    shift
    "${compiler:-cc}" -O2 -g -D_GNU_SOURCE -pthread -I"$root/tests/programs" -I"$root/lib/include" -I"$root/preload/include" -o "$name" "$@"
}
program measure "$root/tests/bench/measure.c"
program workloads "$root/tests/bench/workloads.c"
compiler=c++ program containers "$root/tests/bench/containers.cpp"
python_work=(/usr/bin/python3 -c 'import json
for _ in range(2): json.loads(json.dumps([{"key %d" % n: ["x" * (n % 900)] * 3} for n in range(20000)]))')
sqlite_work=(sqlite3 :memory:)
for _ in {1..25}; do sqlite_work+=(".read $root/tests/programs/real/work.sql" 'DROP TABLE item'); done

lower() { awk -v a="${1:-$2}" -v b="$2" 'BEGIN { print a < b ? a : b }'; }
minus() { awk -v a="$1" -v b="$2" 'BEGIN { print a - b }'; }

# race printed|time|memory 'CONTENDER...' COMMAND...: fills `best`. See measure.c.
# With $earlier, each contender that is of this build also runs from that one, if it can.
race() {
    local what=$1 names name figure settings round
    local -A before=()
    read -ra names <<<"$2"
    shift 2
    best=()
    for ((round = 0; round < ${rounds:-${ROUNDS:-9}}; round++)); do
        for name in "${names[@]}"; do
            IFS='|' read -ra settings <<<"${contender[$name]}"
            figure=$(./measure "$what" "${settings[@]}" "$@")
            best[$name]=$(lower "${best[$name]:-}" "$figure")
            [[ $earlier && ${contender[$name]} == *"$build/"* ]] || continue
            figure=$(./measure "$what" "${settings[@]//"$build/"/"$earlier/"}" "$@" 2>/dev/null) ||
                { ((round)) || echo "    $name does not run at $commit"; continue; }
            before[$name]=$(lower "${before[$name]:-}" "$figure")
        done
    done
    for name in "${!before[@]}"; do
        awk -v label="$name / the same at $commit" -v now="${best[$name]}" -v was="${before[$name]}" 'BEGIN {
            printf "    %-42.42s %10.2f / %10.2f = %6.3f%s\n", label, now, was, now / was, (now > 1.1 * was ? "  SLOWER" : "")
        }'
    done
}

# ratio LABEL FIGURE BASE [TARGET]
ratio() {
    awk -v label="$1" -v figure="$2" -v base="$3" -v target="${4:-}" 'BEGIN {
        verdict = target == "" ? "" : sprintf("  target %s%s", target, figure / base > target + 0.005 ? "  MISSED" : "")
        printf "  %-44s %10.2f / %10.2f = %6.3f%s\n", label, figure, base, figure / base, verdict
    }'
}

# against NAME BASE [TARGET] compares two contenders of the last race.
against() { ratio "$1 / $2" "${best[$1]}" "${best[$2]}" "${3:-}"; }
