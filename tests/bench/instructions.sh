# shellcheck shell=bash disable=SC2154 # see compare.sh
# The instructions that the shim adds, on this processor and on an emulated AArch64.

# count_instructions SOURCE_TREE SHIM
count_instructions() {
    local counter=./instructions-$HOSTTYPE shim=LD_PRELOAD=$2 bare
    cc -O2 -D_GNU_SOURCE -I"$1/tests/programs" -I"$1/preload/include" "$1/tests/bench/instructions.c" -o "$counter" || return
    added() { printf '  %-48s %4d\n' "$1" $(($(env "${@:2}" 2>/dev/null) - bare)); }
    echo "instructions added on $HOSTTYPE"
    bare=$($counter heap)
    added 'a malloc and a free, outside a watched hot path' "$shim" ALLOC_SHIM_ALLOCATOR=default ALLOC_SHIM_HOT_FUNCTIONS=watched "$counter" heap
    bare=$($counter function)
    added 'entering and leaving a hot path, by name' "$shim" ALLOC_SHIM_HOT_FUNCTIONS=watched "$counter" function
    added 'entering and leaving a hot path, by header' "$shim" "$counter" label
    bare=$($counter call)
    added 'a system call off a hot path that forbids them' "$shim" ALLOC_SHIM_HOT_FUNCTIONS=watched ALLOC_SHIM_FORBID=syscalls "$counter" call
}

count_instructions "$root" "$shim"
if [[ $HOSTTYPE != aarch64 ]]; then
    "$root/scripts/aarch64" bash -c "$(declare -f count_instructions); count_instructions \"\$@\"" bash "$root" "$build/aarch64/liballoc_shim.so"
fi
