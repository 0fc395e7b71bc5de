/* Each step changes one thing, and says so before the blocks that follow it. The plain ones come
 * first, since a finding is put down to the step in which it first happened. */
#include "host/session.h"

#include "host/audio.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_STEPS = 256,
    SEEDED_VALUES = 3,
    MIXES = 4,
    MOST_PRESETS = 64,
    MANY_PARAMETERS = 200,
    SHORT_FRAMES = 64,
    MIDDLE_C = 60,
    KEYS = 128
};

static struct {
    const format *kind;
    traits *plugin;
    session_settings settings;
    unsigned short random[3];
    block next;
    double rate;
    float level;
    size_t blocks, refusals;
    text done;
} self;

static double random_share(void) {
    return erand48(self.random);
}

void leave_out(traits *plugin, const char *what, const char *why) {
    text_printf(&plugin->omissions, "%s%s (%s)", plugin->omissions.length ? ", " : "", what, why);
}

static void have_done(size_t count, const char *one, const char *many) {
    text_add(&self.done, self.done.length ? ", " : "");
    if (many)
        text_count(&self.done, count, one, many);
    else
        text_add(&self.done, one);
}

static void play(unsigned blocks, uint32_t frames) {
    block *next = &self.next;
    for (next->frames = self.plugin->has_fixed_blocks ? USUAL_FRAMES : frames; blocks; blocks--) {
        channels_fill(next->frames, self.level, random_share);
        self.refusals += !self.kind->process(next);
        self.blocks++;
        next->changes.count = next->messages.count = 0;
        next->position.has_changed = false;
        next->steady_frame += next->frames;
        if (next->position.is_playing) {
            next->position.frame += next->frames;
            next->position.beats += next->frames / self.rate * next->position.tempo / 60;
        }
    }
}

/* A plug-in may act on a change only in the block after it. */
static void react(void) {
    play(2, SHORT_FRAMES);
}

static void send(unsigned status, unsigned first, unsigned second) {
    uint32_t time = (uint32_t)(self.next.messages.count * SHORT_FRAMES / MOST_MESSAGES);
    ARRAY_ADD(self.next.messages, {{(uint8_t)status, (uint8_t)first, (uint8_t)second}, time});
}

static void warm_up(void) {
    enum { PAUSE_MICROSECONDS = 5000 };
    doing("in the first blocks at %g Hz", self.rate);
    self.next.position.has_changed = true;
    for (uint64_t left = self.settings.warm_blocks + 1; left; left--)
        play(1, USUAL_FRAMES);
    for (uint64_t slept = 0; slept < self.settings.warm_nanoseconds / 1000;
         slept += PAUSE_MICROSECONDS) {
        usleep(PAUSE_MICROSECONDS);
        play(1, USUAL_FRAMES);
    }
}

static void try_signals(void) {
    doing("while the input was silent");
    play(4, USUAL_FRAMES);
    self.level = 0.5F;
    doing("after noise began");
    play(8, USUAL_FRAMES);
    self.level = 1;
    doing("while the noise was at full scale");
    play(4, USUAL_FRAMES);
    self.level = 0;
    doing("after the input fell silent");
    play(32, USUAL_FRAMES);
    self.level = 0.5F;
    doing("after noise began again");
    react();
    have_done(0, "silence and noise", NULL);
}

static void try_block_sizes(void) {
    static const uint32_t sizes[] = {SHORT_FRAMES, 1, 2, 31, 512,          1024,
                                     MOST_FRAMES,  0, 0, 0,  USUAL_FRAMES, SHORT_FRAMES};
    if (self.plugin->has_fixed_blocks) {
        leave_out(self.plugin, "block sizes", "it needs one fixed size");
        return;
    }
    for (size_t index = 0; index < COUNT_OF(sizes); index++) {
        uint32_t frames =
            sizes[index] ? sizes[index] : 1 + (uint32_t)(random_share() * MOST_FRAMES);
        doing("after the block size changed to %u", frames);
        play(2, frames);
    }
    have_done(0, "block sizes", NULL);
}

/* With `status` for each key of a channel, some at a time. */
static void sweep_keys(unsigned status, unsigned at_once) {
    for (unsigned key = 0; key < KEYS; key++) {
        send(status, key, 1 + (unsigned)(random_share() * 127));
        if ((key + 1) % at_once == 0)
            play(1, SHORT_FRAMES);
    }
    react();
}

static void try_notes(void) {
    doing("after a note-on");
    send(NOTE_ON, MIDDLE_C, 100);
    play(4, USUAL_FRAMES);
    doing("after a note-off");
    send(NOTE_OFF, MIDDLE_C, 64);
    play(4, USUAL_FRAMES);
    doing("after a note-on with a velocity of 0");
    send(NOTE_ON, MIDDLE_C, 100);
    send(NOTE_ON, MIDDLE_C, 0);
    react();
    for (unsigned channel = 0; channel < 2; channel++) {
        doing("while up to %u notes were held", (channel + 1) * KEYS);
        sweep_keys(NOTE_ON | channel, channel ? KEYS : 4);
    }
    doing("after the note-offs for %u notes", 2 * KEYS);
    sweep_keys(NOTE_OFF, 4);
    sweep_keys(NOTE_OFF | 1, KEYS);
    have_done(0, "notes", NULL);
}

static void try_message(const char *name, unsigned status, unsigned first, unsigned second) {
    doing("after %s", name);
    send(status, first, second);
    react();
}

static void try_controllers(void) {
    enum { SUSTAIN = 64, VOLUME = 7, EXPRESSION = 11 };
    try_message("a note-on", NOTE_ON, MIDDLE_C, 100);
    try_message("a pitch bend", BEND, 127, 127);
    try_message("a pitch bend", BEND, 0, 0);
    try_message("a pitch bend", BEND, 0, 64);
    try_message("channel pressure", PRESSURE, 100, 0);
    try_message("key pressure", KEY_PRESSURE, MIDDLE_C, 100);
    for (unsigned number = 0; number < 128; number++)
        for (unsigned step = 0; step < 2; step++) {
            unsigned value = step == (number == VOLUME || number == EXPRESSION) ? 127 : 0;
            doing("after controller %u was set to %u", number, value);
            send(CONTROL, number, value);
            if (number == SUSTAIN)
                send(step ? NOTE_ON : NOTE_OFF, MIDDLE_C, 100);
            play(1, SHORT_FRAMES);
        }
    try_message("a MIDI program change", PROGRAM, 1, 0);
    try_message("a MIDI program change", PROGRAM, 0, 0);
    have_done(0, "controllers", NULL);
}

static void move_transport(const char *what) {
    doing("after the transport %s", what);
    self.next.position.has_changed = true;
    play(3, USUAL_FRAMES);
}

static void try_transport(void) {
    transport *position = &self.next.position;
    position->is_playing = true;
    move_transport("started");
    position->tempo = 40 + floor(random_share() * 70);
    move_transport("changed its tempo");
    position->tempo = 200;
    move_transport("changed its tempo");
    position->beats_per_bar = 7;
    move_transport("changed its metre");
    position->frame = (int64_t)(60 * self.rate);
    position->beats = position->tempo;
    move_transport("jumped ahead");
    position->frame = 0;
    position->beats = 0;
    move_transport("jumped back");
    position->is_playing = false;
    move_transport("stopped");
    *position = (transport){.is_playing = true, .tempo = 120, .beats_per_bar = 4};
    move_transport("started");
    have_done(0, "transport", NULL);
}

static double value_at(const parameter *of, double share) {
    if (of->steps)
        return of->least + (of->most - of->least) * round(share * of->steps) / of->steps;
    if (of->is_logarithmic && of->least > 0)
        return of->least * pow(of->most / of->least, share);
    return of->least + (of->most - of->least) * share;
}

static double seeded_value(const parameter *of) {
    return of->is_list ? of->points[(size_t)(random_share() * (double)of->point_count)]
                       : value_at(of, random_share());
}

static void set(const parameter *of, double value) {
    doing("after `%s` was set to %g", of->name,
          self.kind->to_shown ? self.kind->to_shown(of, value) : value);
    ARRAY_ADD(self.next.changes, {of, value});
    if (of->chooses_preset)
        memory_has_changed();
    size_t count = self.plugin->parameters.count;
    play(1, SHORT_FRAMES); /* and then for one that reads its parameters only now and then */
    play(self.plugin->has_fixed_blocks ? 4 : 1, count > MANY_PARAMETERS       ? USUAL_FRAMES
                                                : count > MANY_PARAMETERS / 4 ? MOST_FRAMES / 4
                                                                              : MOST_FRAMES);
}

static void try_parameter(const parameter *of) {
    bool takes_each_step = of->steps && of->steps <= MOST_STEPS && !of->is_list;
    for (size_t index = 0; index < of->point_count; index++)
        set(of, of->points[index]);
    for (uint32_t step = 0; takes_each_step && step <= of->steps; step++)
        set(of, value_at(of, (double)step / of->steps));
    if (!takes_each_step && !of->is_list) {
        set(of, of->least);
        set(of, of->most);
        for (unsigned left = SEEDED_VALUES; left; left--)
            set(of, seeded_value(of));
    }
    set(of, of->initial);
}

static void set_all(bool is_seeded) {
    EACH (each, self.plugin->parameters) {
        if (!each->chooses_preset)
            ARRAY_ADD(self.next.changes, {each, is_seeded ? seeded_value(each) : each->initial});
    }
}

static void try_parameters(void) {
    size_t count = 0;
    bool has_long_ones = false;
    EACH (each, self.plugin->parameters) {
        count += !each->chooses_preset;
        has_long_ones |= each->steps > MOST_STEPS && !each->is_list;

        if (!each->chooses_preset)
            try_parameter(each);
    }
    if (!count) {
        leave_out(self.plugin, "parameters", "it has none");
        return;
    }
    if (has_long_ones)
        leave_out(self.plugin, "every step of some parameters", "they have over 256");
    for (unsigned mix = 1; mix <= MIXES; mix++) {
        doing("after all parameters were set to seeded values (mix %u)", mix);
        set_all(true);
        react();
    }
    doing("after all parameters were set back");
    set_all(false);
    if (self.kind->flush) {
        self.kind->flush(&self.next);
        self.next.changes.count = 0;
    }
    react();
    have_done(count, "parameter", "parameters");
}

static void try_presets(void) {
    size_t count = smaller(self.plugin->presets.count, MOST_PRESETS);
    for (size_t index = 0; index < count; index++) {
        doing("after the preset `%s` was loaded", self.plugin->presets.items[index]);
        self.kind->choose_preset(index);
        memory_has_changed();
        react();
    }
    if (count < self.plugin->presets.count)
        leave_out(self.plugin, "further presets", "only 64 are tried");
    EACH (each, self.plugin->parameters) {
        for (uint32_t step = 0; each->chooses_preset && step <= each->steps && step <= MOST_STEPS;
             step++, count++)
            set(each, each->steps ? value_at(each, (double)step / each->steps) : each->initial);
    }
    if (count)
        have_done(count, "preset", "presets");
    else
        leave_out(self.plugin, "presets", "it offers a host none");
}

static void *save_state(void) {
    doing("after its state was saved");
    void *state = self.plugin->has_state ? self.kind->save() : NULL;
    memory_has_changed();
    react();
    return state;
}

static void try_state(void) {
    static void *states[2]; /* which a leak check is to find in use */
    states[0] = save_state();
    doing("after all parameters were set to seeded values");
    set_all(true);
    react();
    states[1] = save_state();
    bool works = states[0] && states[1];
    for (size_t left = 3; works && left--;) {
        doing("after its state was restored");
        works = self.kind->restore(states[left % 2]);
        memory_has_changed();
        react();
    }
    if (works)
        have_done(0, "saving and restoring state", NULL);
    else
        leave_out(self.plugin, "state",
                  self.plugin->has_state ? "it refused to save or restore it" : "it has none");
}

static void restart(double rate) {
    if (rate == self.rate)
        doing("after it was deactivated and activated again");
    else
        doing("after the sample rate changed to %g Hz", rate);
    self.rate = rate;
    bool is_new = self.kind->restart(rate);
    memory_has_changed();
    if (is_new) {
        warm_up();
        doing("at a sample rate of %g Hz", rate);
    }
    if (self.plugin->takes_notes)
        send(NOTE_ON, MIDDLE_C, 100);
    play(4, USUAL_FRAMES);
    play(1, MOST_FRAMES);
}

static void try_restarts(void) {
    static const double rates[] = {44100, 96000, 192000};
    if (self.kind->reset) {
        doing("during or after a reset");
        self.kind->reset();
        react();
    }
    restart(self.rate);
    have_done(0, "reset", NULL);
    for (size_t index = 0; index < COUNT_OF(rates); index++)
        restart(rates[index]);
    have_done(COUNT_OF(rates) + 1, "", "sample rates");
}

static void try_if(bool is_possible, void (*attempt)(void), const char *what, const char *why_not) {
    if (is_possible)
        attempt();
    else
        leave_out(self.plugin, what, why_not);
}

void session_run(const format *kind, traits *plugin, session_settings settings) {
    uint64_t seed = hash_word(1, settings.seed);
    self = (__typeof__(self)){
        kind,
        plugin,
        settings,
        {(unsigned short)(seed >> 16), (unsigned short)(seed >> 32), (unsigned short)(seed >> 48)},
        .next.position = {.tempo = 120, .beats_per_bar = 4},
        .rate = FIRST_RATE};
    warm_up();
    try_signals();
    try_block_sizes();
    try_if(plugin->takes_notes, try_notes, "notes", "it takes none");
    try_if(plugin->takes_controllers, try_controllers, "controllers", "it takes none");
    try_if(plugin->follows_transport, try_transport, "transport", "it takes none");
    if (plugin->takes_notes)
        try_message("a note-on", NOTE_ON, MIDDLE_C, 100);
    try_parameters();
    try_presets();
    try_state();
    try_restarts();
    doing("while it was being closed");
    kind->close();
    if (self.refusals > self.blocks / 2)
        give_up("it answered %zu of %zu blocks with an error", self.refusals, self.blocks);
    tell_result(0, "%s\n%s\n%s", subject_name, text_string(&self.done),
                text_string(&plugin->omissions));
}
