/* Has a finding, and then overwrites the run's ledger. usage: wild_writes WAY SEED [abruptly] */
#include "test_program.h"

#include <stdint.h>
#include <sys/syscall.h>

NOINLINE void process(void) {
    ALLOCATE_IF(true);
}

static void damage(const char *way, uint32_t *words, size_t count) {
    while (count && !words[count - 1])
        count--;
    CHECK(count);
    size_t place = (size_t)random() % count;
    while (!words[place])
        place++;
    if (strcmp(way, "word") == 0)
        words[place] = random() % 2 ? (uint32_t)random() : words[place] ^ 1U << random() % 32;
    else if (strcmp(way, "zeros") == 0)
        memset(words, 0, count * sizeof *words);
    else if (strcmp(way, "shift") == 0)
        memmove(words + 16, words, (count - 16) * sizeof *words);
    else
        for (size_t index = 0; index < count; index++)
            words[index] = words[index] && random() % 8 == 0 ? (uint32_t)random() : words[index];
}

int main(int count, char **arguments) {
    char line[512];
    uint32_t *start = NULL;
    uint32_t *end = NULL;
    CHECK(count >= 3);
    srandom((unsigned)strtoul(arguments[2], NULL, 10));
    process();
    usleep(random() % 2 ? 0 : 60000); /* so that the service has made a finding of it */
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps) && !strstr(line, "alloc-shim-ledger")) {
    }
    CHECK(sscanf(line, "%p-%p", (void **)&start, (void **)&end) == 2);
    damage(arguments[1], start, (size_t)(end - start));
    if (count > 3)
        syscall(SYS_exit_group, 0);
    return 0;
}
