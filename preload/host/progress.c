#include "host/progress.h"

#include "common/base/arena.h"
#include "common/base/status.h"

#include <alloc_shim/hot_path.h>
#include <stdio.h>
#include <unistd.h>

progress *shared_progress;
const char *subject_name = "";

void doing(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(shared_progress->activity, sizeof shared_progress->activity, format, arguments);
    va_end(arguments);
    shared_progress->steps++;
    if (alloc_shim_find_hooks())
        alloc_shim_find_hooks()->host_activity(shared_progress->activity);
}

/* Without the shim, as when a crash is being studied, it is only printed. */
void tell_result(int status, const char *format, ...) {
    text words = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&words, format, arguments);
    va_end(arguments);
    if (alloc_shim_find_hooks())
        alloc_shim_find_hooks()->host_result(status, text_string(&words));
    else
        fprintf(stderr, "%s\n", text_string(&words));
    if (!alloc_shim_find_hooks() && status > shared_progress->status)
        shared_progress->status = status;
    text_free(&words);
}

void give_up(const char *format, ...) {
    text reason = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&reason, format, arguments);
    va_end(arguments);
    tell_result(STATUS_CANNOT_CHECK, "cannot exercise %s: %s", plain(subject_name),
                plain(text_string(&reason)));
    shared_progress->has_result = true;
    fflush(NULL);
    _exit(0);
}
