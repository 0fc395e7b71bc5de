/* Tells the SVC instructions of a file from data that looks like them. */
#include "machine/planner.h"

#include "machine/aarch64/flow.h"
#include "machine/syscall_patches.h"
#include "support/numbers.h"

#include <string.h>

enum {
    IS_LANDING = 1,
    IS_READ = 2,
    BEGINS_CODE = 4,
    BEGINS_DATA = 8,
    LONGEST_DISPATCH = 6,
    LONGEST_RUN = 64
};

typedef struct code_range {
    const binary *file;
    uint64_t start;
    const uint8_t *bytes;
    ARRAY(uint8_t) marks; /* for each word */
} code_range;

static instruction word_at(const code_range *self, size_t index) {
    instruction word = 0;
    memcpy(&word, self->bytes + index * sizeof word, sizeof word);
    return word;
}

static void mark(code_range *self, uint64_t address, uint8_t what) {
    size_t index = (address - self->start) / INSTRUCTION_BYTES;
    if (index < self->marks.count)
        self->marks.items[index] |= what;
}

/* An assembler says where code and data begin, by symbols that stripping takes away. */
static void mark_all(code_range *self) {
    for (size_t index = 0; index < self->marks.count; index++) {
        instruction word = word_at(self, index);
        bool branches = is_b(word) || is_bl(word) || is_conditional(word);
        if (branches || is_adr(word) || is_literal_load(word))
            mark(self, target_of(word, self->start + index * INSTRUCTION_BYTES),
                 branches ? IS_LANDING : IS_READ);
    }
    EACH (function, self->file->functions) {
        mark(self, function->start, IS_LANDING);
    }
    for (int index = dwfl_module_getsymtab(self->file->module); --index > 0;) {
        GElf_Sym symbol;
        GElf_Addr address = 0;
        const char *name =
            dwfl_module_getsym_info(self->file->module, index, &symbol, &address, NULL, NULL, NULL);
        if (name && name[0] == '$' && (name[1] == 'x' || name[1] == 'd'))
            mark(self, address, name[1] == 'x' ? BEGINS_CODE : BEGINS_DATA);
    }
}

/* Code is run into from a place that is branched to, or sets the call's number. Data is read. */
static bool seems_to_be_code(const code_range *self, size_t index) {
    bool sets_number = false;
    for (size_t left = LONGEST_RUN; left; left--, index--) {
        if (self->marks.items[index])
            return self->marks.items[index] & IS_LANDING;
        if (!index || ends_flow(word_at(self, index - 1)))
            break;
        sets_number |= (word_at(self, index - 1) & 0x7FFF801F) == 0x52800008; /* mov x8, #... */
    }
    return sets_number;
}

/* A switch of a compiler's adds an entry of a table to an ADR, and may land anywhere in its
 * function. */
static bool is_beside_switch(const code_range *self, uint64_t address) {
    const function_symbol *function = binary_function_at(self->file, address);
    if (!function || function->start < self->start)
        return false;
    size_t index = (function->start - self->start) / INSTRUCTION_BYTES;
    size_t end = smaller(index + function->size / INSTRUCTION_BYTES, self->marks.count);
    for (size_t since = LONGEST_DISPATCH; index < end; index++) {
        since = is_adr(word_at(self, index)) ? 0 : since + 1;
        if (since < LONGEST_DISPATCH && is_br(word_at(self, index)))
            return true;
    }
    return false;
}

/* An instruction may be written as a number. */
static bool is_run_into(const code_range *self, size_t index) {
    return index && self->marks.items[index] == BEGINS_DATA &&
           !ends_flow(word_at(self, index - 1)) && !is_call(word_at(self, index - 1));
}

/* Assembly may give a function no size. */
static bool is_in_function(const binary *file, uint64_t address, bool is_known_as_code) {
    const function_symbol *next = binary_functions_from(file, address + 1);
    return binary_function_at(file, address) || (is_known_as_code && file->functions.count &&
                                                 next != file->functions.items && !next[-1].size);
}

static size_t search(const binary *file, uint64_t start, uint64_t size, address_list *sites) {
    size_t available = 0;
    code_range self = {
        .file = file, .start = start, .bytes = binary_bytes(file, start, &available)};
    if (start % INSTRUCTION_BYTES ||
        !ARRAY_EXTEND(self.marks, smaller(size, available) / INSTRUCTION_BYTES)) {
        sites->failed |= self.marks.failed;
        return 0;
    }
    mark_all(&self);
    size_t doubtful = 0;
    uint8_t region = 0;
    for (size_t index = 0; index < self.marks.count; index++) {
        uint8_t marks = self.marks.items[index];
        uint64_t address = start + index * INSTRUCTION_BYTES;
        region = marks & BEGINS_CODE ? BEGINS_CODE : marks & BEGINS_DATA ? BEGINS_DATA : region;
        if (word_at(&self, index) != OP_SVC ||
            (region == BEGINS_DATA && !is_run_into(&self, index)))
            continue;
        bool may_land = marks & (IS_LANDING | IS_READ) || is_beside_switch(&self, address);
        bool is_code = region || is_beside_switch(&self, address) || seems_to_be_code(&self, index);
        if (is_code && is_in_function(file, address, region))
            ARRAY_ADD(*sites, address + (may_land ? SITE_IS_LANDING : 0));
        else
            doubtful += !index || word_at(&self, index - 1) != OP_MOVE_SIGRETURN;
    }
    ARRAY_FREE(self.marks);
    return doubtful;
}

/* Constants share a segment with the code, so only a file without sections is searched by those. */
size_t syscall_sites_find(const binary *file, address_list *sites) {
    size_t doubtful = 0;
    GElf_Shdr header;
    for (Elf_Scn *section = NULL;
         (section = elf_nextscn(file->elf, section)) && gelf_getshdr(section, &header);)
        if (header.sh_flags & SHF_EXECINSTR)
            doubtful += search(file, header.sh_addr, header.sh_size, sites);
    GElf_Phdr segment;
    for (int index = 0; !elf_nextscn(file->elf, NULL) && gelf_getphdr(file->elf, index, &segment);
         index++)
        if (segment.p_type == PT_LOAD && segment.p_flags & PF_X)
            doubtful += search(file, segment.p_vaddr, segment.p_filesz, sites);
    return doubtful;
}
