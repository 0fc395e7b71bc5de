#include "shim/signals/inline_changes.h"

#include "machine/syscalls.h"

#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static bool look_in_copy(const loaded_file *file, const uint8_t *bytes, size_t size) {
    EACH_SEGMENT (each, file) {
        if (each->p_type == PT_LOAD && (each->p_flags & PF_X) &&
            each->p_offset + each->p_filesz <= size &&
            code_changes_signals(bytes + each->p_offset, each->p_filesz))
            return true;
    }
    return false;
}

/* Reading the program's own mapping would spare it its page faults. */
bool file_changes_signals(loaded_file *file) {
    if (file->map == object_of_libc() || file->map == object_of_shim() ||
        (file->bias && file->bias == getauxval(AT_BASE)) || loaded_file_path(file)[0] != '/')
        return false;
    int descriptor = open(loaded_file_path(file), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    struct stat status;
    size_t size = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    void *copy = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    if (copy == MAP_FAILED)
        return false;
    bool is_found = look_in_copy(file, copy, size);
    munmap(copy, size);
    return is_found;
}
