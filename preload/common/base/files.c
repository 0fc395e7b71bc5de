#include "common/base/files.h"

#include "support/numbers.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static bool close_keeping_errno(int file, bool result) {
    int cause = errno;
    close(file);
    errno = cause;
    return result;
}

bool file_read(const char *path, text *content, size_t limit) {
    enum { STEP = 16 << 10 };
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    for (;;) {
        size_t length = content->length;
        char *room = text_extend(content, STEP);
        ssize_t got = room ? read(file, room, STEP) : -1;
        text_truncate(content, length + (got > 0 ? (size_t)got : 0));
        if (content->length > limit) {
            errno = EFBIG;
            return close_keeping_errno(file, false);
        }
        if (got == 0 || (got < 0 && errno != EINTR))
            return close_keeping_errno(file, got == 0);
    }
}

bool file_write_all(int file, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t wrote = write(file, (const char *)bytes + done, length - done);
        if (wrote >= 0)
            done += (size_t)wrote;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = file, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

static bool write_to(const char *path, int flags, const text *content) {
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | flags, 0666);
    return file >= 0 &&
           close_keeping_errno(file, file_write_all(file, content->bytes, content->length));
}

bool file_replace(const char *path, const text *content) {
    if (content->failed) {
        errno = ENOMEM;
        return false;
    }
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return write_to(path, strncmp(path, "/dev/", 5) == 0 ? O_APPEND : O_TRUNC, content);
    text draft = {0};
    text_printf(&draft, "%s.%d.tmp", path, getpid());
    bool written = write_to(text_string(&draft), O_EXCL, content);
    bool done = written && rename(text_string(&draft), path) == 0;
    /* The file may be writable where its folder is not, or be a mount point. */
    bool in_place = !done && (written || errno == EACCES);
    int cause = errno;
    if (!done && cause != EEXIST)
        unlink(text_string(&draft));
    text_free(&draft);
    errno = cause;
    return in_place ? write_to(path, O_TRUNC, content) : done;
}

bool file_can_be_written(const char *path) {
    struct stat status;
    if (stat(path, &status) == 0) {
        errno = EISDIR;
        return !S_ISDIR(status.st_mode) && access(path, W_OK) == 0;
    }
    text folder = {0};
    text_printf(&folder, "%.*s.", (int)(path_last_part(path) - path), path);
    bool writable = access(text_string(&folder), W_OK) == 0;
    text_free(&folder);
    return writable;
}

bool folder_each_number(const char *path, void (*visit)(void *context, int number), void *context) {
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    _Alignas(struct dirent64) char entries[4096];
    const struct dirent64 *each = NULL;
    for (ssize_t length = 0;
         folder >= 0 && (length = getdents64(folder, entries, sizeof entries)) > 0;)
        for (const char *next = entries; next < entries + length; next += each->d_reclen)
            if (*(each = (const struct dirent64 *)next)->d_name != '.')
                visit(context, (int)strtol(each->d_name, NULL, 10));
    return folder >= 0 && close_keeping_errno(folder, true);
}

int file_duplicate_high(int file, bool close_on_exec) {
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    int lowest = (int)larger(smaller(limit.rlim_cur, 1024) / 8 * 7, STDERR_FILENO + 1);
    return fcntl(file, close_on_exec ? F_DUPFD_CLOEXEC : F_DUPFD, lowest);
}

file_identity file_identify(int file) {
    struct stat status;
    return fstat(file, &status) == 0 ? (file_identity){status.st_dev, status.st_ino}
                                     : (file_identity){0};
}

bool file_is(int file, file_identity identity) {
    file_identity now = file_identify(file);
    return now.inode && now.inode == identity.inode && now.device == identity.device;
}

bool path_is(const char *path, file_identity identity) {
    struct stat status;
    return stat(path, &status) == 0 && status.st_ino == identity.inode &&
           status.st_dev == identity.device;
}

void path_make_absolute(text *out, const char *path) {
    char folder[PATH_MAX];
    if (path[0] != '/' && getcwd(folder, sizeof folder))
        text_printf(out, "%s/", strcmp(folder, "/") == 0 ? "" : folder);
    text_add(out, strncmp(path, "./", 2) == 0 ? path + 2 : path);
}

void path_expand(text *out, const char *path) {
    path_expand_for(out, path, getpid());
}

void path_expand_for(text *out, const char *path, pid_t process) {
    for (const char *mark = strstr(path, "%p"); mark; mark = strstr(path, "%p")) {
        text_printf(out, "%.*s%d", (int)(mark - path), path, process);
        path = mark + 2;
    }
    text_add(out, path);
}

const char *path_last_part(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *error_text(int code) {
    const char *description = strerrordesc_np(code);
    return description ? description : "unknown error";
}
