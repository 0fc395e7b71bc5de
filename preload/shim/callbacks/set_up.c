#include "shim/callbacks/set_up.h"

#include "common/options/options.h"
#include "common/run/ledger.h"
#include "shim/report/problem.h"

/* A recursive mutex knows its owner by a thread id, which a fork changes. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static THREAD_LOCAL unsigned depth;

void set_up_lock(void) {
    if (!depth++)
        pthread_mutex_lock(&lock);
}

bool set_up_try_lock(void) {
    if (depth || pthread_mutex_trylock(&lock) != 0)
        return false;
    depth++;
    return true;
}

void set_up_unlock(void) {
    if (!--depth)
        pthread_mutex_unlock(&lock);
}

inside_shim set_up_begin(void) {
    inside_shim begun = inside_begin();
    set_up_lock();
    return begun;
}

void set_up_end(const inside_shim *begun) {
    set_up_unlock();
    inside_end(begun);
}

void set_up_failed(const char *reason) {
    SETTING_UP();
    char room[256];
    text message = TEXT_IN(room);
    text_printf(&message, "cannot watch all callbacks: %s", reason);
    if (options.survey)
        ledger_note(RECORD_WARNING, text_string(&message), true);
    else
        problem_report(false, "%s", text_string(&message));
    text_free(&message);
}
