#include "shim/process/symbols/loaded_files.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "common/base/ready.h"
#include "common/run/inspection.h"
#include "common/run/service.h"
#include "shim/process/mappings.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

atomic_uint unload_count;
bool loader_is_followed;

static loaded_file *_Atomic files;
static atomic_bool records_early;

loaded_file *loaded_files(void) {
    return files;
}

/* The executable has no name of the loader's, unless the loader itself was run as the program. */
static const char *way_to(const loaded_file *file) {
    return *file->name || !getauxval(AT_BASE) ? file->name : "/proc/self/exe";
}

const char *loaded_file_path(loaded_file *file) {
    if (file->path)
        return file->path;
    char room[PATH_MAX];
    ssize_t length = *file->name ? 0 : readlink(way_to(file), room, sizeof room);
    text maps = {0};
    mapping found;
    if (length > 0)
        file->path = arena_copy(room, (size_t)length);
    else if (*file->name != '/' && file->map && file->start != getauxval(AT_SYSINFO_EHDR) &&
             mapping_at(file->start, &maps, &found) && *found.name == '/')
        file->path = arena_string(found.name);
    else
        file->path = *file->name ? file->name : (const char *)getauxval(AT_EXECFN);
    text_free(&maps);
    return file->path;
}

static int64_t modified(const struct stat *status) {
    return status->st_mtim.tv_sec * 1000000000 + status->st_mtim.tv_nsec;
}

static bool describes(const file_record *known, const struct stat *status, const char *path) {
    return known->identity.inode == status->st_ino && known->identity.device == status->st_dev &&
           known->size == status->st_size && known->modified == modified(status) &&
           strcmp(file_key_path(known->key), path) == 0;
}

static const char *examine(loaded_file *file, struct stat *status) {
    const char *way =
        *way_to(file) && (records_early || !*file->name) ? way_to(file) : loaded_file_path(file);
    if (stat(way, status) != 0)
        *status = (struct stat){0};
    return way;
}

static file_record *create_record(const struct stat *status, const char *path, const char *way) {
    char room[256];
    text key = TEXT_IN(room);
    file_record *fresh = ledger_new(sizeof *fresh + sizeof "4294967295:" + strlen(path));
    *fresh = (file_record){.identity = {status->st_dev, status->st_ino},
                           .size = status->st_size,
                           .modified = modified(status)};
    text_printf(&key, "%u:%s", ledger_offset_of(fresh), path);
    memcpy(fresh->key, key.bytes, key.length);
    int opened = service.name && status->st_ino ? open(way, O_RDONLY | O_CLOEXEC) : -1;
    if (opened >= 0) {
        service_call(SERVICE_FILE, &key, opened, NULL);
        close(opened);
    }
    text_free(&key);
    ledger_publish(RECORD_FILE, fresh);
    return fresh;
}

const file_record *loaded_file_record(loaded_file *file) {
    if (file->record)
        return ledger_at(file->record);
    struct stat status;
    const char *way = examine(file, &status);
    const char *path = loaded_file_path(file);
    const file_record *found = ledger_newest(RECORD_FILE);
    while (found && !describes(found, &status, path))
        found = ledger_record(found->header.previous, RECORD_FILE);
    found = found ? found : create_record(&status, path, way);
    file->record = ledger_offset_of(found);
    return found;
}

void loaded_files_record_early(void) {
    if (records_early)
        return;
    for (loaded_file *file = files; file; file = file->next)
        if (file->map)
            loaded_file_record(file);
    records_early = true;
}

/* A plug-in that is loaded over and over must not use more memory each time. */
static bool is_loaded_again(loaded_file *file, object map) {
    if (file->map || file->bias != map->l_addr || strcmp(file->name, map->l_name) != 0)
        return false;
    if (!file->record)
        return true;
    struct stat status;
    examine(file, &status);
    return describes(ledger_at(file->record), &status, loaded_file_path(file));
}

static loaded_file *add(object map, const ElfW(Phdr) * segments, size_t count) {
    loaded_file *file = files;
    while (file && !is_loaded_again(file, map))
        file = file->next;
    bool is_new = !file;
    if (is_new) {
        file = arena_allocate(sizeof *file);
        *file = (loaded_file){.bias = map->l_addr, .name = arena_string(map->l_name)};
    }
    file->segments = segments;
    file->segment_count = count;
    file->start = UINTPTR_MAX;
    for (const ElfW(Phdr) *each = segments; each < segments + count; each++)
        if (each->p_type == PT_LOAD) {
            file->start =
                smaller(file->start, round_down(file->bias + each->p_vaddr, alloc_page_size()));
            file->end = larger(file->end, file->bias + each->p_vaddr + each->p_memsz);
        }
    file->map = map;
    if (is_new)
        LIST_PUSH(files, file);
    return file;
}

static loaded_file *find(object map) {
    for (loaded_file *file = files; file; file = file->next)
        if (file->map == map && file->bias == map->l_addr &&
            (file->announced && loader_is_followed ? true : strcmp(file->name, map->l_name) == 0))
            return file;
    return NULL;
}

loaded_file *loaded_file_at(uintptr_t address) {
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) != 0) { /* as during a library's relocation */
        loaded_file *file = loader_is_followed ? files : NULL;
        while (file && (!file->map || address < file->start || address >= file->end))
            file = file->next;
        return file;
    }
    loaded_file *file = find(found.dlfo_link_map);
    /* An executable with gaps between its segments is found a segment at a time. */
    if (!file && found.dlfo_link_map == object_first())
        return add(object_first(), (const void *)getauxval(AT_PHDR), getauxval(AT_PHNUM));
    const ElfW(Ehdr) *header = found.dlfo_map_start;
    if (file || memcmp(header, ELFMAG, SELFMAG) != 0)
        return file;
    return add(found.dlfo_link_map, (const void *)((const char *)header + header->e_phoff),
               header->e_phnum);
}

int loaded_file_protection(const loaded_file *file, uintptr_t address) {
    int protection = 0;
    EACH_SEGMENT (each, file) {
        uintptr_t start = round_down(file->bias + each->p_vaddr, alloc_page_size());
        uintptr_t end = file->bias + each->p_vaddr + each->p_memsz;
        if (each->p_type == PT_GNU_RELRO && address >= start &&
            address < round_down(end, alloc_page_size()))
            return PROT_READ;
        if (each->p_type == PT_LOAD && address >= start &&
            address < round_up(end, alloc_page_size()))
            protection = PROT_READ | (each->p_flags & PF_W ? PROT_WRITE : 0) |
                         (each->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return protection;
}

/* The loader lists the objects here in the order of their links. */
static int add_if_new(struct dl_phdr_info *info, UNUSED size_t size, void *cursor) {
    object *map = cursor;
    loaded_file *file = find(*map);
    (file ? file : add(*map, info->dlpi_phdr, info->dlpi_phnum))->is_present = true;
    *map = (*map)->l_next;
    return !*map;
}

void loaded_files_follow(void (*loaded)(loaded_file *file), void (*unloaded)(loaded_file *file)) {
    dl_iterate_phdr(add_if_new, &(object){object_first()});
    for (loaded_file *file = files; file; file = file->next) {
        if (file->announced && !file->is_present) {
            file->map = NULL;
            file->announced = false;
            unload_count++;
            unloaded(file);
        }
        file->is_present = false;
    }
    for (object map = object_first(); map; map = map->l_next) {
        loaded_file *file = find(map);
        if (!file || file->announced)
            continue;
        file->announced = true;
        if (records_early)
            loaded_file_record(file);
        loaded(file);
    }
}

bool loaded_files_were_missed(void) {
    for (object map = object_first(); !loader_is_followed && map; map = map->l_next) {
        const loaded_file *file = find(map);
        if (!file || !file->announced)
            return true;
    }
    return !loader_is_followed && unload_count;
}

void shim_make_ready(void) {
    const loaded_file *shim = loaded_file_at((uintptr_t)shim_make_ready);
    if (shim)
        EACH_SEGMENT (each, shim)
            if (each->p_type == PT_LOAD)
                pages_make_ready((const void *)(shim->bias + each->p_vaddr), each->p_filesz, false);
}
