/* The input is an environment, with a variable on each line. */
#include "support.h"

#include "common/options/options.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    text input = text_of_input(data, size);
    ARRAY(char *) environment = {0};
    for (char *rest = input.bytes; rest;)
        ARRAY_ADD(environment, strsep(&rest, "\n"));
    ARRAY_ADD(environment, NULL);
    text said = {0};
    if (options_parse(environment.items, size % 2, &said))
        options_print_help(&said);
    REQUIRE(said.length && !strchr(said.bytes, '\033'));
    text_free(&said);
    text_free(&input);
    ARRAY_FREE(environment);
    return 0;
}
