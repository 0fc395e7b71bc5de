// Three mistakes that all end in one function of Eigen's.
#include "test_program.h"

#include <Eigen/Core>

static Eigen::VectorXd state = Eigen::VectorXd::Ones(9), goal = state;

NOINLINE void compare() {
    Eigen::VectorXd error = goal - state; // compares
    opaque(error.data());
}

NOINLINE void remember() {
    Eigen::VectorXd before = state; // remembers
    opaque(before.data());
}

NOINLINE void grow() {
    state.conservativeResize(state.size() + 1); // grows
    opaque(nullptr);
}

NOINLINE void process() {
    compare();
    remember();
    grow();
    opaque(nullptr);
}

int main() {
    process();
}
