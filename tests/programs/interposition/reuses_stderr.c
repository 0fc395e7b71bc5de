/* Closes standard error, or every file, and opens a file of its own under those numbers. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <fcntl.h>

int main(int count, char **arguments) {
    close(STDERR_FILENO);
    if (count > 2)
        closefrom(STDERR_FILENO);
    int file = open(arguments[1], O_WRONLY | O_CREAT | O_TRUNC, 0600);
    CHECK(file == STDERR_FILENO);
    for (int number = file + 1; count > 2 && number < 1000; number++)
        dup2(file, number);
    ALLOC_SHIM_HOT_SCOPE("work");
    ALLOCATE_IF(true);
    return 0;
}
