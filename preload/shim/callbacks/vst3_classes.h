/* Asks a VST3 factory what its classes are called. */
#pragma once

#include "shim/callbacks/names.h"

/* Null if the class is not to be watched, or processes no audio. This calls the plug-in. */
callback *vst3_name_of_class(void *factory, const char *id);
