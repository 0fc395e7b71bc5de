#include "support.h"

#include "common/run/inspection.h"

#include <string.h>

/* For the targets that have no inspector. Frames then stay without names. */
__attribute__((weak)) bool inspect(const text *question, text *answer) {
    (void)question, (void)answer;
    return false;
}

text text_of_input(const uint8_t *data, size_t size) {
    text copy = {0};
    text_append(&copy, data, size);
    return copy;
}

typedef struct file_head {
    Elf64_Ehdr header;
    Elf64_Phdr segment;
    Elf64_Shdr sections[3];
    char names[16];
} file_head;

binary *binary_of_input(const char *section, const uint8_t *data, size_t size) {
    static binary file;
    static file_head *image;
    elf_version(EV_CURRENT);
    elf_end(file.elf);
    ARRAY_FREE(file.functions);
    free(image);
    REQUIRE((image = malloc(sizeof *image + size)));
    *image = (file_head){
        .header = {{ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
                   .e_type = ET_DYN,
                   .e_version = EV_CURRENT,
                   .e_phoff = offsetof(file_head, segment),
                   .e_shoff = offsetof(file_head, sections),
                   .e_ehsize = sizeof(Elf64_Ehdr),
                   .e_phentsize = sizeof(Elf64_Phdr),
                   .e_phnum = 1,
                   .e_shentsize = sizeof(Elf64_Shdr),
                   .e_shnum = 3,
                   .e_shstrndx = 2},
        .segment = {PT_LOAD, PF_R | PF_X, sizeof *image, SECTION_ADDRESS, .p_filesz = size,
                    .p_memsz = size},
        .sections = {
            {0},
            {1, SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR, SECTION_ADDRESS, sizeof *image, size},
            {0, SHT_STRTAB, .sh_offset = offsetof(file_head, names),
             .sh_size = sizeof image->names}}};
    strncpy(image->names + 1, section, sizeof image->names - 2);
    memcpy(image + 1, data, size);
    file = (binary){
        .key = "input", .path = "input", .elf = elf_memory((char *)image, sizeof *image + size)};
    REQUIRE(file.elf);
    return &file;
}
