#include "common/base/text.h"

#include "support/numbers.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void *text_extend(text *out, size_t length) {
    return array_extend(&out->any, 1, length);
}

void text_append(text *out, const void *bytes, size_t length) {
    void *room = text_extend(out, length);
    if (room && length)
        memcpy(room, bytes, length);
}

void text_add(text *out, const char *string) {
    text_append(out, string, strlen(string));
}

void text_vprintf(text *out, const char *format, va_list arguments) {
    va_list measured;
    va_copy(measured, arguments);
    int length = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    char *room = length > 0 ? text_extend(out, (size_t)length) : NULL;
    if (room)
        vsnprintf(room, (size_t)length + 1, format, arguments);
}

void text_printf(text *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(out, format, arguments);
    va_end(arguments);
}

void text_truncate(text *out, size_t length) {
    if (length < out->length) {
        out->length = length;
        out->bytes[length] = '\0';
    }
}

void text_free(text *out) {
    array_release(&out->any);
}

void text_count(text *out, uint64_t count, const char *one, const char *many) {
    text_printf(out, "%" PRIu64 " %s", count, count == 1 ? one : many);
}

/* Without %f, which depends on the program's locale. */
void text_duration(text *out, uint64_t nanoseconds) {
    uint64_t microseconds = (nanoseconds + 500) / 1000;
    uint64_t milliseconds = (microseconds + 500) / 1000;
    uint64_t tenths = (milliseconds + 50) / 100;
    if (microseconds < 1000)
        text_printf(out, "%" PRIu64 " us", microseconds);
    else if (milliseconds < 1000)
        text_printf(out, "%" PRIu64 " ms", milliseconds);
    else
        text_printf(out, "%" PRIu64 ".%" PRIu64 " s", tenths / 10, tenths % 10);
}

void text_character(text *out, uint32_t code) {
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    static const unsigned char leads[] = {0, 0, 0xC0, 0xE0, 0xF0};
    unsigned char bytes[4];
    for (size_t index = length - 1; index > 0; index--, code >>= 6)
        bytes[index] = 0x80 | (code & 0x3F);
    bytes[0] = (unsigned char)(leads[length] | code);
    text_append(out, bytes, length);
}

/* UTF-16 and UTF-32 show by their byte-order mark, or by the zeros beside a first ASCII letter.
 * iconv is of no use here: it allocates and loads modules. */
void text_decode(text *out, const text *raw) {
    unsigned char start[4] = {1, 1, 1, 1};
    memcpy(start, text_string(raw), smaller(raw->length, sizeof start));
    bool big_endian = !start[0] || (start[0] == 0xFE && start[1] == 0xFF);
    bool little_endian = !big_endian && (!start[1] || (start[0] == 0xFF && start[1] == 0xFE));
    if (!big_endian && !little_endian) {
        size_t mark = memcmp(start, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
        text_append(out, text_string(raw) + mark, raw->length - mark);
        return;
    }
    size_t width = (big_endian ? !start[0] && !start[1] : !start[2] && !start[3]) ? 4 : 2;
    uint32_t high = 0;
    for (size_t offset = 0; offset + width <= raw->length; offset += width) {
        uint32_t code = 0;
        for (size_t index = 0; index < width; index++)
            code = code << 8 |
                   (unsigned char)raw->bytes[offset + (big_endian ? index : width - 1 - index)];
        if (code >= 0xD800 && code < 0xDC00)
            high = code - 0xD800;
        else if (code >= 0xDC00 && code < 0xE000)
            text_character(out, 0x10000 + (high << 10) + code - 0xDC00);
        else if (code != 0xFEFF)
            text_character(out, code);
    }
}

/* The length of the printable UTF-8 character at `string`, or 0 if there is none. */
static size_t printable_length(const char *string) {
    const unsigned char *bytes = (const unsigned char *)string;
    if (bytes[0] < 0x80)
        return bytes[0] >= ' ' && bytes[0] != 0x7F;
    size_t length = bytes[0] >= 0xF8   ? 0
                    : bytes[0] >= 0xF0 ? 4
                    : bytes[0] >= 0xE0 ? 3
                    : bytes[0] >= 0xC0 ? 2
                                       : 0;
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t index = 1; index < length; index++) {
        if ((bytes[index] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[index] & 0x3F);
    }
    static const uint32_t least[] = {UINT32_MAX, 0, 0xA0, 0x800, 0x10000};
    bool excluded = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return code >= least[length] && code <= 0x10FFFF && !excluded ? length : 0;
}

/* `special` characters are replaced by the entry of `replacements` at the same place. */
static void escape(text *out, const char *string, const char *special,
                   const char *const *replacements, bool json) {
    while (*string) {
        const char *found = strchr(special, *string);
        size_t length = printable_length(string);
        unsigned byte = (unsigned char)*string;
        if (found)
            text_add(out, replacements[found - special]);
        else if (length)
            text_append(out, string, length);
        else if (json)
            text_printf(out, "\\u%04x", byte < 0x80 ? byte : 0xFFFD);
        else
            text_printf(out, "\\x%02x", byte);
        string += larger(length, 1);
    }
}

void text_plain(text *out, const char *string) {
    escape(out, string, "", (const char *const[]){""}, false);
}

void text_json(text *out, const char *string) {
    text_add(out, "\"");
    escape(out, string, "\"\\\n", (const char *const[]){"\\\"", "\\\\", "\\n"}, true);
    text_add(out, "\"");
}

void text_xml(text *out, const char *string) {
    escape(out, string, "&<>\"\n",
           (const char *const[]){"&amp;", "&lt;", "&gt;", "&quot;", "&#10;"}, false);
}

void text_shell(text *out, const char *string) {
    static const char safe[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    if (*string && !string[strspn(string, safe)]) {
        text_add(out, string);
        return;
    }
    const char *rest = string;
    while (printable_length(rest))
        rest += printable_length(rest);
    text_add(out, *rest ? "$'" : "'");
    if (*rest)
        escape(out, string, "'\\", (const char *const[]){"\\'", "\\\\"}, false);
    else
        escape(out, string, "'", (const char *const[]){"'\\''"}, false);
    text_add(out, "'");
}

void text_utf16(text *out, const uint16_t *units, size_t most) {
    for (size_t unit = 0; unit < most && units[unit]; unit++) {
        uint32_t point = units[unit];
        if (point >> 10 == 0xD800 >> 10 && unit + 1 < most && units[unit + 1])
            point = 0x10000 + ((point & 0x3FF) << 10 | (units[++unit] & 0x3FF));
        text_character(out, point);
    }
}
