/* What the fuzz targets share. */
#pragma once

#include "elf/binary.h"

#include <stdlib.h>

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

enum { SECTION_ADDRESS = 0x1000 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* With a zero byte behind it. The caller frees it. */
text text_of_input(const uint8_t *data, size_t size);
/* A file whose one section, at SECTION_ADDRESS, holds the input. It lasts until the next call. */
binary *binary_of_input(const char *section, const uint8_t *data, size_t size);
