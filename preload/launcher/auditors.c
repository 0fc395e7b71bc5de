#include "launcher/auditors.h"

#include "common/base/files.h"

#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool read_at(int file, void *out, size_t size, size_t offset) {
    return pread(file, out, size, (off_t)offset) == (ssize_t)size;
}

static bool lists_one(int file, const ElfW(Phdr) * dynamic) {
    ElfW(Dyn) entry;
    for (size_t offset = dynamic->p_offset;
         read_at(file, &entry, sizeof entry, offset) && entry.d_tag != DT_NULL;
         offset += sizeof entry)
        if (entry.d_tag == DT_AUDIT || entry.d_tag == DT_DEPAUDIT)
            return true;
    return false;
}

static bool is_linked_with_one(const char *executable) {
    int file = open(executable, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    bool found = false;
    if (read_at(file, &header, sizeof header, 0) && memcmp(header.e_ident, ELFMAG, SELFMAG) == 0)
        for (size_t index = 0; index < header.e_phnum && !found; index++)
            found =
                read_at(file, &segment, sizeof segment, header.e_phoff + index * sizeof segment) &&
                segment.p_type == PT_DYNAMIC && lists_one(file, &segment);
    close(file);
    return found;
}

static bool is_in_command(char *const *arguments) {
    for (; *arguments; arguments++)
        if (strstr(*arguments, "LD_AUDIT=") || strcmp(*arguments, "--audit") == 0 ||
            strcmp(path_last_part(*arguments), "sotruss") == 0)
            return true;
    return false;
}

void auditors_make_room(const char *executable, char *const *arguments) {
    const char *tunables = getenv("GLIBC_TUNABLES");
    if ((tunables && strstr(tunables, "optional_static_tls")) ||
        !(getenv("LD_AUDIT") || is_in_command(arguments) || is_linked_with_one(executable)))
        return;
    text more = {0};
    text_printf(&more, "%s%sglibc.rtld.optional_static_tls=8192", tunables ? tunables : "",
                tunables ? ":" : "");
    setenv("GLIBC_TUNABLES", text_string(&more), true);
}
