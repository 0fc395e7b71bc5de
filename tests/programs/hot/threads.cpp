// usage: threads WAY [dirty]. A worker becomes a hot thread in the way named.
#include "test_program.h"

#include <atomic>
#include <string>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <thread>

static std::atomic<int> step;
static std::atomic<pid_t> worker_id;

static void wait_for(int wanted) {
    while (step < wanted)
        usleep(100);
}

int main(int, char **arguments) {
    const sched_param priority{1};
    auto is = [&](const char *word) { return has_argument(arguments, word); };
    std::thread worker([&, owned = std::string(is("nothing-owned") ? 1 : 100, 'x')] {
        static thread_local std::string freed_at_exit(100, 'y');
        worker_id = gettid();
        if (is("self"))
            pthread_setname_np(pthread_self(), "audio-1");
        if (is("prctl"))
            prctl(PR_SET_NAME, "audio-with-a-very-long-name");
        if (is("own-policy"))
            CHECK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority) == 0);
        step = 1;
        wait_for(2);
        ALLOCATE_IF(is("dirty")); // worker
        if (is("renamed")) {
            pthread_setname_np(pthread_self(), "idle");
            ALLOCATE_IF(true);
        }
        if (is("pthread_exit"))
            pthread_exit(nullptr);
    });
    wait_for(1);
    if (is("other"))
        pthread_setname_np(worker.native_handle(), "audio-2");
    if (is("outside")) // as another process would, unseen
        CHECK(syscall(SYS_sched_setscheduler, worker_id.load(), SCHED_RR, &priority) == 0);
    ALLOCATE_IF(true);
    step = 2;
    worker.join();
}
