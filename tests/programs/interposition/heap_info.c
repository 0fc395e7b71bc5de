#include "test_program.h"

#include <malloc.h>
#include <pthread.h>

static size_t in_use(void) {
    struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}

static void *tune(void *unused) {
    for (int round = 0; round < 20; round++) {
        malloc_trim(0);
        CHECK(mallopt(M_TRIM_THRESHOLD, 1 << 20) == 1);
        in_use();
    }
    return unused;
}

int main(void) {
    pthread_t other;
    pthread_create(&other, NULL, tune, NULL);
    tune(NULL);
    pthread_join(other, NULL);
    size_t before = in_use();
    void *block = opaque(malloc(8 << 20));
    CHECK(in_use() > before + (7 << 20));
    free(block);
    CHECK(in_use() < before + (1 << 20));
    malloc_stats();
    return malloc_info(0, stdout);
}
