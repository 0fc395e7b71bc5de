/* The input is an .eh_frame section. */
#include "support.h"

#include "elf/unwind_table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    unwound_pieces pieces = {0};
    unwind_table_read(binary_of_input(".eh_frame", data, size), &pieces);
    EACH (piece, pieces) {
        REQUIRE(piece->start && piece->size);
    }
    ARRAY_FREE(pieces);
    return 0;
}
