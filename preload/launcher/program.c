#include "launcher/program.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/run/output.h"
#include "launcher/arguments.h"
#include "support/numbers.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { STATUS_NOT_RUNNABLE = 126, STATUS_NOT_FOUND = 127, DEEPEST_SCRIPT = 4, FIRST_LINE = 256 };

extern const ElfW(Ehdr) own_header __asm__("__ehdr_start") __attribute__((visibility("hidden")));

static bool is_usable(const char *path, int mode) {
    struct stat status;
    if (access(path, mode) != 0 || stat(path, &status) != 0)
        return false;
    errno = S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return S_ISREG(status.st_mode);
}

static const char *locate(const char *name, int mode) {
    if ((strchr(name, '/') || mode == R_OK) && is_usable(name, mode))
        return name;
    int cause = strchr(name, '/') ? errno : ENOENT;
    const char *folders = getenv("PATH");
    folders = folders ? folders : "/bin:/usr/bin";
    text path = {0};
    for (bool more = !strchr(name, '/'); more; folders++) {
        int length = (int)strcspn(folders, ":");
        text_truncate(&path, 0);
        text_printf(&path, "%.*s/%s", length ? length : 1, length ? folders : ".", name);
        if (is_usable(text_string(&path), X_OK))
            return text_string(&path);
        more = *(folders += length);
    }
    output_line("cannot run %s: %s", plain(name), error_text(cause));
    exit(cause == ENOENT ? STATUS_NOT_FOUND : STATUS_NOT_RUNNABLE);
}

const void *program_segment(const char *path, unsigned type, size_t *size) {
    enum { LARGEST = 1 << 20 };
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ElfW(Ehdr) header = {0};
    ElfW(Phdr) segment;
    char *content = NULL;
    bool is_elf =
        read(file, &header, sizeof header) > 0 && memcmp(header.e_ident, ELFMAG, SELFMAG) == 0;
    for (size_t index = 0; is_elf && !content && index < header.e_phnum; index++)
        if (pread(file, &segment, sizeof segment,
                  (off_t)(header.e_phoff + index * sizeof segment)) == sizeof segment &&
            segment.p_type == type) {
            content = arena_allocate((*size = smaller(segment.p_filesz, LARGEST)) + 1);
            *size = pread(file, content, *size, (off_t)segment.p_offset) < 0 ? 0 : *size;
        }
    close(file);
    return content;
}

/* Returns why the shim cannot be loaded into it, or null. A file that is not ELF is left to
 * exec. */
static const char *examine(program *found) {
    for (int depth = 0; depth < DEEPEST_SCRIPT; depth++) {
        union {
            char line[FIRST_LINE + 1];
            ElfW(Ehdr) elf;
        } start = {0};
        int file = open(found->executable, O_RDONLY | O_CLOEXEC);
        bool is_elf =
            read(file, start.line, FIRST_LINE) > 0 && memcmp(start.line, ELFMAG, SELFMAG) == 0;
        found->loader = program_segment(found->executable, PT_INTERP, &(size_t){0});
        close(file);
        if (is_elf && (start.elf.e_machine != own_header.e_machine ||
                       start.elf.e_ident[EI_CLASS] != own_header.e_ident[EI_CLASS]))
            return "it is built for another architecture than the shim";
        if (is_elf && !found->loader)
            return strncmp(path_last_part(found->executable), "ld-linux", 8) == 0
                       ? NULL
                       : "it is statically linked, so nothing loads the shim";
        if (is_elf)
            return strstr(found->loader, "ld-musl") ? "it uses musl, and the shim needs glibc"
                                                    : NULL;
        if (strncmp(start.line, "#!", 2) != 0)
            break;
        const char *interpreter = start.line + 2 + strspn(start.line + 2, " \t");
        found->executable = arena_copy(interpreter, strcspn(interpreter, " \t\n"));
    }
    return NULL;
}

static const char *examine_privileges(const char *path) {
    struct stat status;
    if (stat(path, &status) == 0 &&
        (status.st_mode & S_ISUID || (status.st_mode & S_ISGID && status.st_mode & S_IXGRP)))
        return "it is set-uid or set-gid, so the loader ignores LD_PRELOAD";
    return geteuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0
               ? "it has file capabilities, so the loader ignores LD_PRELOAD"
               : NULL;
}

program program_find(const char *name) {
    program found = {.path = locate(name, X_OK)};
    found.executable = found.path;
    const char *reason = examine(&found);
    if (reason || (reason = examine_privileges(found.executable)))
        launcher_refuse("cannot check %s: %s", plain(found.executable), reason);
    return found;
}

program program_find_to_read(const char *name) {
    program found = {.path = locate(name, R_OK)};
    found.executable = found.path;
    const char *reason = examine(&found);
    if (reason && !strstr(reason, "statically"))
        launcher_refuse("cannot check %s: %s", plain(found.executable), reason);
    return found;
}

char *program_find_own(const char *name, const char *subfolder) {
    char own[PATH_MAX] = "";
    if (readlink("/proc/self/exe", own, sizeof own - 1) < 0)
        launcher_refuse("cannot find the launcher's own folder: %s", error_text(errno));
    for (int is_installed = 0; is_installed < 2; is_installed++) {
        text path = {0};
        text_printf(&path, "%.*s%s%s%s", (int)(path_last_part(own) - own), own,
                    is_installed ? LIBRARY_FOLDER_FROM_LAUNCHER "/" : "",
                    is_installed ? subfolder : "", name);
        char *found = realpath(text_string(&path), NULL);
        text_free(&path);
        if (found)
            return found;
    }
    launcher_refuse("cannot find %s beside %s or in " LIBRARY_FOLDER_FROM_LAUNCHER "/%s", name,
                    plain(own), subfolder);
}
