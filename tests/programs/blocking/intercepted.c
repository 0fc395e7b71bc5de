/* Calls each function that RealtimeSanitizer 22 intercepts, on a hot path, and names those that
 * gave no finding. Most calls are made to fail, so that they change nothing. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <fcntl.h>
#include <malloc.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <sys/uio.h>

static int missed, tried;

#define AFTER(preparation, call)                                                                   \
    do {                                                                                           \
        preparation;                                                                               \
        size_t before = alloc_shim_thread_findings();                                              \
        alloc_shim_hot_begin("intercepted");                                                       \
        call;                                                                                      \
        alloc_shim_hot_end();                                                                      \
        tried++;                                                                                   \
        missed += alloc_shim_thread_findings() == before && printf("missed %s\n", #call);          \
    } while (0)
#define TRY(call) AFTER(, call)

static const char none[] = "/no/such/file";
static char bytes[64];
static int pair[2];
static struct timespec zero;

static void *nothing(void *argument) {
    return argument;
}

/* NOLINTBEGIN: results are ignored, and arguments are wrong, on purpose. */
/* clang-format off */
static void try_heap(void) {
    void *block = NULL;
    TRY(block = malloc(1)); TRY(block = realloc(block, 99)); TRY(free(block)); TRY(opaque(calloc(1, 1)));
    TRY(opaque(aligned_alloc(64, 64))); TRY(opaque(memalign(64, 1))); TRY(posix_memalign(&block, 64, 1));
    TRY(opaque(valloc(1))); TRY(opaque(pvalloc(1)));
    TRY(mmap(NULL, 0, 0, 0, -1, 0)); TRY(mmap64(NULL, 0, 0, 0, -1, 0)); TRY(munmap(NULL, 0)); TRY(mremap(NULL, 0, 0, 0));
    TRY(madvise(NULL, 0, MADV_NORMAL)); TRY(posix_madvise(NULL, 0, POSIX_MADV_NORMAL));
    TRY(mprotect(NULL, 0, 0)); TRY(msync(NULL, 0, 0)); TRY(mincore(NULL, 0, (unsigned char *)bytes)); TRY(memfd_create("", ~0U));
    TRY(shm_open("/alloc-shim-none", O_RDONLY, 0)); TRY(shm_unlink("/alloc-shim-none"));
}

static void try_files(void) {
    TRY(open(none, 0)); TRY(open64(none, 0)); TRY(openat(-1, none, 0)); TRY(openat64(-1, none, 0));
    TRY(creat(none, 0)); TRY(creat64(none, 0)); TRY(close(-1)); TRY(fcntl(-1, F_GETFD)); TRY(fcntl64(-1, F_GETFD)); TRY(ioctl(-1, 0));
    TRY(chdir(none)); TRY(fchdir(-1)); TRY(chmod(none, 0)); TRY(fchmod(-1, 0)); TRY(mkdir(none, 0)); TRY(rmdir(none)); TRY(umask(022));
    TRY(dup(-1)); TRY(dup2(-1, -1)); TRY(lseek(-1, 0, 0)); TRY(lseek64(-1, 0, 0)); TRY(mkfifo(none, 0)); TRY(pipe(pair)); TRY(pipe2(pair, 0));
    TRY(truncate(none, 0)); TRY(truncate64(none, 0)); TRY(ftruncate(-1, 0)); TRY(ftruncate64(-1, 0));
    TRY(symlink(none, none)); TRY(symlinkat(none, -1, none)); TRY(unlink(none)); TRY(unlinkat(-1, none, 0));
    TRY(readlink(none, bytes, 1)); TRY(readlinkat(-1, none, bytes, 1));
    TRY(read(-1, bytes, 1)); TRY(pread(-1, bytes, 1, 0)); TRY(pread64(-1, bytes, 1, 0)); TRY(readv(-1, NULL, 0));
    TRY(preadv(-1, NULL, 0, 0)); TRY(preadv64(-1, NULL, 0, 0)); TRY(process_vm_readv(0, NULL, 0, NULL, 0, 0));
    TRY(write(-1, bytes, 1)); TRY(pwrite(-1, bytes, 1, 0)); TRY(pwrite64(-1, bytes, 1, 0)); TRY(writev(-1, NULL, 0));
    TRY(pwritev(-1, NULL, 0, 0)); TRY(pwritev64(-1, NULL, 0, 0)); TRY(process_vm_writev(0, NULL, 0, NULL, 0, 0));
}

static void try_streams(void) {
    FILE *stream = NULL;
    fpos_t place;
    fpos64_t wide_place;
    char *grown = NULL;
    size_t size = 0;
    TRY(fopen64(none, "r")); TRY(fdopen(-1, "r")); TRY(fmemopen(bytes, 1, "r")); TRY(open_memstream(&grown, &size));
    TRY(fopencookie(NULL, "r", (cookie_io_functions_t){0})); TRY(stream = fopen("/dev/null", "r+"));
    TRY(freopen("/dev/null", "r+", stream)); TRY(freopen64("/dev/null", "r+", stream));
    TRY(setbuf(stream, NULL)); TRY(setbuffer(stream, NULL, 0)); TRY(setlinebuf(stream)); TRY(setvbuf(stream, bytes, _IOFBF, 64));
    TRY(fputs("ab", stream)); TRY(fwrite("ab", 1, 2, stream)); TRY(fflush(stream)); TRY(fread(&size, 1, 1, stream)); TRY(puts("ab"));
    TRY(fgetpos(stream, &place)); TRY(fsetpos(stream, &place)); TRY(fgetpos64(stream, &wide_place)); TRY(fsetpos64(stream, &wide_place));
    TRY(fseek(stream, 0, 0)); TRY(fseeko(stream, 0, 0)); TRY(fseeko64(stream, 0, 0)); TRY(rewind(stream));
    TRY(ftell(stream)); TRY(ftello(stream)); TRY(ftello64(stream)); TRY(fclose(stream));
}

static void try_sockets_and_events(void) {
    struct addrinfo *found = NULL;
    struct sockaddr_in address = {.sin_family = AF_INET};
    struct epoll_event event;
    struct itimerspec timer = {0};
    TRY(socket(-1, 0, 0)); TRY(socketpair(-1, 0, 0, pair)); TRY(bind(-1, NULL, 0)); TRY(listen(-1, 0)); TRY(connect(-1, NULL, 0));
    TRY(accept(-1, NULL, NULL)); TRY(accept4(-1, NULL, NULL, 0)); TRY(shutdown(-1, 0));
    TRY(getpeername(-1, NULL, NULL)); TRY(getsockname(-1, NULL, NULL)); TRY(getsockopt(-1, 0, 0, NULL, NULL)); TRY(setsockopt(-1, 0, 0, NULL, 0));
    TRY(recv(-1, bytes, 1, 0)); TRY(recvfrom(-1, bytes, 1, 0, NULL, NULL)); TRY(recvmsg(-1, NULL, 0)); TRY(recvmmsg(-1, NULL, 0, 0, NULL));
    TRY(send(-1, bytes, 1, 0)); TRY(sendto(-1, bytes, 1, 0, NULL, 0)); TRY(sendmsg(-1, NULL, 0)); TRY(sendmmsg(-1, NULL, 0, 0));
    TRY(getaddrinfo(NULL, NULL, NULL, &found));
    TRY(getnameinfo((struct sockaddr *)&address, sizeof address, bytes, sizeof bytes, NULL, 0, NI_NUMERICHOST));
    CHECK(strcmp(bytes, "0.0.0.0") == 0);
    TRY(epoll_create(1)); TRY(epoll_create1(-1)); TRY(epoll_ctl(-1, 0, -1, &event)); TRY(epoll_wait(-1, &event, 1, 0));
    TRY(epoll_pwait(-1, &event, 1, 0, NULL)); TRY(eventfd(0, -1)); TRY(poll(NULL, 0, 0)); TRY(ppoll(NULL, 0, &zero, NULL));
    TRY(select(0, NULL, NULL, NULL, &(struct timeval){0})); TRY(pselect(0, NULL, NULL, NULL, &zero, NULL));
    TRY(inotify_init()); TRY(inotify_init1(-1)); TRY(inotify_add_watch(-1, none, 0)); TRY(inotify_rm_watch(-1, 0));
    TRY(timerfd_create(-1, -1)); TRY(timerfd_gettime(-1, &timer)); TRY(timerfd_settime(-1, 0, &timer, NULL));
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition;

static void *wake(void *argument) {
    pthread_mutex_lock(&mutex);
    pthread_cond_signal(&condition);
    pthread_mutex_unlock(&mutex);
    return argument;
}

static void try_threads(void) {
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    pthread_spinlock_t spin;
    pthread_t thread;
    cpu_set_t processors;
    AFTER(pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex)); TRY(pthread_mutex_lock(&mutex));
    AFTER(pthread_rwlock_rdlock(&rwlock), pthread_rwlock_unlock(&rwlock)); TRY(pthread_rwlock_rdlock(&rwlock));
    AFTER(pthread_rwlock_unlock(&rwlock), pthread_rwlock_wrlock(&rwlock)); AFTER(pthread_spin_init(&spin, 0), pthread_spin_lock(&spin));
    TRY(pthread_cond_init(&condition, NULL)); TRY(pthread_cond_signal(&condition)); TRY(pthread_cond_broadcast(&condition));
    TRY(pthread_cond_timedwait(&condition, &mutex, &zero));
    AFTER(pthread_create(&thread, NULL, wake, NULL), pthread_cond_wait(&condition, &mutex));
    AFTER(pthread_mutex_unlock(&mutex), pthread_join(thread, NULL)); TRY(pthread_cond_destroy(&condition));
    TRY(pthread_create(&thread, NULL, nothing, NULL));
    TRY(sleep(0)); TRY(usleep(0)); TRY(nanosleep(&zero, NULL)); TRY(sched_yield()); TRY(syscall(SYS_getppid));
    TRY(sched_getaffinity(0, sizeof processors, &processors)); TRY(sched_setaffinity(0, sizeof processors, &processors));
    TRY(execve(none, (char *[]){bytes, NULL}, environ)); TRY(if (!fork()) _exit(0));
}
/* clang-format on */
/* NOLINTEND */

int main(void) {
    try_heap();
    try_files();
    try_streams();
    try_sockets_and_events();
    try_threads();
    printf("%d tried, %d missed\n", tried, missed);
    return 0;
}
