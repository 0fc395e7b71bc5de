// A gain plug-in on JUCE, with one lock of its own in processBlock.
#include <juce_audio_processors/juce_audio_processors.h>

class Gain : public juce::AudioProcessor {
public:
    Gain()
        : AudioProcessor(BusesProperties()
                             .withInput("in", juce::AudioChannelSet::stereo())
                             .withOutput("out", juce::AudioChannelSet::stereo())) {
        addParameter(gain = new juce::AudioParameterFloat("gain", "gain", 0, 1, 0.5F));
    }

    void processBlock(juce::AudioBuffer<float> &buffer, juce::MidiBuffer &) override {
        const juce::ScopedLock held(lock); // locks
        buffer.applyGain(*gain);
    }

    void getStateInformation(juce::MemoryBlock &state) override {
        juce::MemoryOutputStream(state, true).writeFloat(*gain);
    }
    void setStateInformation(const void *state, int size) override {
        *gain = juce::MemoryInputStream(state, static_cast<size_t>(size), false).readFloat();
    }
    void prepareToPlay(double, int) override {}
    void releaseResources() override {}
    const juce::String getName() const override { return "Gain"; }
    double getTailLengthSeconds() const override { return 0; }
    bool acceptsMidi() const override { return false; }
    bool producesMidi() const override { return false; }
    bool hasEditor() const override { return false; }
    juce::AudioProcessorEditor *createEditor() override { return nullptr; }
    int getNumPrograms() override { return 1; }
    int getCurrentProgram() override { return 0; }
    void setCurrentProgram(int) override {}
    const juce::String getProgramName(int) override { return {}; }
    void changeProgramName(int, const juce::String &) override {}

private:
    juce::AudioParameterFloat *gain;
    juce::CriticalSection lock;
};

juce::AudioProcessor *JUCE_CALLTYPE createPluginFilter() {
    return new Gain;
}
