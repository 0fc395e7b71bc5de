#include "verdict/documents/json_writer.h"

text *json_member(json_writer *json, const char *name) {
    if (json->depth)
        text_printf(json->out, "%s\n%*s", json->needs_comma ? "," : "", 2 * json->depth, "");
    if (name)
        text_printf(json->out, "\"%s\": ", name);
    json->needs_comma = true;
    return json->out;
}

void json_begin(json_writer *json, const char *name, const char *bracket) {
    text_add(json_member(json, name), bracket);
    json->depth++;
    json->needs_comma = false;
}

void json_end(json_writer *json, const char *bracket) {
    json->depth--;
    if (json->needs_comma)
        text_printf(json->out, "\n%*s", 2 * json->depth, "");
    text_add(json->out, bracket);
    json->needs_comma = true;
}

void json_string(json_writer *json, const char *name, const char *value) {
    if (value && *value)
        text_json(json_member(json, name), value);
    else
        text_add(json_member(json, name), "null");
}

void json_number(json_writer *json, const char *name, uint64_t value) {
    json_number_if(json, name, true, value);
}

void json_number_if(json_writer *json, const char *name, bool applies, uint64_t value) {
    text_printf(json_member(json, name), applies ? "%" PRIu64 : "null", value);
}

void json_hexadecimal(json_writer *json, const char *name, uint64_t value) {
    text_printf(json_member(json, name), value ? "\"0x%" PRIx64 "\"" : "null", value);
}

void json_flag(json_writer *json, const char *name, bool value) {
    text_add(json_member(json, name), value ? "true" : "false");
}

void json_frame(json_writer *json, const char *name, const frame *where) {
    json_begin(json, name, "{");
    json_string(json, "function", where->function);
    json_string(json, "file", where->file);
    json_number_if(json, "line", where->line, where->line);
    json_flag(json, "inlined", where->inlined);
    json_string(json, "object", where->object);
    text_printf(json_member(json, "address"), "\"0x%" PRIx64 "\"", where->address);
    json_hexadecimal(json, "function_start", where->function_start);
    json_end(json, "}");
}

void json_stack(json_writer *json, const char *name, fields frames) {
    json_begin(json, name, "[");
    while (fields_left(&frames)) {
        frame each = take_frame(&frames);
        json_frame(json, NULL, &each);
    }
    json_end(json, "]");
}
