#!/usr/bin/env bash
# The debug allocator on each kind of bug and its correct twin.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

# bug SOURCE OPTION KIND OFFSET STACK=MARK...; the offset is an expression in size and alignment.
bug() {
    local source=heap_bugs/$1 option=$2 kind=$3 offset=$4 size alignment threads stack place status=134
    shift 4
    [[ $kind == leak ]] && status=23
    [[ -x ${source#*/} ]] || compile "${source#*/}" "$source" -fomit-frame-pointer -fno-builtin
    for shape in '24 16' '13 16 threads' '1000 64' '70000 4096'; do
        read -r size alignment threads <<<"$shape"
        local run=("./${source#*/}" correct "$size" "$alignment" ${threads:+"$threads"})
        expect 0 quiet -- shim ALLOCATOR=debug "$option" "${run[@]}"
        expect $status "+^alloc-shim: .*$kind" -- shim ALLOCATOR=debug "$option" JSON=report.json "${run[@]/#correct/buggy}"
        local test=".findings | length == 1 and (.[0].offset // 0) == $((offset))"
        for stack in "$@"; do
            place=$(at "$source" "${stack#*=}" | tr -dc 0-9)
            [[ $threads && $stack != alloc* && $stack != *accessed ]] ||
                test+=" and (.[0].${stack%=*} | map(select(.function == \"scenario\"))[0].line) == $place"
        done
        holds jq -e "$test" report.json
    done
}

made=allocation_stack=allocated
freed=release_stack=freed
bug overflow_write.c GUARD=off overflow size $made stack=freed
bug overflow_write.c GUARD=before overflow size $made stack=freed
bug overflow_write.c GUARD=after overflow size $made
bug overflow_read.c GUARD=after overflow '(size + alignment - 1) / alignment * alignment' $made stack=accessed
bug overflow_never_freed.c GUARD=off overflow size $made
bug underflow_write.c GUARD=off underflow -1 $made stack=freed
bug underflow_write.c GUARD=before underflow -1 $made stack=accessed
bug underflow_read.c GUARD=before underflow -1 $made stack=accessed
bug write_after_free.c GUARD=off 'use after free' 'size / 2' $made $freed
bug write_after_free.c GUARD=after 'use after free' 'size / 2' $made $freed stack=accessed
bug read_after_free.c GUARD=before 'use after free' 'size / 2' $made $freed stack=accessed
bug write_after_realloc.c GUARD=off 'use after free' 0 $made $freed
bug double_free.c GUARD=off 'double free' 0 $made $freed stack=detected
bug double_free.c GUARD=after 'double free' 0 $made $freed stack=detected
bug free_interior.c GUARD=off 'invalid free' 1 $made stack=detected
for name in free_stack realloc_static free_wild; do
    bug $name.c GUARD=off 'invalid free' 0 stack=detected
done
for name in free_sized_wrong.c sized_delete_wrong.cpp aligned_delete_wrong.cpp; do
    bug $name GUARD=off 'size mismatch' 0 $made stack=detected
done
for name in new_then_free malloc_then_delete array_then_delete; do
    bug $name.cpp GUARD=off mismatched 0 $made stack=detected
done
bug leak.c LEAKS=1 leak 0 $made

for guard in off after; do
    expect 23 '+1 distinct finding' -- shim ALLOCATOR=debug GUARD=$guard ON_ERROR=continue ./write_after_free.c buggy
done
expect 23 -- shim ALLOCATOR=debug WRITE_SUPPRESSIONS=baseline ./double_free.c buggy
expect 0 quiet -- shim ALLOCATOR=debug SUPPRESSIONS=baseline ./double_free.c buggy
