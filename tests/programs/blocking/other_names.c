/* Takes a lock by one of the C library's other names for its function. usage: other_names NAME
 * [VERSION]
 */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <dlfcn.h>
#include <pthread.h>

int main(int count, char **arguments) {
    static pthread_rwlock_t any_lock;
    CHECK(count >= 2);
    int (*function)(void *) = count > 2 ? dlvsym(RTLD_DEFAULT, arguments[1], arguments[2])
                                        : dlsym(RTLD_DEFAULT, arguments[1]);
    CHECK(function);
    ALLOC_SHIM_HOT_SCOPE("audio");
    function(strstr(arguments[1], "pthread") ? (void *)&any_lock : stdout);
    return 0;
}
