/* Sets the variables that the assembly code reads. */
#include "machine/machine.h"

#include "machine/aarch64/trampoline.h"

#include <sys/auxv.h>

enum { SME_CAPABILITY = 1 << 23 }; /* HWCAP2_SME, which older headers lack */

uint32_t vector_extensions;
trampoline_hooks trampoline_users;

void machine_prepare(const trampoline_hooks *hooks) {
    trampoline_users = *hooks;
}

/* The loader keeps them all itself. */
void call_for_loader(void (*work)(void *argument), void *argument, void *room) {
    (void)room;
    work(argument);
}

void machine_prepare_vectors(void) {
    vector_extensions = (getauxval(AT_HWCAP) & HWCAP_SVE ? 1 << HAS_SVE : 0) |
                        (getauxval(AT_HWCAP2) & SME_CAPABILITY ? 1 << HAS_SME : 0);
}
