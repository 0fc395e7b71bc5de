/* usage: hot_paths function|label|findings|policy. Prints nanoseconds for each call, or each
 * finding. */
#include "timing.h"

#include <alloc_shim/hot_path.h>
#include <sched.h>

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

static void ask_policy(void) {
    sched_getscheduler(0);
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
    function = has_argument(arguments, "policy") ? ask_policy : function;
    print_best(call, dirty ? 1000000 : function == ask_policy ? 50000 : 10000000);
    return 0;
}
