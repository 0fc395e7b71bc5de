/* What operator new and delete need from the program and from its C++ runtime. */
#pragma once

#include "common/base/calls.h"
#include "shim/process/symbols/objects.h"

/* Each form, its symbol, and the form that the standard has it call; four do the work
 * themselves. */
#define OPERATORS(X)                                                                               \
    X(NEW, "_Znwm", NEW)                                                                           \
    X(NEW_ARRAY, "_Znam", NEW)                                                                     \
    X(NEW_ALIGNED, "_ZnwmSt11align_val_t", NEW_ALIGNED)                                            \
    X(NEW_ARRAY_ALIGNED, "_ZnamSt11align_val_t", NEW_ALIGNED)                                      \
    X(DELETE, "_ZdlPv", DELETE)                                                                    \
    X(DELETE_ARRAY, "_ZdaPv", DELETE)                                                              \
    X(DELETE_SIZED, "_ZdlPvm", DELETE)                                                             \
    X(DELETE_ARRAY_SIZED, "_ZdaPvm", DELETE_ARRAY)                                                 \
    X(DELETE_ALIGNED, "_ZdlPvSt11align_val_t", DELETE_ALIGNED)                                     \
    X(DELETE_ARRAY_ALIGNED, "_ZdaPvSt11align_val_t", DELETE_ALIGNED)                               \
    X(DELETE_SIZED_ALIGNED, "_ZdlPvmSt11align_val_t", DELETE_ALIGNED)                              \
    X(DELETE_ARRAY_SIZED_ALIGNED, "_ZdaPvmSt11align_val_t", DELETE_ARRAY_ALIGNED)                  \
    X(NEW_NOTHROW, "_ZnwmRKSt9nothrow_t", NEW)                                                     \
    X(NEW_ARRAY_NOTHROW, "_ZnamRKSt9nothrow_t", NEW_ARRAY)                                         \
    X(NEW_ALIGNED_NOTHROW, "_ZnwmSt11align_val_tRKSt9nothrow_t", NEW_ALIGNED)                      \
    X(NEW_ARRAY_ALIGNED_NOTHROW, "_ZnamSt11align_val_tRKSt9nothrow_t", NEW_ARRAY_ALIGNED)          \
    X(DELETE_NOTHROW, "_ZdlPvRKSt9nothrow_t", DELETE)                                              \
    X(DELETE_ARRAY_NOTHROW, "_ZdaPvRKSt9nothrow_t", DELETE_ARRAY)                                  \
    X(DELETE_ALIGNED_NOTHROW, "_ZdlPvSt11align_val_tRKSt9nothrow_t", DELETE_ALIGNED)               \
    X(DELETE_ARRAY_ALIGNED_NOTHROW, "_ZdaPvSt11align_val_tRKSt9nothrow_t", DELETE_ARRAY_ALIGNED)

#define OPERATOR_ENUMERATOR(id, name, base) OPERATOR_##id,

typedef enum operator_id {
    OPERATORS(OPERATOR_ENUMERATOR) OPERATOR_COUNT,
    FIRST_NOTHROW_OPERATOR = OPERATOR_NEW_NOTHROW
} operator_id;

extern const char *const operator_names[OPERATOR_COUNT];

static const char get_new_handler[] = "_ZSt15get_new_handlerv";
static const char bad_alloc_thrower[] = "_ZSt17__throw_bad_allocv";

/* libstdc++, libc++ or libc++abi, or null. */
object cxx_runtime(void);
/* Returns whether the executable or one of its libraries has an operator of its own. */
bool operators_find_replacements(void);
/* The first operator of the program's that a call of the shim's `*id` must end in, or null. */
void *operator_replacement(operator_id *id);
