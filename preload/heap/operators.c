#include "heap/operators.h"

#include "heap/dispatch.h"
#include "heap/heap.h"
#include "runtime/startup.h"
#include "support/complain.h"

#include <stdlib.h>

#define OPERATOR_NAME(id, name, base) name,
#define OPERATOR_BASE(id, name, base) OPERATOR_##base,

typedef void *new_function(size_t size, size_t second, const void *third);
typedef void delete_function(void *block, size_t second, size_t third);
typedef void handler_function(void);

const char *const operator_names[OPERATOR_COUNT] = {OPERATORS(OPERATOR_NAME)};

static const operator_id stands_on[OPERATOR_COUNT] = {OPERATORS(OPERATOR_BASE)};

/* The program's own operators: those that the loader finds before the shim's, and those after. */
static void *ahead[OPERATOR_COUNT], *behind[OPERATOR_COUNT];

static const char get_new_handler[] = "_ZSt15get_new_handlerv";
static const char bad_alloc_thrower[] = "_ZSt17__throw_bad_allocv";

object cxx_runtime(void) {
    return object_defining(object_first(), get_new_handler);
}

/* An allocator's or a runtime's operators are what the shim is there to replace. */
static bool is_program_code(object in) {
    return !object_symbol(in, "malloc") && !object_symbol(in, get_new_handler) &&
           !object_symbol(in, bad_alloc_thrower);
}

bool operators_find_replacements(void) {
    bool any = false;
    object shim = object_of_shim();
    for (operator_id id = 0; id < OPERATOR_COUNT; id++) {
        object owner = object_defining(object_first(), operator_names[id]);
        if (owner != shim)
            ahead[id] = object_function(owner, operator_names[id]);
        else if ((owner = object_defining(shim->l_next, operator_names[id])) &&
                 (is_program_code(owner) || object_symbol(owner, "__interceptor_malloc")))
            behind[id] = object_function(owner, operator_names[id]);
        any |= ahead[id] || behind[id];
    }
    return any;
}

static heap_call call_of(operator_id id) {
    const char *name = operator_names[id];
    return name[2] == 'n' ? (name[3] == 'a' ? CALL_NEW_ARRAY : CALL_NEW)
                          : (name[3] == 'a' ? CALL_DELETE_ARRAY : CALL_DELETE);
}

/* The first operator of the program's that a call of the shim's `*id` must end in, or null. */
static void *replacement_for(operator_id *id) {
    void *found = behind[*id];
    while (!found && stands_on[*id] != *id) {
        *id = stands_on[*id];
        found = ahead[*id] ? ahead[*id] : behind[*id];
    }
    return found;
}

static void *try_once(heap_call call, size_t size, size_t alignment) {
    if (!heap.malloc_is_replaced)
        return alignment ? allocate_aligned(size, alignment, call) : heap_allocate(size, call);
    size = larger(size, 1);
    return alignment ? aligned_alloc(alignment, larger(size, round_up(size, alignment)))
                     : malloc(size);
}

static handler_function *new_handler(void) {
    handler_function *(*get)(void) = first_definition(get_new_handler);
    return get ? get() : NULL;
}

static _Noreturn void throw_bad_alloc(void) {
    handler_function *throw_it = first_definition(bad_alloc_thrower);
    if (throw_it)
        throw_it();
    alloc_complain("operator new failed, and there is no C++ runtime to throw bad_alloc");
    abort();
}

/* C cannot catch, so the runtime's nothrow form is borrowed. It calls back the throwing one. */
static void *call_catching(operator_id id, size_t size, size_t alignment) {
    static const char nothrow;
    for (object each = object_of_shim()->l_next; each; each = each->l_next) {
        new_function *catching =
            object_symbol(each, "malloc") ? NULL : object_function(each, operator_names[id]);
        if (catching)
            return catching(size, alignment ? alignment : (size_t)&nothrow, &nothrow);
    }
    return NULL;
}

void *operator_new_in_full(operator_id id, size_t size, size_t alignment) {
    startup_ensure();
    bool nothrow = id >= FIRST_NOTHROW_OPERATOR;
    operator_id reached = id;
    new_function *replacement = replacement_for(&reached);
    if (replacement)
        return nothrow ? call_catching(id, size, alignment) : replacement(size, alignment, NULL);
    bool has_failed = this_thread.new_has_failed;
    this_thread.new_has_failed = false;
    for (;; has_failed = false) {
        void *block = has_failed || (alignment && !is_power_of_two(alignment))
                          ? NULL
                          : try_once(call_of(id), size, alignment);
        handler_function *handler = block ? NULL : new_handler();
        if (block || (nothrow && !handler))
            return block;
        if (nothrow) {
            this_thread.new_has_failed = true;
            block = call_catching(id, size, alignment);
            this_thread.new_has_failed = false;
            return block;
        }
        if (!handler)
            throw_bad_alloc();
        handler();
    }
}

void operator_delete_in_full(operator_id id, void *block, size_t size, size_t alignment) {
    startup_ensure();
    operator_id reached = id;
    delete_function *replacement = replacement_for(&reached);
    if (replacement)
        replacement(block, reached == id && size != ALLOC_UNKNOWN ? size : alignment, alignment);
    else if (heap.malloc_is_replaced)
        free(block);
    else if (heap.operators_are_replaced) /* the program's own new may have made it */
        heap_release(block, call_of(id), ALLOC_UNKNOWN);
    else
        release_aligned(block, call_of(id), size, alignment);
}
