// A plug-in on DPF. The variable FAULT names the event at which it allocates, or what else it does.
#include <DistrhoPlugin.hpp>

#include <cstdlib>
#include <cstring>
#include <unistd.h>

START_NAMESPACE_DISTRHO

class Subject : public Plugin {
    enum { GAIN, MODE, PARAMETERS };
    const char *fault = getenv("FAULT");
    float values[PARAMETERS] = {1, 0};
    uint32_t last_frames = 0, frames_so_far = 0, held = 0, blocks = 0, activations = 0;
    bool has_heard_noise = false, was_restored = false, has_preset = false;

    bool is(const char *name) const { return fault && strcmp(fault, name) == 0; }

    void slip(const char *name, bool is_due) const {
        void *volatile block = is_due && is(name) ? malloc(24) : nullptr; // slips
        if (block)
            free(block);
    }

    void watch_sound(const float *input, uint32_t frames) {
        bool is_silent = input[0] == 0 && input[frames - 1] == 0;
        slip("noise", !is_silent);
        slip("silence", is_silent && has_heard_noise);
        has_heard_noise |= !is_silent;
        slip("size", last_frames && frames > last_frames);
        last_frames = frames;
        slip("rate", getSampleRate() > 90000);
        slip("reset", activations > 1);
        slip("first", !blocks++);
        slip("end", values[GAIN] == 2);
        slip("step", values[MODE] == 5);
        slip("hop", (frames_so_far + frames) / 1024 > frames_so_far / 1024 && values[MODE] == 2);
        frames_so_far += frames;
        slip("seeded", values[GAIN] > 0.01F && values[GAIN] < 1.99F && values[GAIN] != 1);
        slip("state", was_restored);
        slip("preset", has_preset);
        if (values[MODE] == 3 && is("crash"))
            abort();
        while (values[MODE] == 3 && is("hang"))
            pause();
        if (values[MODE] == 3 && is("exit"))
            exit(0);
    }

public:
    Subject() : Plugin(PARAMETERS, 2 * DISTRHO_PLUGIN_WANT_PROGRAMS, DISTRHO_PLUGIN_WANT_STATE) {}

protected:
    const char *getLabel() const override { return "subject"; }
    const char *getMaker() const override { return "alloc-shim"; }
    const char *getLicense() const override { return "ISC"; }
    uint32_t getVersion() const override { return 1; }
    int64_t getUniqueId() const override { return 1; }
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override { values[index] = value; }
    void activate() override { activations++; }

    void initParameter(uint32_t index, Parameter &parameter) override {
        parameter.hints = kParameterIsAutomatable | (index == MODE ? kParameterIsInteger : 0);
        parameter.name = parameter.symbol = index == MODE ? "mode" : "gain";
        parameter.ranges = index == MODE ? ParameterRanges(0, 0, 9) : ParameterRanges(1, 0, 2);
    }

#if DISTRHO_PLUGIN_WANT_MIDI_INPUT
    void initProgramName(uint32_t index, String &name) override {
        name = index ? "Loud" : "Plain";
    }
    void loadProgram(uint32_t index) override {
        has_preset |= index;
    }
    void initState(uint32_t, State &state) override {
        state.key = "saved";
        state.defaultValue = "no";
    }
    String getState(const char *) const override {
        return String(blocks ? "yes" : "no");
    }
    void setState(const char *, const char *value) override {
        was_restored |= strcmp(value, "yes") == 0;
    }

    void run(const float **in, float **out, uint32_t frames, const MidiEvent *events,
             uint32_t count) override {
        for (const MidiEvent *each = events; each < events + count; each++) {
            unsigned kind = each->data[0] & 0xF0U;
            held += kind == 0x90 ? 1 : kind == 0x80 && held ? -1U : 0;
            slip("note", kind == 0x90);
            slip("off", kind == 0x80);
            slip("voices", held > 64);
            slip("controller", kind == 0xB0 && each->data[1] == 74);
        }
        slip("transport", getTimePosition().playing);
#else
    void run(const float **in, float **out, uint32_t frames) override {
#endif
        watch_sound(in[0], frames);
        for (uint32_t frame = 0; frame < 2 * frames; frame++)
            out[frame % 2][frame / 2] = in[frame % 2][frame / 2] * values[GAIN];
    }
};

Plugin *createPlugin() {
    return new Subject;
}

END_NAMESPACE_DISTRHO
