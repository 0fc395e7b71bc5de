/* A plug-in that itself calls malloc and registers fork handlers, and that checks the sizes it
 * gets. */
#include "test_program.h"

#include <alloc_shim/alloc.h>
#include <pthread.h>
#include <stdint.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void take_lock(void) {
    pthread_mutex_lock(&lock);
}
static void drop_lock(void) {
    pthread_mutex_unlock(&lock);
}

static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    char *result = NULL;
    if (size && (size > SIZE_MAX / 8 ||
                 posix_memalign((void **)&result, alignment, size + sizeof size) != 0))
        return userdata;
    take_lock();
    CHECK(!block || memcmp((char *)block + previous_size, &previous_size, sizeof size) == 0);
    if (result)
        memcpy(result + size, &size, sizeof size);
    if (result && block)
        memcpy(result, block, size < previous_size ? size : previous_size);
    free(block);
    drop_lock();
    if (granted)
        *granted = size;
    return result;
}

alloc_allocator alloc_shim_plugin(void) {
    static const alloc_impl impl = {NULL, reallocate};
    pthread_atfork(take_lock, drop_lock, drop_lock);
    return (alloc_allocator){&impl};
}
