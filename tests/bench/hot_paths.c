/* usage: hot_paths function|label|findings. Prints nanoseconds for each call, or each
 * finding. */
#define TIMED_RUNS 200 /* some of many short ones escape a busy machine */
#include "timing.h"

#include <alloc_shim/hot_path.h>

#ifdef NONBLOCKING
#define MARKED __attribute__((nonblocking))
#else
#define MARKED
#endif

static volatile bool dirty;

NOINLINE void watched(void) MARKED {
    ALLOCATE_IF(dirty);
}

static NOINLINE void labelled(void) {
    ALLOC_SHIM_HOT_SCOPE("audio callback");
    ALLOCATE_IF(dirty);
}

static void (*volatile function)(void);

static void call(long count) {
    for (count /= dirty ? 2 : 1; count; count--) /* a dirty call has two findings */
        function();
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    dirty = has_argument(arguments, "findings");
    function = has_argument(arguments, "label") || (dirty && !getenv("ALLOC_SHIM_HOT_FUNCTIONS"))
                   ? labelled
                   : watched;
    print_best(call, dirty ? 10000 : 100000);
    return 0;
}
