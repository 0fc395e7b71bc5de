#include "shim/heap/bypass.h"

#include "common/base/arena.h"
#include "common/base/text.h"
#include "shim/heap/dispatch.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/objects.h"
#include "shim/report/problem.h"
#include "support/numbers.h"

#include <errno.h>
#include <stdlib.h>

bool sanitizer_is_present(void) {
    return object_defining(object_first(), "__interceptor_malloc") != NULL;
}

/* A program's own malloc may still end in the shim's, through __libc_malloc or RTLD_NEXT. */
static bool calls_arrive(void) {
    void *(*volatile allocate)(size_t) = malloc;
    void *(*volatile allocate_zeroed)(size_t, size_t) = calloc;
    void *(*volatile resize)(void *, size_t) = realloc;
    void (*volatile release)(void *) = free;
    size_t before = general_inner_calls();
    release(resize(allocate(1), 1000));
    release(allocate_zeroed(1, 1));
    return general_inner_calls() - before >= 5;
}

static const char *find_cause(void) {
    if (sanitizer_is_present())
        return "a sanitizer owns the heap";
    static const char *const names[] = {"malloc", "calloc", "realloc", "free"};
    for (size_t index = 0; index < COUNT_OF(names); index++) {
        object owner = object_defining(object_first(), names[index]);
        if (owner == object_of_shim())
            continue;
        if (calls_arrive())
            break;
        text cause = {0};
        text_plain(&cause, *owner->l_name ? owner->l_name : "the executable");
        text_printf(&cause, " defines its own %s%s", names[index],
                    *owner->l_name ? " and is loaded before the shim" : "");
        return arena_keep(&cause);
    }
    return "";
}

const char *bypass_cause(void) {
    static const char *_Atomic cause;
    if (!cause) {
        INSIDE_SHIM();
        cause = find_cause();
    }
    return *cause ? cause : NULL;
}

void bypass_refuse(bool at_once) {
    static atomic_flag said;
    if (!bypass_cause() || (atomic_flag_test_and_set(&said) && !at_once))
        return;

    problem_report(at_once, "cannot check %s: the shim is bypassed, because %s",
                   plain(program_invocation_short_name), bypass_cause());
}
