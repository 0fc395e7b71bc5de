/* Allocates on a hot path where a report could deadlock or overflow the stack. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <dlfcn.h>
#include <execinfo.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>

void register_frames(const void *tables) __asm__("__register_frame");

static void in_handler(int number) {
    ALLOCATE_IF(number); /* handler */
}

/* The unwinder sorts tables that a JIT has registered under its lock, and allocates to do so. */
static int register_own_tables(struct dl_phdr_info *info, size_t size, void *unused) {
    (void)size, (void)unused;
    for (int index = 0; index < info->dlpi_phnum; index++)
        if (info->dlpi_phdr[index].p_type == PT_GNU_EH_FRAME) {
            const char *header = (const char *)(info->dlpi_addr + info->dlpi_phdr[index].p_vaddr);
            register_frames(header + 4 + *(const int *)(header + 4));
        }
    return 1;
}

static void *on_small_stack(void *unused) {
    ALLOC_SHIM_HOT_SCOPE("small stack");
    ALLOCATE_IF(true);
    return unused;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 20 << 10);
    CHECK(pthread_create(&thread, &attributes, on_small_stack, NULL) == 0);
    pthread_join(thread, NULL);
    signal(SIGUSR1, in_handler);

    ALLOC_SHIM_HOT_SCOPE("awkward");
    puts("inside stdio");
    raise(SIGUSR1); /* raised */
    dl_iterate_phdr(register_own_tables, NULL);
    void *frames[8];
    CHECK(backtrace(frames, 8) > 1 && dlopen("libz.so.1", RTLD_NOW));
    return 0;
}
