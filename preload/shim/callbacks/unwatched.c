/* Kinds of real-time plug-in that are only recognised. */
#include "shim/callbacks/standard.h"

#include "shim/callbacks/names.h"
#include "shim/callbacks/rewrite.h"

static void adopt(loaded_file *file) {
    if (file_function(file, "dssi_descriptor"))
        callback_kind_is_unwatched(file, "DSSI");
    if (file_function(file, "server_type") && file_function(file, "api_version"))
        callback_kind_is_unwatched(file, "SuperCollider");
}

const standard unwatched_standard = {.marks = {"dssi_descriptor", "server_type"}, .adopt = adopt};
