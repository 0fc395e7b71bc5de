/* The inspector as a process: answers the shim's questions on standard input until they stop. */
#include "common/inspection.h"
#include "common/wire.h"

#include <sched.h>
#include <unistd.h>

int main(void) {
    /* It must not hold the program's files open, nor inherit a real-time thread's priority. */
    closefrom(STDIN_FILENO + 1);
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    text question = {0};
    text answer = {0};
    while (wire_receive(STDIN_FILENO, &question, WIRE_IDLE_MILLISECONDS)) {
        text_truncate(&answer, 0);
        if (!inspect(&question, &answer) || !wire_send(STDIN_FILENO, &answer))
            return 1;
    }
    return 0;
}
