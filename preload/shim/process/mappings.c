#include "shim/process/mappings.h"

#include "common/base/files.h"
#include "machine/machine.h"
#include "support/numbers.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

/* Not /proc/self, which is empty once the main thread has ended. */
bool mappings_read(text *maps) {
    return file_read("/proc/thread-self/maps", maps, SIZE_MAX);
}

bool mappings_next(char **cursor, mapping *out) {
    char *line = *cursor;
    char *end = strchr(line, '\n');
    if (!end)
        return false;
    *end = '\0';
    *cursor = end + 1;
    out->start = strtoul(line, &line, 16);
    out->end = strtoul(line + (line < end), &line, 16);
    if (end - line < (ptrdiff_t)sizeof " rwxp" - 1)
        return false;
    out->protection = (line[1] == 'r' ? PROT_READ : 0) | (line[2] == 'w' ? PROT_WRITE : 0) |
                      (line[3] == 'x' ? PROT_EXEC : 0);
    out->shared = line[4] == 's';
    out->name = line + strcspn(line, "/[");
    return true;
}

bool mapping_at(uintptr_t address, text *maps, mapping *out) {
    if (!mappings_read(maps))
        return false;
    for (char *cursor = maps->bytes; mappings_next(&cursor, out);)
        if (address >= out->start && address < out->end)
            return true;
    return false;
}

/* The kernel reads the new signal mask before it rejects the unknown operation. */
bool address_is_readable(uintptr_t address) {
    return address >= sizeof(uint64_t) &&
           KERNEL_CALL(SYS_rt_sigprocmask, (uintptr_t)-1, round_down(address, sizeof(uint64_t)), 0,
                       sizeof(uint64_t)) != -EFAULT;
}
