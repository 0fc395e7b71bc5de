/* glibc's rules for each entry point. It passes without the shim too. */
#include "test_program.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdint.h>

#define FAILS(call, code) (errno = 0, CHECK(!opaque(call) && errno == (code)))

/* Every block is on one heap, and all of its usable bytes survive a resize. */
static void use(void *block, size_t size, size_t alignment) {
    CHECK(opaque(block) && (uintptr_t)opaque(block) % alignment == 0);
    size_t usable = malloc_usable_size(block);
    CHECK(usable >= size);
    unsigned char *grown = realloc(memset(opaque(block), 0x5A, usable), usable + 5000);
    for (size_t index = 0; index < usable; index++)
        CHECK(grown[index] == 0x5A);
    errno = EDOM;
    free(opaque(grown));
    CHECK(errno == EDOM);
}

static void entry_points(size_t size) {
    void *block = NULL;
    use(malloc(size), size, 16);
    use(calloc(size, 1), size, 16);
    use(realloc(opaque(NULL), size), size, 16);
    use(reallocarray(NULL, 1, size), size, 16);
    use(aligned_alloc(256, size), size, 256);
    use(memalign(opaque_size(24), size), size, 32);
    use(memalign(opaque_size(0), size), size, 16);
    use(memalign(64, size), size, 64);
    use(valloc(size), size, 4096);
    use(pvalloc(size), (size + 4095) / 4096 * 4096, 4096);
    CHECK(posix_memalign(&block, 1 << 16, size) == 0);
    use(block, size, 1 << 16);
    void *(*libc_malloc)(size_t) = dlsym(RTLD_DEFAULT, "__libc_malloc");
    void *(*libc_memalign)(size_t, size_t) = dlsym(RTLD_DEFAULT, "__libc_memalign");
    void (*libc_free)(void *) = dlsym(RTLD_DEFAULT, "__libc_free");
    void (*sized)(void *, size_t) = dlsym(RTLD_DEFAULT, "free_sized");
    void (*aligned_sized)(void *, size_t, size_t) = dlsym(RTLD_DEFAULT, "free_aligned_sized");
    use(libc_malloc(size), size, 16);
    use(libc_memalign(128, size), size, 128);
    libc_free(malloc(size));
    if (sized && aligned_sized) {
        sized(malloc(size), size);
        aligned_sized(aligned_alloc(64, size), 64, size);
    }
}

static void failures(void) {
    size_t huge = opaque_size(SIZE_MAX - 100);
    char *kept = strdup("kept");
    void *untouched = kept;
    FAILS(malloc(huge), ENOMEM);
    FAILS(malloc(huge / 4), ENOMEM);
    FAILS(calloc(huge / 2, 3), ENOMEM);
    FAILS(realloc(opaque(kept), huge), ENOMEM);
    FAILS(reallocarray(opaque(kept), huge / 2, 3), ENOMEM);
    FAILS(memalign(64, huge), ENOMEM);
    FAILS(memalign(huge, 1), EINVAL);
    FAILS(aligned_alloc(64, huge), ENOMEM);
    FAILS(valloc(huge), ENOMEM);
    FAILS(pvalloc(huge), ENOMEM);
    CHECK(posix_memalign(&untouched, 24, 8) == EINVAL &&
          posix_memalign(&untouched, 4, 8) == EINVAL);
    CHECK(posix_memalign(&untouched, 64, huge) == ENOMEM && untouched == kept &&
          strcmp(kept, "kept") == 0);
    CHECK(!realloc(kept, opaque_size(0)) && malloc_usable_size(NULL) == 0);
}

int main(void) {
    const size_t sizes[] = {0, 1, 8, 8, 24, 130, 4096, 100000, 3 << 20};
    for (size_t index = 0; index < sizeof sizes / sizeof *sizes; index++) {
        size_t size = opaque_size(sizes[index]);
        entry_points(size);
        unsigned char *zeroed = opaque(calloc(1, size));
        unsigned char *other = opaque(malloc(size));
        CHECK(zeroed != other && (uintptr_t)other % 16 == 0);
        for (size_t byte = 0; byte < size; byte++)
            CHECK(!zeroed[byte]);
        free(zeroed);
        free(other);
    }
    failures();
    return 0;
}
