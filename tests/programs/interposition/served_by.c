/* Each allocator gives itself away by how it rounds 130 bytes. */
#include "test_program.h"

#include <malloc.h>

int main(void) {
    unsigned char *block = opaque(malloc(130));
    printf("usable %zu, first byte %02x\n", malloc_usable_size(block), block[0]);
    free(block);
    return 0;
}
