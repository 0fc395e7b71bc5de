#include "common/run/output.h"

#include "common/base/files.h"
#include "common/options/options.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { APPEND = O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY };

static file_identity standard_error;
static int copy = -1;
static pid_t copy_holder;
static bool colour_allowed;

void output_start(bool keep) {
    standard_error = file_identify(STDERR_FILENO);
    if (keep && (copy = file_duplicate_high(STDERR_FILENO, true)) >= 0)
        copy_holder = getpid();
    colour_allowed = true;
    for (char **variable = environ; variable && *variable; variable++)
        if ((strncmp(*variable, "NO_COLOR=", 9) == 0 && (*variable)[9]) ||
            strcmp(*variable, "TERM=dumb") == 0)
            colour_allowed = false;
}

file_identity output_identity(void) {
    return standard_error;
}

/* A daemon that kept the copy would hold its parent's pipe open for ever. */
void output_after_fork(void) {
    if (copy >= 0 && copy_holder == getppid() && file_is(copy, standard_error))
        close(copy);
}

int output_standard_error(void) {
    return file_is(copy, standard_error)            ? copy
           : file_is(STDERR_FILENO, standard_error) ? STDERR_FILENO
                                                    : -1;
}

static int reopen_from(pid_t process, int number) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", process, number);
    return path_is(path, standard_error) ? open(path, APPEND | O_NONBLOCK) : -1;
}

static int open_log(pid_t process) {
    if (!options.given[OPTION_LOG])
        return -1;
    text path = {0};
    path_expand_for(&path, options.given[OPTION_LOG], process);
    int file = open(text_string(&path), APPEND | O_CREAT, 0666);
    text_free(&path);
    return file;
}

bool output_has_log(void) {
    return options.given[OPTION_LOG] != NULL;
}

bool output_is_coloured_on(int file) {
    return colour_allowed && !options.given[OPTION_LOG] && isatty(file);
}

bool output_is_coloured(void) {
    return output_is_coloured_on(output_standard_error());
}

/* A reader that has gone must not end the program with SIGPIPE. */
static void write_without_signal(int file, const text *content) {
    sigset_t pipe_signal;
    sigset_t before;
    sigemptyset(&pipe_signal);
    sigaddset(&pipe_signal, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_signal, &before);
    if (!file_write_all(file, content->bytes, content->length))
        sigtimedwait(&pipe_signal, NULL, &(struct timespec){0});
    if (!sigismember(&before,
                     SIGPIPE)) /* setting the whole mask would let in glibc's own signals */
        pthread_sigmask(SIG_UNBLOCK, &pipe_signal, NULL);
}

void output_write(const text *content) {
    if (!content->length)
        return;
    int opened = options.given[OPTION_LOG] ? open_log(getpid()) : -1;
    int file = opened >= 0 ? opened : output_standard_error();
    if (file < 0 && (file = opened = reopen_from(copy_holder, copy)) < 0)
        file = opened = reopen_from(getppid(), STDERR_FILENO);
    if (file >= 0)
        write_without_signal(file, content);
    if (opened >= 0)
        close(opened);
}

void output_write_for(pid_t process, int file, const text *content) {
    int log = content->length ? open_log(process) : -1;
    write_without_signal(log >= 0 ? log : file, content);
    if (log >= 0)
        close(log);
}

void output_line(const char *format, ...) {
    text line = {0};
    text_add(&line, "alloc-shim: ");
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&line, format, arguments);
    va_end(arguments);
    text_add(&line, "\n");
    output_write(&line);
    text_free(&line);
}
