// Stacks of each shape that a report must deal with. The first argument chooses one.
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <csignal>
#include <map>
#include <string>
#include <utility>
#include <vector>

// Rust's standard library has a crate of this name.
namespace core {
NOINLINE void *make(size_t size) {
    static void *volatile newest;         // so that it does more than pass the call on
    return newest = opaque(malloc(size)); // make
}
} // namespace core

static NOINLINE void discard(void *block) {
    free(block); // discard
    opaque(nullptr);
}

template <int number>
NOINLINE void caller() {
    opaque(core::make(number + 1));
}

template <int... numbers>
void call_each(std::integer_sequence<int, numbers...> /*all*/) {
    (caller<numbers>(), ...);
}

template <int number>
struct culprit {
    static NOINLINE void run() { opaque(malloc(number + 1)); }
};

template <int... numbers>
void run_each(std::integer_sequence<int, numbers...> /*all*/) {
    (culprit<numbers>::run(), ...);
}

static NOINLINE void descend(size_t depth, void (*then)()) {
    if (depth)
        descend(depth - 1, then);
    else
        then();
    opaque(nullptr);
}

static std::string shape;
static std::map<int, std::vector<int>> table;

extern "C" NOINLINE void process() {
    if (shape == "container")
        table[1].push_back(2); // container
    if (shape == "stdio")
        fclose(fopen("/dev/null", "r")); // stdio
    if (shape == "pair")
        discard(core::make(472));
    if (shape == "callers")
        call_each(std::make_integer_sequence<int, 40>());
    if (shape == "culprits" || shape == "crash")
        run_each(std::make_integer_sequence<int, 60>());
    if (shape == "deep")
        descend(opaque_size(30), caller<0>);
    opaque(nullptr);
}

static NOINLINE void labelled() {
    ALLOC_SHIM_HOT_SCOPE("label");
    caller<0>();
}

int main(int /*count*/, char **arguments) {
    shape = arguments[1];
    for (size_t round = 0; round < opaque_size(3); round++)
        descend(opaque_size(8), shape == "label" ? labelled : process);
    if (shape == "crash")
        raise(SIGKILL);
}
