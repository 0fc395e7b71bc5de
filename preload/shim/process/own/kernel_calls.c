/* The C library makes these functions cancellation points: each may end the thread, or wait for a
 * cancellation that the shim has interrupted. So the shim's calls of them go straight to the
 * kernel. A test holds the shared object's imports against the list of cancellation points. */
#include "shim/process/own/kernel_calls.h"
#include "shim/process/own/wrapped.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

WRAPPED(syscall);
WRAPPED(open);
WRAPPED(creat);
WRAPPED(close);
WRAPPED(read);
WRAPPED(pread);
WRAPPED(write);
WRAPPED(poll);
WRAPPED(sendmsg);
WRAPPED(recvmsg);
WRAPPED(sigtimedwait);
WRAPPED(getrandom);
/* The header's declaration has a union for the address. */
int own_connect(int socket, const void *address, socklen_t size) __asm__("__wrap_connect");

long with_errno(long result) {
    enum { LAST_ERROR = 4095 };
    if (result >= 0 || result < -LAST_ERROR)
        return result;
    errno = (int)-result;
    return -1;
}

long own_syscall(long number, ...) {
    uintptr_t arguments[6];
    va_list rest;
    va_start(rest, number);
    for (size_t index = 0; index < sizeof arguments / sizeof *arguments; index++)
        arguments[index] = va_arg(rest, uintptr_t);
    va_end(rest);
    return with_errno(syscall_untrapped(number, arguments));
}

int own_open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return (int)own_syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

int own_creat(const char *path, mode_t mode) {
    return own_open(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

int own_close(int file) {
    return (int)own_syscall(SYS_close, file);
}

ssize_t own_read(int file, void *bytes, size_t size) {
    return own_syscall(SYS_read, file, bytes, size);
}

ssize_t own_pread(int file, void *bytes, size_t size, off_t offset) {
    return own_syscall(SYS_pread64, file, bytes, size, offset);
}

ssize_t own_write(int file, const void *bytes, size_t size) {
    return own_syscall(SYS_write, file, bytes, size);
}

int own_poll(struct pollfd *files, nfds_t count, int milliseconds) {
    struct timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    return (int)own_syscall(SYS_ppoll, files, count, milliseconds < 0 ? NULL : &limit, NULL);
}

int own_connect(int socket, const void *address, socklen_t size) {
    return (int)own_syscall(SYS_connect, socket, address, size);
}

ssize_t own_sendmsg(int socket, const struct msghdr *message, int flags) {
    return own_syscall(SYS_sendmsg, socket, message, flags);
}

ssize_t own_recvmsg(int socket, struct msghdr *message, int flags) {
    return own_syscall(SYS_recvmsg, socket, message, flags);
}

int own_sigtimedwait(const sigset_t *wanted, siginfo_t *info, const struct timespec *limit) {
    return (int)own_syscall(SYS_rt_sigtimedwait, wanted, info, limit, sizeof(uint64_t));
}

ssize_t own_getrandom(void *bytes, size_t size, unsigned flags) {
    return own_syscall(SYS_getrandom, bytes, size, flags);
}
