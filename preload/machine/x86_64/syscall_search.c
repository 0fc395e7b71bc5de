/* Nothing is decoded. Large files have many pairs of bytes that look like the instruction, so it
 * counts only with the constants that rt_sigprocmask, rt_sigaction and sigaltstack need. */
#include "machine/syscalls.h"
#include "support/numbers.h"

#include <sys/syscall.h>

enum { NEXT_TO_IT = 12, NEAR_IT = 80, NEAR_CALL = 32, MASK_BYTES = 8 };

/* The bytes before the constant in a move of it. Those to 64 bits are known by their last ones. */
#define TO_ANY ""
#define TO_EAX "\xB8"
#define TO_RAX "\xC7\xC0"
#define TO_EDI "\xBF"
#define TO_R8D "\x41\xB8"
#define TO_R10D "\x41\xBA"
#define TO_R10 "\xC7\xC2"

typedef struct span {
    const uint8_t *start, *end;
} span;

static const uint8_t *find(span in, const void *bytes, size_t size) {
    return memmem(in.start, (size_t)(in.end - in.start), bytes, size);
}

static const uint8_t *find_move(span in, const char *move, uint32_t value) {
    uint8_t bytes[8];
    size_t length = 0;
    for (; move[length]; length++)
        bytes[length] = (uint8_t)move[length];
    memcpy(bytes + length, &value, sizeof value);
    return find(in, bytes, length + sizeof value);
}

static bool moves_number(span in, const char *move) {
    return find_move(in, move, SYS_rt_sigprocmask) || find_move(in, move, SYS_rt_sigaction);
}

static bool moves_number_to_place(span in) {
    return moves_number(in, TO_EAX) || moves_number(in, TO_RAX);
}

static span around(span code, const uint8_t *at, size_t before, size_t after) {
    return (span){at - smaller((size_t)(at - code.start), before),
                  at + smaller((size_t)(code.end - at), after)};
}

static bool is_set_up_for_signals(span code, const uint8_t *instruction) {
    span near = around(code, instruction, NEAR_IT, 0);
    span next_to = around(code, instruction, NEXT_TO_IT, 0);
    return moves_number_to_place(next_to) || find_move(next_to, TO_EAX, SYS_sigaltstack) ||
           find_move(next_to, TO_RAX, SYS_sigaltstack) ||
           (moves_number_to_place(near) && find_move(near, TO_ANY, MASK_BYTES)) ||
           (moves_number(near, TO_ANY) &&
            (find_move(near, TO_R10D, MASK_BYTES) || find_move(near, TO_R10, MASK_BYTES)));
}

/* For a function like `syscall`: the number is the first argument, and the size the fifth. */
static bool passes_number(span code) {
    for (span rest = code; (rest.start = find_move(rest, TO_R8D, MASK_BYTES)); rest.start++)
        if (moves_number(around(code, rest.start, NEAR_CALL, NEAR_CALL), TO_EDI))
            return true;
    return false;
}

bool code_changes_signals(const uint8_t *start, size_t size) {
    span code = {start, start + size};
    bool has_instruction = false;
    for (span rest = code; (rest.start = find(rest, "\x0F\x05", 2)); rest.start++) {
        if (is_set_up_for_signals(code, rest.start))
            return true;
        has_instruction = true;
    }
    return has_instruction && passes_number(code);
}
