/* usage: many_blocks COUNT [old-kernel]. Holds that many blocks, then reads past the last and the
 * first. As an old kernel, it runs itself again with MADV_GUARD_INSTALL refused. */
#include "test_program.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static void refuse_markers(void) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_madvise, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 102, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
          prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
}

int main(int count, char **arguments) {
    if (count > 2) {
        refuse_markers();
        return execl(arguments[0], arguments[0], arguments[1], NULL);
    }
    char *first = opaque(malloc(16));
    char *last = first;
    for (long left = strtol(arguments[1], NULL, 10); left > 1; left--)
        CHECK((last = opaque(malloc(32))));
    (void)((volatile char *)last)[32];
    (void)((volatile char *)first)[16];
    return 0;
}
