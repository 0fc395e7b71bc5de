#include "launcher/auditors.h"

#include "common/base/files.h"
#include "launcher/program.h"

#include <link.h>
#include <stdlib.h>
#include <string.h>

static bool is_linked_with_one(const char *executable) {
    size_t size = 0;
    const ElfW(Dyn) *entry = program_segment(executable, PT_DYNAMIC, &size);
    for (; size >= sizeof *entry && entry->d_tag != DT_NULL; size -= sizeof *entry, entry++)
        if (entry->d_tag == DT_AUDIT || entry->d_tag == DT_DEPAUDIT)
            return true;
    return false;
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
