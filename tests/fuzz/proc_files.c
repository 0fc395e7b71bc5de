/* The input is the content of every file that is read from /proc. */
#include "support.h"

#include "common/threads/thread_status.h"
#include "machine/machine.h"
#include "shim/checker/kernel_roots.h"
#include "shim/process/mappings.h"

#include <string.h>
#include <unistd.h>

static text input;

bool read_input(const char *path, text *content, size_t limit) __asm__("__wrap_file_read");
bool read_input(const char *path, text *content, size_t limit) {
    (void)path;
    text_append(content, input.bytes, input.length);
    return input.length <= limit;
}

long syscall_untrapped(long number, const uintptr_t arguments[6]) {
    (void)number, (void)arguments;
    abort();
}

static void visit(void *context, const uintptr_t *words, size_t count) {
    (void)context;
    REQUIRE(words && count == 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    input = text_of_input(data, size);
    thread_address other = thread_address_of(getppid());
    other.pid = getppid();
    char name[THREAD_NAME_BYTES] = "";
    uint64_t number = 0;
    thread_read_name(other, name);
    REQUIRE(strlen(name) < sizeof name);
    thread_read_processor_time(other, &number);
    thread_read_wakeups(other, &number);
    thread_read_faults(other, &number);
    kernel_roots_read(&(root_reader){.visit = visit});
    text maps = {0};
    mapping each;
    for (char *cursor = mappings_read(&maps) ? maps.bytes : NULL;
         cursor && mappings_next(&cursor, &each);)
        REQUIRE(each.name + strlen(each.name) < cursor);
    text_free(&maps);
    text_free(&input);
    return 0;
}
