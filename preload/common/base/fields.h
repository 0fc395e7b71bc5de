/* Messages and ledger records are sequences of fields, each ended by a zero byte. */
#pragma once

#include "common/base/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct fields {
    const char *next, *end;
} fields;

static inline void put_string(text *out, const char *string) {
    text_append(out, string ? string : "", (string ? strlen(string) : 0) + 1);
}

static inline void put_number(text *out, uint64_t number) {
    text_printf(out, "%" PRIu64, number);
    text_extend(out, 1);
}

static inline fields fields_of(const text *in) {
    return (fields){text_string(in), text_string(in) + in->length};
}

static inline bool fields_left(const fields *in) {
    return in->next < in->end;
}

static inline void skip_bytes(fields *in, size_t length) {
    in->next = length < (size_t)(in->end - in->next) ? in->next + length : in->end;
}

/* Past the end, fields are empty. */
static inline const char *take_string(fields *in) {
    if (!fields_left(in))
        return "";
    const char *string = in->next;
    skip_bytes(in, strlen(string) + 1);
    return string;
}

static inline uint64_t take_number(fields *in) {
    return strtoull(take_string(in), NULL, 10);
}

/* For bytes that were added with text_append. */
static inline void take_bytes(fields *in, void *bytes, size_t length) {
    if (fields_left(in) && length <= (size_t)(in->end - in->next))
        memcpy(bytes, in->next, length);
    else
        memset(bytes, 0, length);
    skip_bytes(in, length);
}
