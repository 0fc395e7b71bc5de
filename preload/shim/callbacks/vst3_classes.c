#include "shim/callbacks/vst3_classes.h"

#include "shim/callbacks/layouts.h"
#include "support/numbers.h"

#include <string.h>

enum { NAME_UNITS = 64 };

typedef struct description {
    bool is_audio;
    char name[3 * NAME_UNITS + 1];
} description;

typedef int32_t describer(void *factory, int32_t index, void *info);

static bool is_audio(const char *category) {
    return memcmp(category, VST3_AUDIO_CATEGORY, sizeof VST3_AUDIO_CATEGORY) == 0;
}

static bool describe(void *factory, int32_t index, const char *id, description *out) {
    vst3_class info = {0};
    if (((describer *)table_of(factory)[VST3_GET_CLASS_INFO])(factory, index, &info) != 0 ||
        memcmp(info.id, id, sizeof info.id) != 0)
        return false;
    out->is_audio = is_audio(info.category);
    memcpy(out->name, info.name, sizeof info.name);
    return true;
}

static bool describe_wide(void *factory, int32_t index, const char *id, description *out) {
    vst3_wide_class info = {0};
    if (((describer *)table_of(factory)[VST3_GET_WIDE_CLASS_INFO])(factory, index, &info) != 0 ||
        memcmp(info.id, id, sizeof info.id) != 0)
        return false;
    out->is_audio = is_audio(info.category);
    text name = TEXT_IN(out->name); /* which has room for any */
    for (size_t unit = 0; unit < NAME_UNITS && info.name[unit]; unit++) {
        uint32_t point = info.name[unit];
        if (point >> 10 == 0xD800 >> 10 && unit + 1 < NAME_UNITS && info.name[unit + 1])
            point = 0x10000 + ((point & 0x3FF) << 10 | (info.name[++unit] & 0x3FF));
        text_character(&name, point);
    }
    return true;
}

static bool search(void *factory, __typeof__(describe) *attempt, const char *id, description *out) {
    int32_t count = ((int32_t(*)(void *))table_of(factory)[VST3_COUNT_CLASSES])(factory);
    for (int32_t index = 0; index < count; index++)
        if (attempt(factory, index, id, out))
            return true;
    return false;
}

/* A class with a name in UTF-16 may be known only to IPluginFactory3. */
static bool search_wide(void *factory, const char *id, description *out) {
    static const char ids[][17] = {VST3_FACTORY_IDS};
    int32_t (*query)(void *, const char *, void **) = table_of(factory)[VST3_QUERY_INTERFACE];
    void *third = NULL;
    if (query(factory, ids[COUNT_OF(ids) - 1], &third) != 0 || !third)
        return false;
    bool found = search(third, describe_wide, id, out);
    ((uint32_t(*)(void *))table_of(third)[VST3_RELEASE])(third);
    return found;
}

callback *vst3_name_of_class(void *factory, const char *id) {
    description found = {0};
    if (!search(factory, describe, id, &found) && !search_wide(factory, id, &found))
        return callback_named("vst3", "(a class that is not listed)");
    return found.is_audio ? callback_named("vst3", found.name) : NULL;
}
