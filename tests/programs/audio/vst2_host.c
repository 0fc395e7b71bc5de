/* usage: vst2_host FILE. Plays ten blocks, and turns a parameter up half way. Its answers to the
 * plug-in allocate. */
#include "test_program.h"

#include "standards/vst2.h"

#include <dlfcn.h>

enum { VERSION = 1, SET_RATE = 10, SET_FRAMES = 11, SWITCH = 12, FRAMES = 64 };

typedef intptr_t dispatcher(vst2_effect *effect, int32_t request, int32_t index, intptr_t value,
                            void *place, float real);

static intptr_t answer(vst2_effect *effect, int32_t request, int32_t index, intptr_t value,
                       void *place, float real) {
    ALLOCATE_IF(request == VST2_GET_TIME);
    return request == VERSION ? 2400 : 0;
}

int main(int count, char **arguments) {
    static float samples[4][FRAMES];
    float *channels[] = {samples[0], samples[1], samples[2], samples[3]};
    vst2_effect *(*create)(dispatcher *) = dlsym(dlopen(arguments[count > 1], RTLD_NOW), "main");
    vst2_effect *effect = create(answer);
    dispatcher *ask = effect->dispatcher;
    ask(effect, VST2_OPEN, 0, 0, NULL, 0);
    ask(effect, SET_RATE, 0, 0, NULL, 48000);
    ask(effect, SET_FRAMES, 0, FRAMES, NULL, 0);
    ask(effect, SWITCH, 0, 1, NULL, 0);
    for (int block = 0; block < 10; block++) {
        if (block == 5)
            ((void (*)(vst2_effect *, int32_t, float))effect->set_parameter)(effect, 0, 1);
        ((void (*)(vst2_effect *, float **, float **, int32_t))effect->process)(
            effect, channels, channels + 2, FRAMES);
    }
    return (int)ask(effect, VST2_CLOSE, 0, 0, NULL, 0) < 0;
}
