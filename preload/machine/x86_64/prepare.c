/* Sets the variables that the assembly code reads. */
#include "machine/machine.h"

#include <sys/platform/x86.h>

/* x87, SSE, AVX and AVX-512: the state that ordinary code changes. It fits a page. */
enum { SAVED_COMPONENTS = 0xE7 };

/* No components means that the processor lacks XSAVE. */
uint32_t vector_components;
trampoline_hooks trampoline_users;

/* The C library is asked, since CPUID takes long in a virtual machine. */
void machine_prepare_vectors(void) {
    vector_components = CPU_FEATURE_PRESENT(OSXSAVE) ? SAVED_COMPONENTS : 0;
}

void machine_prepare(const trampoline_hooks *hooks) {
    trampoline_users = *hooks;
}
