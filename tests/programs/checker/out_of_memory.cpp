// Four allocations. With an argument, two of the failures are handled badly.
#include "test_program.h"

#include <cerrno>
#include <new>

static void *before_main = opaque(malloc(1));

int main(int count, char **) {
    bool careless = count > 1;
    void *first = opaque(malloc(100 << 10)); // first
    if (!first)
        return errno == ENOMEM && before_main ? 11 : 1;
    auto *second = static_cast<volatile char *>(opaque(calloc(1, 200 << 10))); // second
    if (!second && !careless)
        return 12;
    *second = 1;
    void *third = opaque(realloc(first, 300 << 10)); // third
    while (!third && careless)
        pause();
    if (!third)
        return 13;
    try {
        operator delete(opaque(operator new(400 << 10)));
    } catch (const std::bad_alloc &) {
        return 14;
    }
    free(third);
    for (int round = 0; round < 100; round++)
        if (void *block = opaque(operator new(500 << 10, std::nothrow)))
            operator delete(block);
        else
            return 15;
}
