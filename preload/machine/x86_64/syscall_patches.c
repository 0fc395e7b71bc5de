/* The kernel traps system calls here, so nothing is patched. */
#include "machine/syscall_patches.h"

#include "support/numbers.h"

_Thread_local __attribute__((tls_model("initial-exec"))) patched_thread syscall_patch_thread;

const void *syscall_patch_find(UNUSED const void *code, UNUSED const void *end) {
    return NULL;
}

bool syscall_patch_apply(UNUSED uintptr_t site, UNUSED void *stub,
                         UNUSED const bool *own_selector) {
    __builtin_trap();
}

registers syscall_patch_frame(UNUSED registers at) {
    __builtin_trap();
}

void syscall_patch_disable(UNUSED void *stub) {
    __builtin_trap();
}

registers syscall_patch_past_swap(UNUSED const patched_call *call) {
    __builtin_trap();
}
