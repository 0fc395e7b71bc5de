/* Marks hot paths in source code, for C and C++. There is nothing to link, and without the shim
 * every call does nothing. */
#ifndef ALLOC_SHIM_HOT_PATH_H
#define ALLOC_SHIM_HOT_PATH_H

#include <dlfcn.h>
#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The shim's notes during an assertion; see testing.h. */
struct alloc_shim_assertion {
    size_t findings;
    unsigned allow_depth, label_depth;
};

/* What the shim's alloc_shim_attach() returns. Members are only ever added at the end. */
struct alloc_shim_hooks {
    size_t size;
    void (*hot_begin)(const char *label);
    void (*hot_end)(void);
    void (*allow_begin)(void);
    void (*allow_end)(void);
    bool (*active)(void);
    size_t (*findings)(void);
    void (*test_begin)(const char *name);
    size_t (*test_end)(char *description, size_t size);
    void (*assertion_begin)(struct alloc_shim_assertion *assertion, const char *label);
    size_t (*assertion_end)(struct alloc_shim_assertion *assertion, char *description, size_t size);
    void (*assertion_limit)(size_t count);
    /* For the host of --exercise. The status is 0 for evidence, and else that of the run. */
    void (*host_activity)(const char *words);
    void (*host_result)(int status, const char *words);
};

/* Not a weak symbol: in an executable that is not position-independent, the linker would settle
 * that as null. */
static inline const struct alloc_shim_hooks *alloc_shim_find_hooks(void) {
    static const struct alloc_shim_hooks *hooks;
    static bool looked;
    const struct alloc_shim_hooks *found = __atomic_load_n(&hooks, __ATOMIC_ACQUIRE);
    if (__builtin_expect(found != NULL, 1))
        return found;
    if (!__atomic_load_n(&looked, __ATOMIC_ACQUIRE)) {
        const struct alloc_shim_hooks *(*attach)(void);
        void *symbol = dlsym(NULL, "alloc_shim_attach");
        __builtin_memcpy(&attach, &symbol, sizeof attach);
        if (attach)
            __atomic_store_n(&hooks, attach(), __ATOMIC_RELEASE);
        else
            while (dlerror()) { /* leaves no error behind for the program to find */
            }
        __atomic_store_n(&looked, true, __ATOMIC_RELEASE);
    }
    return __atomic_load_n(&hooks, __ATOMIC_RELAXED);
}

#ifndef ALLOC_SHIM_IS_THE_SHIM
/* Looks before main, so that no hot path has to. */
__attribute__((constructor)) static void alloc_shim_find_hooks_early(void) {
    alloc_shim_find_hooks();
}
#endif

/* The calling thread is on a hot path until the matching end. Pairs can nest. */
static inline void alloc_shim_hot_begin(const char *label) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    if (hooks)
        hooks->hot_begin(label);
}

static inline void alloc_shim_hot_end(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    if (hooks)
        hooks->hot_end();
}

/* Lifts every hot-path check on the calling thread until the matching end. Pairs can nest. */
static inline void alloc_shim_allow_begin(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    if (hooks)
        hooks->allow_begin();
}

static inline void alloc_shim_allow_end(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    if (hooks)
        hooks->allow_end();
}

/* True only if malloc really reaches the shim. */
static inline bool alloc_shim_active(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    return hooks && hooks->active();
}

/* The calling thread's findings so far, repeats included. Of use with ON_ERROR=continue. */
static inline size_t alloc_shim_thread_findings(void) {
    const struct alloc_shim_hooks *hooks = alloc_shim_find_hooks();
    return hooks ? hooks->findings() : 0;
}

static inline void alloc_shim_leave_hot_scope(const char *guard) {
    (void)guard;
    alloc_shim_hot_end();
}

static inline void alloc_shim_leave_allow_scope(const char *guard) {
    (void)guard;
    alloc_shim_allow_end();
}

#define ALLOC_SHIM_JOIN(a, b) a##b
#define ALLOC_SHIM_SCOPE(leave, number)                                                            \
    __attribute__((cleanup(leave), unused)) const char ALLOC_SHIM_JOIN(alloc_shim_scope_, number)

/* These last until the end of the enclosing block. */
#define ALLOC_SHIM_HOT_SCOPE(label)                                                                \
    ALLOC_SHIM_SCOPE(alloc_shim_leave_hot_scope, __LINE__) = (alloc_shim_hot_begin(label), 0)
#define ALLOC_SHIM_ALLOW_SCOPE()                                                                   \
    ALLOC_SHIM_SCOPE(alloc_shim_leave_allow_scope, __LINE__) = (alloc_shim_allow_begin(), 0)

#ifdef __cplusplus
}

namespace alloc_shim {

class hot_scope {
public:
    explicit hot_scope(const char *label) noexcept { alloc_shim_hot_begin(label); }
    ~hot_scope() { alloc_shim_hot_end(); }
    hot_scope(const hot_scope &) = delete;
    hot_scope &operator=(const hot_scope &) = delete;
};

class allow_scope {
public:
    allow_scope() noexcept { alloc_shim_allow_begin(); }
    ~allow_scope() { alloc_shim_allow_end(); }
    allow_scope(const allow_scope &) = delete;
    allow_scope &operator=(const allow_scope &) = delete;
};

} // namespace alloc_shim
#endif

#endif
