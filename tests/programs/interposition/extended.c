/* Probes for jemalloc's calls, as BoringSSL and folly do, and mixes them with malloc and free. */
#include "test_program.h"

#include <jemalloc/jemalloc.h>
#include <stdint.h>

#pragma weak mallocx
#pragma weak rallocx
#pragma weak xallocx
#pragma weak sallocx
#pragma weak dallocx
#pragma weak sdallocx
#pragma weak nallocx
#pragma weak mallctl

const char *malloc_conf = "narenas:3";

int main(void) {
    CHECK(mallocx && sdallocx && nallocx && mallctl);
    sdallocx(opaque(malloc(8)), 8, 0);
    dallocx(opaque(malloc(100)), MALLOCX_TCACHE_NONE);
    free(mallocx(100, 0));
    char *block = mallocx(100, MALLOCX_ALIGN(256) | MALLOCX_ZERO);
    size_t usable = sallocx(block, 0);
    CHECK((uintptr_t)opaque(block) % 256 == 0 && !block[99] &&
          usable >= nallocx(100, MALLOCX_ALIGN(256)));
    CHECK(xallocx(block, 100, 0, 0) >= 100);
    block = rallocx(memset(block, 1, usable), 5000, MALLOCX_ZERO);
    CHECK(block[usable - 1] == 1 && !block[usable] && !block[4999]);
    unsigned arenas = 0;
    size_t length = sizeof arenas;
    CHECK(mallctl("opt.narenas", &arenas, &length, NULL, 0) == 0);
    free(realloc(block, 10));
    printf("%u arenas\n", arenas);
    return 0;
}
