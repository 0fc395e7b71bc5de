/* libdw splits the table into entries, but decodes their addresses only for a lookup. */
#include "elf/unwind_table.h"

#include <dwarf.h>
#include <string.h>

enum { FORMAT = 0x0F, BASE = 0x70, MORE = 0x80, PRIMARY_OPERATION = 0xC0 };

typedef struct table {
    const unsigned char *identity;
    Elf_Data data;
    uint64_t address;
} table;

typedef struct cursor {
    const uint8_t *next, *end;
} cursor;

/* What a common entry says about the entries that refer to it. */
typedef struct conventions {
    Dwarf_Off offset;
    uint8_t encoding;
    bool has_extra_data, is_signal_frame;
} conventions;

static uint64_t take_fixed(cursor *in, size_t size, bool is_signed) {
    uint64_t value = 0;
    if (size > (size_t)(in->end - in->next)) {
        in->next = in->end;
        return 0;
    }
    memcpy(&value, in->next, size);
    in->next += size;
    uint64_t sign = is_signed ? 1UL << (8 * size - 1) : 0;
    return (value ^ sign) - sign;
}

static uint64_t take_variable(cursor *in, bool is_signed) {
    uint64_t value = 0;
    unsigned bits = 0;
    for (uint64_t byte = MORE; byte & MORE && bits < 64; bits += 7) {
        byte = take_fixed(in, 1, false);
        value |= (byte & ~MORE) << bits;
    }
    uint64_t sign = is_signed && bits < 64 ? 1UL << (bits - 1) : 0;
    return (value ^ sign) - sign;
}

static uint64_t take_encoded(cursor *in, uint8_t encoding) {
    bool is_signed = encoding & DW_EH_PE_signed;
    switch (encoding & FORMAT & ~DW_EH_PE_signed) {
    case DW_EH_PE_uleb128:
        return take_variable(in, is_signed);
    case DW_EH_PE_udata2:
        return take_fixed(in, 2, is_signed);
    case DW_EH_PE_udata4:
        return take_fixed(in, 4, is_signed);
    default:
        return take_fixed(in, 8, false);
    }
}

/* `place` is the address of the field itself. */
static uint64_t take_address(cursor *in, uint8_t encoding, uint64_t place) {
    return take_encoded(in, encoding) + ((encoding & BASE) == DW_EH_PE_pcrel ? place : 0);
}

/* A file may lack section headers, or, if it is static, the segment. */
static uint64_t find_table(const binary *file, size_t *size) {
    GElf_Shdr section;
    if (binary_section(file, ".eh_frame", &section)) {
        *size = section.sh_size;
        return section.sh_addr;
    }
    GElf_Phdr segment;
    for (int index = 0; gelf_getphdr(file->elf, index, &segment); index++) {
        size_t available = 0;
        const uint8_t *header = binary_bytes(file, segment.p_vaddr, &available);
        if (segment.p_type == PT_GNU_EH_FRAME && available > 4)
            return take_address(&(cursor){header + 4, header + available}, header[1],
                                segment.p_vaddr + 4);
    }
    return 0;
}

static conventions conventions_at(table *self, Dwarf_Off offset) {
    conventions found = {.offset = offset, .encoding = DW_EH_PE_omit};
    Dwarf_CFI_Entry entry;
    Dwarf_Off next = 0;
    if (dwarf_next_cfi(self->identity, &self->data, true, offset, &next, &entry) != 0 ||
        !dwarf_cfi_cie_p(&entry))
        return found;
    found.encoding = DW_EH_PE_absptr;
    found.has_extra_data = *entry.cie.augmentation == 'z';
    found.is_signal_frame = strchr(entry.cie.augmentation, 'S');
    cursor in = {entry.cie.augmentation_data,
                 entry.cie.augmentation_data + entry.cie.augmentation_data_size};
    for (const char *letter = entry.cie.augmentation; found.has_extra_data && *letter; letter++) {
        uint8_t encoding = strchr("LPR", *letter) ? (uint8_t)take_fixed(&in, 1, false) : 0;
        if (*letter == 'P')
            take_encoded(&in, encoding);
        else if (*letter == 'R')
            found.encoding = encoding;
    }
    return found;
}

/* Rules that come before the first step forward hold at the first instruction. */
static bool starts_with_rules(cursor in) {
    while (in.next < in.end && *in.next == DW_CFA_nop)
        in.next++;
    return in.next < in.end && (*in.next & PRIMARY_OPERATION) != DW_CFA_advance_loc &&
           *in.next > DW_CFA_advance_loc4 && *in.next != DW_CFA_remember_state;
}

void unwind_table_read(const binary *file, unwound_pieces *pieces) {
    size_t size = SIZE_MAX;
    table self = {(const unsigned char *)elf_getident(file->elf, NULL),
                  .address = find_table(file, &size)};
    const uint8_t *bytes = binary_bytes(file, self.address, &self.data.d_size);
    if (!self.address || !bytes)
        return;
    self.data.d_buf = (void *)bytes;
    self.data.d_size = size < self.data.d_size ? size : self.data.d_size;
    conventions common = {.offset = (Dwarf_Off)-1};
    Dwarf_CFI_Entry entry;
    for (Dwarf_Off offset = 0;
         dwarf_next_cfi(self.identity, &self.data, true, offset, &offset, &entry) == 0;) {
        if (dwarf_cfi_cie_p(&entry))
            continue;
        if (common.offset != entry.fde.CIE_pointer)
            common = conventions_at(&self, entry.fde.CIE_pointer);
        cursor in = {entry.fde.start, entry.fde.end};
        unwound_code piece = {.start = take_address(&in, common.encoding,
                                                    self.address + (uint64_t)(in.next - bytes))};
        piece.size = take_encoded(&in, common.encoding);
        uint64_t extra = common.has_extra_data ? take_variable(&in, false) : 0;
        in.next = extra < (uint64_t)(in.end - in.next) ? in.next + extra : in.end;
        piece.starts_in_frame = common.is_signal_frame || starts_with_rules(in);
        if (common.encoding != DW_EH_PE_omit && piece.start && piece.size)
            ARRAY_ADD(*pieces, piece);
    }
}
