/* The input is a pattern, a line end, and a symbol. */
#include "support.h"

#include "common/base/match.h"
#include "inspector/pattern.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    text input = text_of_input(data, size);
    char *symbol = input.bytes;
    const char *item = strsep(&symbol, "\n");
    symbol = symbol ? symbol : "main";
    REQUIRE(glob_matches(item, item) && glob_matches("*", symbol));
    REQUIRE(edit_distance(item, symbol) == edit_distance(symbol, item));
    function_pattern pattern = pattern_parse(item);
    function_names names = names_of(symbol);
    function_names owner = names_of_closure_owner(&names);
    pattern_covers_file(&pattern, symbol);
    pattern_matches(&pattern, &names);
    pattern_matches_stem(&pattern, &names);
    pattern_on_signature(&pattern, names.signature);
    names_free(&names);
    names_free(&owner);
    text_free(&input);
    return 0;
}
