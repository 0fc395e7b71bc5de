/* usage: measure printed|time|memory [NAME=VALUE]... PROGRAM [ARGUMENT]...
 * Prints what the program prints, its wall time in ms, or its peak resident memory in MiB. */
#include "timing.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>

int main(int count, char **arguments) {
    CHECK(count > 2);
    double start = nanoseconds();
    pid_t child = fork();
    if (child == 0) {
        char **command = arguments + 2;
        while (strchr(*command, '=') && **command >= 'A' && **command <= 'Z')
            putenv(*command++);
        int nothing = open("/dev/null", O_WRONLY);
        dup2(nothing, STDERR_FILENO);
        if (strcmp(arguments[1], "printed") != 0)
            dup2(nothing, STDOUT_FILENO);
        execvp(*command, command);
        _exit(127);
    }
    int status = 0;
    struct rusage usage;
    wait4(child, &status, 0, &usage);
    CHECK(WIFEXITED(status) && (WEXITSTATUS(status) == 0 || WEXITSTATUS(status) == 23));
    if (strcmp(arguments[1], "printed") != 0)
        printf("%.3f\n", strcmp(arguments[1], "time") == 0 ? (nanoseconds() - start) / 1e6
                                                           : (double)usage.ru_maxrss / 1024);
    return 0;
}
