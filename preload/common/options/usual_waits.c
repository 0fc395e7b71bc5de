#include "common/options/usual_waits.h"

#include "common/options/option_values.h"

#include <string.h>

/* Each of the C library's sleeps ends in clock_nanosleep, and sigwait in sigtimedwait. */
#define FRAMES                                                                                     \
    ",SDL_GL_SwapWindow,SDL_RenderPresent,SDL_UpdateWindowSurface,SDL_GL_SwapBuffers,SDL_Flip,"    \
    "glfwSwapBuffers,glXSwapBuffers,eglSwapBuffers,vkQueuePresentKHR,"
#define EVENTS                                                                                     \
    ",clock_nanosleep,poll,ppoll,select,pselect,epoll_wait,epoll_pwait,epoll_pwait2,accept,"       \
    "accept4,pthread_cond_wait,pthread_cond_timedwait,pthread_cond_clockwait,cnd_wait,"            \
    "cnd_timedwait,sem_wait,sem_timedwait,sem_clockwait,pthread_barrier_wait,sigtimedwait,"        \
    "sigsuspend,pause,mq_timedreceive,io_uring_submit_and_wait,snd_pcm_wait,"
#define TRANSFERS                                                                                  \
    ",read,recv,recvfrom,recvmsg,recvmmsg,ioctl,sched_yield,snd_pcm_readi,snd_pcm_writei,"         \
    "pa_simple_write,Pa_WriteStream,"

pattern_list usual_waits(void) {
    pattern_list list;
    parse_patterns(&(const char *){FRAMES EVENTS TRANSFERS}, &list);
    return list;
}

static bool is_among(const char *name, const char *list) {
    for (const char *found = list; *name && (found = strstr(found + 1, name));)
        if (found[-1] == ',' && found[strlen(name)] == ',')
            return true;
    return false;
}

wait_kind kind_of_wait(const char *name) {
    return is_among(name, FRAMES)      ? WAIT_FOR_FRAME
           : is_among(name, TRANSFERS) ? WAIT_OR_TRANSFER
                                       : WAIT_FOR_EVENT;
}
