/* Call sites for baselines. -DMOVED changes the code around them, and -DADDED adds one. */
#include "test_program.h"

#include <sys/wait.h>

void *kept;

NOINLINE void grow(void) {
    kept = opaque(malloc(24));
}

NOINLINE void process(void) {
#ifdef MOVED
    for (size_t index = 0; index < opaque_size(5); index++)
        opaque(&index);
#line 500
#endif
    grow();
    kept = opaque(calloc(1, 48));
#ifdef ADDED
    kept = opaque(calloc(1, 96));
#endif
}

int main(int count, char **arguments) {
    (void)count;
    if (has_argument(arguments, "fork") && fork() > 0)
        return wait(NULL) < 0;
    for (size_t round = 0; round < opaque_size(3); round++)
        process();
    return 0;
}
