#include "shim/checker/kernel_roots.h"

#include "common/base/files.h"

#include <dirent.h>
#include <fcntl.h>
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

static void read_if_poller(const root_reader *reader, int folder, const char *number) {
    char name[64] = "";
    if (readlinkat(folder, number, name, sizeof name - 1) < 0 ||
        strcmp(name, "anon_inode:[eventpoll]") != 0)
        return;
    snprintf(name, sizeof name, "/proc/thread-self/fdinfo/%.16s", number);
    read_listed(reader, name, "data:", ':');
}

void kernel_roots_read(const root_reader *reader) {
    read_listed(reader, "/proc/self/timers", "signal:", '/');
    int folder = open("/proc/thread-self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return;
    _Alignas(struct dirent64) char entries[4096];
    for (ssize_t length = 0; (length = getdents64(folder, entries, sizeof entries)) > 0;)
        for (const char *next = entries; next < entries + length;
             next += ((const struct dirent64 *)next)->d_reclen)
            read_if_poller(reader, folder, ((const struct dirent64 *)next)->d_name);
    close(folder);
}
