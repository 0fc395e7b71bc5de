/* Indented JSON. In each call, `name` is null inside an array. */
#pragma once

#include "common/run/inspection.h"

typedef struct json_writer {
    text *out;
    int depth;
    bool needs_comma;
} json_writer;

/* Starts a member, and returns the text that its value must be added to. */
text *json_member(json_writer *json, const char *name);
void json_begin(json_writer *json, const char *name, const char *bracket);
void json_end(json_writer *json, const char *bracket);

/* An empty string is null. */
void json_string(json_writer *json, const char *name, const char *value);
void json_number(json_writer *json, const char *name, uint64_t value);
void json_number_if(json_writer *json, const char *name, bool applies, uint64_t value);
/* As a string, since readers keep only 53 bits of a number. 0 is null. */
void json_hexadecimal(json_writer *json, const char *name, uint64_t value);
void json_flag(json_writer *json, const char *name, bool value);
void json_frame(json_writer *json, const char *name, const frame *where);
void json_stack(json_writer *json, const char *name, fields frames);
