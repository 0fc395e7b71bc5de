/* jemalloc under the contract, for programs that link it. */
#include "core/layer.h"
#include "support/numbers.h"

#include <dlfcn.h>
#include <errno.h>
#include <jemalloc/jemalloc.h>
#include <stdlib.h>

/* malloc and free have fast paths that mallocx and dallocx lack, but a sanitizer or the link order
 * can give those names to another heap. Until the constructor has looked, assume that it did. */
static size_t shortcut_alignment;

__attribute__((constructor)) static void look_for_shortcut(void) {
    Dl_info plain;
    Dl_info extended;
    if (dladdr(dlsym(RTLD_DEFAULT, "malloc"), &plain) &&
        dladdr(dlsym(RTLD_DEFAULT, "mallocx"), &extended) && plain.dli_fbase == extended.dli_fbase)
        shortcut_alignment = ALLOC_DEFAULT_ALIGNMENT;
}

/* Not sdallocx: that needs the block's alignment, which alloc_deallocate does not have. */
static __attribute__((noinline)) void *resize(void *block, size_t size, size_t alignment,
                                              size_t *granted) {
    if (!size) {
        if (block)
            dallocx(block, 0);
        return alloc_grant(NULL, 0, granted);
    }
    int flags = MALLOCX_LG_ALIGN(floor_log2(alignment));
    void *result = block ? rallocx(block, size, flags) : mallocx(size, flags);
    if (!result)
        errno = ENOMEM;
    return alloc_grant(result, size, granted);
}

static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    (void)userdata, (void)previous_size;
    if (LIKELY(!granted && alignment <= shortcut_alignment)) {
        if (!size) {
            free(block);
            return NULL;
        }
        if (LIKELY(!block))
            return malloc(larger(size, alignment));
    }
    return resize(block, size, alignment, granted);
}

static const alloc_impl impl = {NULL, reallocate};
const alloc_allocator alloc_jemalloc_allocator = {&impl};
