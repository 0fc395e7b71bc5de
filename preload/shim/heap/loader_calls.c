/* Compiled to use no vector register. */
#include "shim/heap/loader_calls.h"

#include "machine/machine.h"
#include "shim/process/own/stacks.h"
#include "shim/process/symbols/bindings.h"
#include "support/numbers.h"

#include <gnu/libc-version.h>

typedef uintptr_t heap_function(uintptr_t first, uintptr_t second);

typedef struct loader_call {
    heap_function *function;
    uintptr_t first, second, result;
} loader_call;

static void call(void *argument) {
    loader_call *what = argument;
    what->result = what->function(what->first, what->second);
}

/* A spare stack has room for the registers, and the program's may have none. */
static uintptr_t call_with_care(loader_call what) {
    own_stack *room = own_stack_take();
    if (room)
        call_for_loader(call, &what,
                        (void *)round_down((uintptr_t)room - SMALLEST_PAGE, SMALLEST_PAGE));
    else
        call_keeping_vectors(call, &what);
    own_stack_give_back(room);
    return what.result;
}

#define DEFINE(name)                                                                               \
    static heap_function *original_##name;                                                         \
    static uintptr_t careful_##name(uintptr_t first, uintptr_t second) {                           \
        return call_with_care((loader_call){original_##name, first, second, 0});                   \
    }
#define DIVERT(name)                                                                               \
    { #name, careful_##name, (void **)&original_##name }

DEFINE(malloc)
DEFINE(calloc)
DEFINE(realloc)
DEFINE(free)

/* The loader has looked these up by itself, and keeps them in its data. */
void loader_calls_protect(void) {
    if (!LOADER_LOSES_VECTORS || strverscmp(gnu_get_libc_version(), "2.40") >= 0)
        return;
    const diversion calls[] = {DIVERT(malloc), DIVERT(calloc), DIVERT(realloc), DIVERT(free)};
    for (size_t index = 0; index < COUNT_OF(calls); index++)
        *calls[index].original = object_function(object_of_shim(), calls[index].name);
    const loaded_file *loader = loaded_file_at(_r_debug.r_brk);
    if (loader)
        bindings_replace_words(loader, calls, COUNT_OF(calls));
}
