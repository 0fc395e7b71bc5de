/* SDL 2: the callback is part of the format that a device is opened with. There are few device
 * numbers, so a stand-in simply lasts until its number is used again. */
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/standard.h"
#include "shim/process/mappings.h"
#include "standards/clients.h"

/* The caller's format may be a constant, and SDL hands the callback back in the one it obtained. */
static argument open_with(stand_in *self, call *made, argument *formats, bool may_change_desired) {
    sdl2_format *desired = formats[0].pointer;
    sdl2_format *obtained = formats[1].pointer;
    if (!desired || !desired->callback)
        return stand_in_pass_on(self, made);
    void *function = desired->callback;
    sdl2_format copy = *desired;
    copy.callback = watch_function(function, callback_named("sdl", "audio"), self->file, made);
    formats[0].pointer = &copy;
    argument result = stand_in_pass_on(self, made);
    if (obtained && obtained->callback == copy.callback)
        obtained->callback = function;
    copy.callback = function;
    if (may_change_desired && !obtained)
        *desired = copy;
    return result;
}

/* SDL 3 has an SDL_OpenAudioDevice too, which takes a device's number where this one takes its
 * name. That tells them apart in a cut-down library, which has neither's other way to open one. */
static bool is_version_2(const loaded_file *file, uintptr_t device) {
    SETTING_UP();
    return object_symbol(file->map, "SDL_OpenAudio") ||
           (!object_symbol(file->map, "SDL_OpenAudioDeviceStream") &&
            (!device || address_is_readable(device)));
}

static argument open_device(stand_in *self, call *made) {
    if (!is_version_2(self->file, made->arguments[0].number))
        return stand_in_pass_on(self, made);
    argument device = open_with(self, made, &made->arguments[2], false);
    stand_ins_settle(self->file, made, (void *)(uintptr_t)(uint32_t)device.number);
    return device;
}

static argument open_first_device(stand_in *self, call *made) {
    argument result = open_with(self, made, &made->arguments[0], true);
    stand_ins_settle(self->file, made, (void *)(uintptr_t)((int)result.number == 0));
    return result;
}

const standard sdl2_standard = {
    .functions = {{"SDL_OpenAudio", open_first_device}, {"SDL_OpenAudioDevice", open_device}}};
