/* A growing buffer that never touches the heap, and ways to put users' text into it safely. */
#pragma once

#include "common/base/array.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An array of bytes, as in array.h. */
typedef union text {
    any_array any;
    struct {
        ARRAY_MEMBERS(char, bytes, length);
    };
} text;

/* A text that needs no system call until it outgrows this array. */
#define TEXT_IN(array) ((array)[0] = '\0', (text)ARRAY_IN(array))

/* Adds `length` zero bytes and returns them, or null. A zero byte always follows the content. */
void *text_extend(text *out, size_t length);
void text_append(text *out, const void *bytes, size_t length);
void text_add(text *out, const char *string);
void text_printf(text *out, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_vprintf(text *out, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
void text_truncate(text *out, size_t length);
void text_free(text *out);

static inline const char *text_string(const text *in) {
    return in->bytes ? in->bytes : "";
}

/* "1 entry", "2 entries". */
void text_count(text *out, uint64_t count, const char *one, const char *many);
/* "850 us", "31 ms", "2.0 s". */
void text_duration(text *out, uint64_t nanoseconds);

/* As UTF-8. */
void text_character(text *out, uint32_t code);
/* Up to a zero or to `most` units. */
void text_utf16(text *out, const uint16_t *units, size_t most);
/* Adds a file's content as UTF-8, without a byte-order mark. It may be UTF-16 or UTF-32. */
void text_decode(text *out, const text *raw);

/* Control characters and bytes that are not UTF-8 come out as \xNN. */
void text_plain(text *out, const char *string);
/* With the quotes. */
void text_json(text *out, const char *string);
void text_xml(text *out, const char *string);
/* As one word of a shell command. */
void text_shell(text *out, const char *string);
