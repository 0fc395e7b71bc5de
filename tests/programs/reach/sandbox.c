/* usage: sandbox exec|spawn|keep COMMAND...; closes the descriptors that it inherited, unless told
 * to keep them, and runs the command. */
#include "test_program.h"

#include <spawn.h>
#include <sys/wait.h>

int main(int count, char **arguments) {
    pid_t child = 0;
    CHECK(count > 2);
    if (strcmp(arguments[1], "keep") != 0)
        closefrom(3);
    if (strcmp(arguments[1], "spawn") != 0)
        return execvp(arguments[2], arguments + 2);
    CHECK(!posix_spawnp(&child, arguments[2], NULL, NULL, arguments + 2, environ));
    return waitpid(child, NULL, 0) != child;
}
