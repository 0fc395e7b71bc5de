# shellcheck shell=bash disable=SC2154,SC2034 # see compare.sh
# The library's calls beside direct ones, and the buffer allocator's latency.

linked=(-L"$build/lib" "-Wl,-rpath,$build/lib")
program calls_glibc "$root/tests/bench/library.c" "${linked[@]}" -lalloc_shim_alloc
program calls_jemalloc "$root/tests/bench/library.c" -DALLOCATOR=alloc_jemalloc_allocator "${linked[@]}" \
    -lalloc_shim_jemalloc -lalloc_shim_alloc -ljemalloc

echo "alloc_allocate and alloc_deallocate against malloc and free, ns"
for heap in glibc jemalloc; do
    contender[contract]="./calls_$heap|contract" contender[direct]="./calls_$heap|direct"
    race printed 'contract direct'
    ratio $heap "${best[contract]}" "${best[direct]}" 1.25
done

echo "one free and one allocation of 16 B to 16 KiB, ns with the clock's own cost"
contender[on_buffer]="./calls_glibc|buffer" contender[on_glibc]="./calls_glibc|direct" contender[on_jemalloc]="./calls_jemalloc|direct"
for percentile in 50 99.99; do
    echo " percentile $percentile"
    rounds=5 race printed 'on_buffer on_glibc on_jemalloc' $percentile
    against on_buffer on_glibc
    against on_buffer on_jemalloc
done
