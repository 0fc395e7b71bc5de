#include "launcher/family.h"

#include "common/base/files.h"
#include "launcher/service.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static family strangers;

const char *process_says(pid_t process, const char *file, const char *label) {
    static text content;
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", process, file);
    text_truncate(&content, 0);
    const char *found =
        file_read(path, &content, 1 << 20) ? strstr(text_string(&content), label) : NULL;
    return found ? found + strlen(label) : "";
}

bool process_is_running(pid_t process) {
    return !strchr("ZX", *process_says(process, "status", "\nState:\t"));
}

bool family_has(const family *all, pid_t process) {
    EACH (each, *all) {
        if (each->pid == process)
            return true;
    }
    return false;
}

static void add_process(void *all, int process) {
    if (process != service_process() && !family_has(&strangers, process))
        ARRAY_ADD(
            *(family *)all,
            {process, (pid_t)strtol(process_says(process, "status", "\nPPid:"), NULL, 10), false});
}

family family_of_program(void) {
    family all = {0};
    family ours = {0};
    folder_each_number("/proc", add_process, &all);
    for (size_t done = 0; done <= ours.count; done++) {
        pid_t parent = done ? ours.items[done - 1].pid : getpid();
        EACH (each, all) {
            if (each->parent == parent && !each->is_ours) {
                each->is_ours = true;
                ARRAY_ADD(ours, *each);
            }
        }
    }
    ARRAY_FREE(all);
    return ours;
}

void family_note_strangers(void) {
    if (waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT) == 0)
        strangers = family_of_program();
}

bool family_has_strangers(void) {
    return strangers.count;
}

bool family_forget_stranger(pid_t process) {
    EACH (each, strangers) {
        if (each->pid == process) {
            *each = strangers.items[--strangers.count];
            return true;
        }
    }
    return false;
}
