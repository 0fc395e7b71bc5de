#include "shim/callbacks/vst3_classes.h"

#include "standards/vst3.h"
#include "support/numbers.h"

#include <string.h>

enum { NAME_UNITS = 64 };

typedef struct description {
    bool is_audio;
    char name[3 * NAME_UNITS + 1];
} description;

static bool is_audio(const char *category) {
    return memcmp(category, VST3_AUDIO_CATEGORY, sizeof VST3_AUDIO_CATEGORY) == 0;
}

static bool describe(void *factory, int32_t index, const char *id, description *out) {
    vst3_class info = {0};
    if (VST3_TABLE(factory, factory)->describe(factory, index, &info) != 0 ||
        memcmp(info.id, id, sizeof info.id) != 0)
        return false;
    out->is_audio = is_audio(info.category);
    memcpy(out->name, info.name, sizeof info.name);
    return true;
}

static bool describe_wide(void *factory, int32_t index, const char *id, description *out) {
    vst3_wide_class info = {0};
    if (VST3_TABLE(factory, factory)->describe_wide(factory, index, &info) != 0 ||
        memcmp(info.id, id, sizeof info.id) != 0)
        return false;
    out->is_audio = is_audio(info.category);
    text name = TEXT_IN(out->name); /* which has room for any */
    text_utf16(&name, info.name, NAME_UNITS);
    return true;
}

static bool search(void *factory, __typeof__(describe) *attempt, const char *id, description *out) {
    int32_t count = VST3_TABLE(factory, factory)->count_classes(factory);
    for (int32_t index = 0; index < count; index++)
        if (attempt(factory, index, id, out))
            return true;
    return false;
}

/* A class with a name in UTF-16 may be known only to IPluginFactory3. */
static bool search_wide(void *factory, const char *id, description *out) {
    static const char ids[][17] = {VST3_FACTORY_IDS};

    void *third = NULL;
    if (VST3_TABLE(unknown, factory)->query(factory, ids[COUNT_OF(ids) - 1], &third) != 0 || !third)
        return false;
    bool found = search(third, describe_wide, id, out);
    VST3_TABLE(unknown, third)->release(third);
    return found;
}

callback *vst3_name_of_class(void *factory, const char *id) {
    description found = {0};
    if (!search(factory, describe, id, &found) && !search_wide(factory, id, &found))
        return callback_named("vst3", "(a class that is not listed)");
    return found.is_audio ? callback_named("vst3", found.name) : NULL;
}
