// C++ functions of each kind. All allocate if there is an argument.
#include "test_program.h"

#include <string>

static bool dirty;

namespace dsp {

struct Named {
    virtual ~Named() = default;
    long id = 0;
};

struct Node {
    virtual ~Node() = default;
    virtual void render() = 0;
};

struct Filter : Named, Node {
    NOINLINE Filter() { ALLOCATE_IF(dirty); }
    NOINLINE void render() override { ALLOCATE_IF(dirty && !id); }
    NOINLINE void process(int) const { ALLOCATE_IF(dirty && !id); }
    NOINLINE void process(float, char) const { ALLOCATE_IF(dirty && !id); }
    NOINLINE void operator()() const { ALLOCATE_IF(dirty && !id); }
    NOINLINE std::string tagged() const {
        ALLOCATE_IF(dirty && !id);
        return {};
    }
};

template <class T, int Size>
struct Ring {
    template <class U>
    static NOINLINE void push(U) {
        ALLOCATE_IF(dirty && Size);
    }
};

namespace {
inline __attribute__((always_inline)) void hidden() {
    ALLOCATE_IF(dirty);
}
} // namespace

} // namespace dsp

int main(int count, char **) {
    dirty = count > 1;
    dsp::Filter filter;
    static_cast<dsp::Node *>(opaque(static_cast<dsp::Node *>(&filter)))->render();
    filter.process(count);
    filter.process(1.0F, 'x');
    filter();
    filter.tagged();
    dsp::Ring<float, 4>::push(count);
    dsp::hidden();
    opaque(nullptr);
}
