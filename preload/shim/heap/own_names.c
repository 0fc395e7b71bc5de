#include "shim/heap/own_names.h"

#include "common/base/match.h"
#include "shim/heap/heap.h"
#include "shim/heap/operators.h"
#include "shim/process/symbols/bindings.h"

#include <string.h>

#define QUOTED(name) #name,

static const char *const extended[] = {JEMALLOC_EXTENDED(QUOTED) "sallocx", "sdallocx"};
static const char *const single[] = {"cfree", "free_sized", "free_aligned_sized"};

/* Names that work only together, so that they are given up together. */
typedef struct family {
    const char *const *names;
    size_t count;
    uint32_t only_ours; /* a bit for each name that no other file had at the start */
    bool is_wanted;     /* by a new file */
} family;

static family families[] = {{operator_names, OPERATOR_COUNT, 0, false},
                            {extended, COUNT_OF(extended), 0, false},
                            {&single[0], 1, 0, false},
                            {&single[1], 2, 0, false}};

static object last_at_start, first_new;

/* These are what the shim is there to stand in for. */
static bool is_runtime(const loaded_file *file) {
    static const char *const names[] = {"libstdc++.so*", "libc++.so*", "libc++abi.so*",
                                        "libjemalloc.so*"};
    for (size_t index = 0; index < COUNT_OF(names); index++)
        if (glob_matches(names[index], path_last_part(file->name)))
            return true;
    return false;
}

static bool is_only_ours(const char *name) {
    for (object each = object_first(); each != last_at_start->l_next; each = each->l_next)
        if (each != object_of_shim() && object_symbol(each, name))
            return false;
    return true;
}

/* Looked up only once a later file has one of the names, to keep start-up short. */
static void study(family *each) {
    for (size_t index = 0; index < each->count; index++)
        each->only_ours |= (uint32_t)is_only_ours(each->names[index]) << index;
}

static void withdraw(family *each) {
    for (size_t index = 0; index < each->count; index++)
        if (each->only_ours >> index & 1)
            bindings_withdraw(each->names[index]);
    /* A block from the shim's operator new may now meet another's delete. */
    heap.operators_are_replaced |= each == families && each->only_ours;
}

static void note_start(void) {
    for (last_at_start = object_first(); last_at_start->l_next;)
        last_at_start = last_at_start->l_next;
}

static void *choose_linked(void *context, const char *name, void *bound) {
    return address_is_in_shim((uintptr_t)bound) && strcmp(name, context) == 0
               ? object_function(object_defining(object_of_shim()->l_next, name), name)
               : bound;
}

/* A linked library that has one of these names, and is no allocator, means something else by it. */
static void yield_to_linked(const char *const *names, size_t count) {
    object next = object_of_shim()->l_next;
    for (const char *const *name = names; name < names + count; name++) {
        object owner = object_defining(next, *name);
        if (!owner || object_symbol(owner, "malloc"))
            continue;
        bindings_withdraw(*name);
        for (object map = object_first(); map; map = map->l_next) {
            const loaded_file *file = loaded_file_at((uintptr_t)map->l_ld);
            if (file)
                bindings_revise(file, choose_linked, (void *)*name);
        }
    }
}

void own_names_file_loaded(loaded_file *file) {
    if (!last_at_start)
        return;
    first_new = first_new ? first_new : file->map;
    for (family *each = families; !is_runtime(file) && each < families + COUNT_OF(families); each++)
        for (size_t index = 0; index < each->count; index++)
            each->is_wanted |=
                object_symbol(file->map, each->names[index]) && is_only_ours(each->names[index]);
}

static void *choose_again(void *context, const char *name, void *bound) {
    const family *each = context;
    for (size_t index = 0; address_is_in_shim((uintptr_t)bound) && index < each->count; index++) {
        if (!(each->only_ours >> index & 1) || strcmp(name, each->names[index]) != 0)
            continue;
        object owner = object_defining(first_new, name);
        owner = owner ? owner : object_defining(last_at_start->l_next, name);
        return owner ? object_function(owner, name) : bound;
    }
    return bound;
}

void own_names_files_changed(void) {
    if (!last_at_start) {
        note_start();
        yield_to_linked(extended, COUNT_OF(extended));
        yield_to_linked(single, COUNT_OF(single));
        families[0].is_wanted = !loader_is_followed; /* there will be no later chance */
    }
    for (family *each = families; each < families + COUNT_OF(families); each++) {
        if (!each->is_wanted)
            continue;
        each->is_wanted = false;
        study(each);
        withdraw(each);
        /* From glibc 2.41 on, the new files have been bound by now. */
        for (object map = first_new; map; map = map->l_next) {
            const loaded_file *file = loaded_file_at((uintptr_t)map->l_ld);
            if (file)
                bindings_revise(file, choose_again, each);
        }
    }
    first_new = NULL;
}
