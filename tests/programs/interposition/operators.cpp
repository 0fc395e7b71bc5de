// Each form of new and delete, and what they do on failure. It passes without the shim too.
#include "test_program.h"

#include <cstdint>
#include <initializer_list>
#include <new>

static int handler_calls;

static void give_up_at_third() {
    if (++handler_calls == 3)
        std::set_new_handler(nullptr);
}

template <class Call>
static void fails(Call call, bool by_throwing) {
    for (auto handler : {std::new_handler(), give_up_at_third, +[] { throw std::bad_alloc(); }}) {
        handler_calls = 0;
        std::set_new_handler(handler);
        try {
            CHECK(!opaque(call(opaque_size(SIZE_MAX / 4))) && !by_throwing);
        } catch (const std::bad_alloc &) {
            CHECK(by_throwing);
        }
        CHECK(handler_calls == (handler == give_up_at_third ? 3 : 0));
    }
}

static void *aligned(void *block, std::size_t alignment = 16) {
    CHECK(block && reinterpret_cast<std::uintptr_t>(opaque(block)) % alignment == 0);
    return opaque(block);
}

int main(int, char **arguments) {
    constexpr std::align_val_t wide{512};
    for (std::size_t size : {0, 8, 8, 100, 70000}) {
        operator delete(aligned(operator new(size)));
        operator delete(aligned(operator new(size)), size);
        operator delete(aligned(operator new(size, std::nothrow)), std::nothrow);
        operator delete[](aligned(operator new[](size)));
        operator delete[](aligned(operator new[](size)), size);
        operator delete[](aligned(operator new[](size, std::nothrow)), std::nothrow);
        operator delete(aligned(operator new(size, wide), 512), wide);
        operator delete(aligned(operator new(size, wide), 512), size, wide);
        operator delete(aligned(operator new(size, wide, std::nothrow), 512), wide, std::nothrow);
        operator delete[](aligned(operator new[](size, wide), 512), wide);
        operator delete[](aligned(operator new[](size, wide), 512), size, wide);
        operator delete[](aligned(operator new[](size, wide, std::nothrow), 512), wide,
                          std::nothrow);
    }
    operator delete(opaque(nullptr), 5);
    fails([](std::size_t size) { return operator new(size); }, true);
    fails([](std::size_t size) { return operator new[](size); }, true);
    fails([&](std::size_t size) { return operator new(size, wide); }, true);
    fails([](std::size_t size) { return operator new(size, std::nothrow); }, false);
    fails([&](std::size_t size) { return operator new[](size, wide, std::nothrow); }, false);
    for (int round = 0; has_argument(arguments, "wrong-size") && round < 1000; round++) {
        operator delete(opaque(operator new(16)), 4000);
        operator delete(memset(opaque(operator new(4000)), 0, 4000));
    }
}
