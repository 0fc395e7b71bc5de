# shellcheck shell=bash disable=SC2154 # see compare.sh
# The cost of routing calls through the shim.

everyone='glibc jemalloc mimalloc tcmalloc shim default over_mimalloc'
peers() { for peer in glibc mimalloc tcmalloc; do against $peer jemalloc; done; }

declare -A counted
for workload in 'workloads churn 1' 'workloads churn 2' 'workloads handover' 'workloads growth' 'workloads calloc' containers; do
    echo "${workload#workloads }, ns per operation"
    read -ra command <<<"./$workload"
    race printed "$everyone stats" "${command[@]}"
    against shim jemalloc 1.10
    against default glibc 1.10
    against over_mimalloc mimalloc 1.10
    against stats jemalloc 2
    peers
    counted[$workload]=${best[stats]}
done
echo "a second thread under STATS"
ratio 'two threads / one' "${counted[workloads churn 2]}" "${counted[workloads churn 1]}"

real_program() {
    echo "$1, ms"
    shift
    race time 'jemalloc shim glibc default mimalloc tcmalloc' "$@"
    against shim jemalloc 1.02
    against default glibc 1.10
    peers
    echo " peak memory, MiB"
    race memory 'jemalloc shim glibc mimalloc tcmalloc' "$@"
    against shim jemalloc 1.02
    peers
}
real_program python3 "${python_work[@]}"
real_program sqlite3 "${sqlite_work[@]}"

for driver in cc c++; do
    echo "start-up of an empty program from $driver, ms"
    compiler=$driver program empty -xc - -Wl,--no-as-needed <<<'int main(void) { return 0; }'
    rounds=100 race time "$everyone" ./empty
    against shim jemalloc 1.00
    peers
done
