/* Locks its memory, and has glibc's heap keep a reserve. Prints the page faults of its later
 * cycles. */
#include "test_program.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

NOINLINE void process(size_t cycle) {
    static void *blocks[16];
    size_t size = 50000 + cycle % 41 * 9000;
    free(blocks[cycle % 16]);
    blocks[cycle % 16] = memset(opaque(malloc(size)), 1, size);
}

static long faults(void) {
    struct rusage usage;
    CHECK(!getrusage(RUSAGE_THREAD, &usage));
    return usage.ru_minflt;
}

int main(void) {
    enum { RESERVE_BYTES = 24 << 20 };
    CHECK(!mlockall(MCL_CURRENT | MCL_FUTURE) && mallopt(M_MMAP_MAX, 0) &&
          mallopt(M_TRIM_THRESHOLD, -1));
    free(opaque(malloc(RESERVE_BYTES)));
    process(0);
    long before = faults();
    for (size_t cycle = 1; cycle < 300; cycle++)
        process(cycle);
    printf("%ld faults\n", faults() - before);
    return 0;
}
