#include "shim/hot/notes.h"

#include "common/base/arena.h"
#include "shim/report/ending.h"

#include <string.h>

enum { MOST_CALLS = 4096 };

free_list spare_notes;
THREAD_LOCAL entry_notes *kept_notes;

static const void *key_of(const incident *what) {
    return (const void *)hash_word((uintptr_t)what->stacks[STACK_DETECTED], (uintptr_t)what->what);
}

static void clear(entry_notes *self) {
    EACH (each, self->calls) {
        block_entry *entry = alloc_table_find(&self->by_key, key_of(&each->what));
        if (entry)
            alloc_table_remove(&self->by_key, entry);
    }
    self->calls.count = 0;
    text_truncate(&self->details, 0);
    memset(&self->path, 0, offsetof(entry_notes, calls) - offsetof(entry_notes, path));
}

/* A whole thread's entry may be closed by another thread, which leaves the notes where they are. */
entry_notes *notes_of(hot_entry *entry, hot_path *path) {
    entry_notes *self = entry->notes;
    if (self && self->path == path && self->number == entry->number)
        return self;
    if (!self) {
        self = kept_notes;
        kept_notes = NULL;
    }
    self = self ? self : FREE_LIST_TAKE(&spare_notes, entry_notes, next);
    self = self ? self : arena_allocate(sizeof *self);
    clear(self);
    self->path = path;
    self->number = entry->number;
    self->ordinal = entry_number(entry, path);
    return entry->notes = self;
}

noted_call *notes_find(const entry_notes *self, const incident *what) {
    const block_entry *entry = alloc_table_find(&self->by_key, key_of(what));
    noted_call *found = entry ? &self->calls.items[entry->size] : NULL;
    return found && found->what.what == what->what &&
                   found->what.stacks[STACK_DETECTED] == what->stacks[STACK_DETECTED]
               ? found
               : NULL;
}

bool notes_are_full(const entry_notes *self) {
    return self->calls.count >= MOST_CALLS;
}

noted_call *notes_add(entry_notes *self, const incident *what) {
    noted_call *added = ARRAY_EXTEND(self->calls, 1);
    if (!added)
        return NULL;
    added->what = *what;
    added->what.count = added->what.bytes = 0;
    alloc_table_put(&self->by_key, key_of(what), self->calls.count - 1, 0);
    return added;
}

void notes_abort(UNUSED void *unused) {
    ending_abort();
}
