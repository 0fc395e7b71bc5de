/* Putting text that was printed for a terminal into the HTML page. */
#pragma once

#include "common/base/text.h"

/* Both escape `plain`, and free it. */
static inline void markup_take(text *out, text *plain) {
    text_xml(out, text_string(plain));
    out->failed |= plain->failed;
    text_free(plain);
}

static inline void markup_take_code(text *out, text *plain) {
    text_add(out, "<code>");
    markup_take(out, plain);
    text_add(out, "</code>");
}
