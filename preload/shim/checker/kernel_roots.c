#include "shim/checker/kernel_roots.h"

#include "common/base/files.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Each is a hexadecimal number that follows the first `separator` after a `label`. */
static void read_listed(const root_reader *reader, const char *path, const char *label,
                        char separator) {
    text list = {0};
    const char *next = file_read(path, &list, SIZE_MAX) ? text_string(&list) : "";
    while ((next = strstr(next, label)) && (next = strchr(next, separator)))
        reader->visit(reader->context, &(uintptr_t){strtoull(++next, NULL, 16)}, 1);
    text_free(&list);
}

static void read_if_poller(void *reader, int number) {
    char path[64];
    char name[64] = "";
    snprintf(path, sizeof path, "/proc/thread-self/fd/%d", number);
    if (readlink(path, name, sizeof name - 1) < 0 || strcmp(name, "anon_inode:[eventpoll]") != 0)
        return;
    snprintf(path, sizeof path, "/proc/thread-self/fdinfo/%d", number);
    read_listed(reader, path, "data:", ':');
}

void kernel_roots_read(const root_reader *reader) {
    read_listed(reader, "/proc/self/timers", "signal:", '/');
    folder_each_number("/proc/thread-self/fd", read_if_poller, (void *)reader);
}
