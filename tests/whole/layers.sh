#!/usr/bin/env bash
# The check on the order of the folders fails when it should.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

cp -r "$root"/{lib,preload,docs} .
expect 0 -- "$root/scripts/check-layers" .
while read -r file line; do
    mkdir -p "$(dirname "$file")"
    echo "$line" >"$file"
    expect 1 "+^$file:1" -- "$root/scripts/check-layers" .
    rm "$file"
done <<'END'
lib/core/new.c #include "common/base/text.h"
lib/core/new.c #include <alloc_shim/hot_path.h>
preload/shim/heap/new.c #include "shim/hot/check.h"
preload/shim/checker/new.c #include "shim/threads/threads.h"
preload/shim/hot/new.c #include "elf/binary.h"
preload/shim/stack/new.c #include "../hot/check.h"
preload/shim/stack/new.c #include "./shim/hot/check.h"
preload/launcher/new.c #include "shim/process/thread.h"
preload/machine/new.c #include "inspector/names.h"
preload/shim/unlisted/new.c #include "common/base/text.h"
preload/shim/hot/new.c #include "machine/x86_64/flow.h"
END
