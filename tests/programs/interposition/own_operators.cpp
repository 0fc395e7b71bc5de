// Replaces only the two basic operators, with a header that would break any other release.
// Built with -DPART=1 it is only the operators, and with -DPART=2 only their user.
#include "test_program.h"

#include <new>

extern int news, deletes;

#if PART != 2
int news, deletes;

void *operator new(std::size_t size) {
    news++;
    return static_cast<char *>(malloc(size + 16)) + 16;
}

void operator delete(void *block) noexcept {
    deletes++;
    free(static_cast<char *>(opaque(block)) - 16);
}
#endif

#if PART != 1
int main() {
    operator delete(opaque(operator new(10)), 10);
    operator delete[](opaque(operator new[](10)), 10);
    operator delete(opaque(operator new(10, std::nothrow)), std::nothrow);
    operator delete[](opaque(operator new[](10, std::nothrow)));
    CHECK(news == 4 && deletes == 4);
}
#endif
