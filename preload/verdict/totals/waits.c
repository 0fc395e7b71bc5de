#include "verdict/totals/waits.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "common/run/window.h"
#include "verdict/findings/frames.h"
#include "verdict/findings/resolve.h"
#include "verdict/totals/paths.h"

#include <string.h>

uint64_t wait_count(const wait_record *wait) {
    return run_was_stopped() ? wait->count_at_stop : wait->count;
}

/* Without lines, two calls in one function must still be told apart. */
static uint64_t hash_call(const frame *where) {
    return frame_hash_place(where->line ? 0 : where->address, where);
}

static wait_total total_of(const wait_record *wait) {
    text named = {0};
    frames_resolve(wait->frames, wait->depth, &named);
    const char *kept = arena_copy(text_string(&named), named.length);
    fields rest = {kept, kept + named.length};
    text_free(&named);
    size_t number = 0;
    wait_total total = {.function = wait->function ? ledger_at(wait->function) : "",
                        .count = wait_count(wait),
                        .place = frames_culprit(rest, 0, &number)};
    for (size_t index = 0; index <= number; index++)
        take_frame(&rest);
    total.caller = frames_culprit(rest, 0, NULL);
    total.caller = frame_is_runtime(&total.caller) ? take_frame(&(fields){0}) : total.caller;
    total.needs_caller = strcmp(total.place.object, total.caller.object) != 0;
    total.key =
        hash_string(hash_word(hash_call(&total.place), hash_call(&total.caller)), total.function);
    return total;
}

static void add(wait_list *list, wait_total added) {
    EACH (each, *list) {
        if (each->key == added.key) {
            each->count += added.count;
            return;
        }
    }
    EACH (each, *list) {
        if (hash_call(&each->place) == hash_call(&added.place))
            each->needs_caller = added.needs_caller = true;
    }
    ARRAY_ADD(*list, added);
}

static bool is_busier(const void *left, const void *right) {
    const wait_total *a = left;
    const wait_total *b = right;
    return a->count != b->count ? a->count > b->count : a->key < b->key;
}

wait_list path_waits(const run_totals *summary, const path_total *path) {
    wait_list list = {0};
    if (path->kind != PATH_CYCLE)
        return list;
    LEDGER_EACH (const wait_record, wait, RECORD_WAIT) {
        if (wait_count(wait) && path_of_tally(summary, ledger_at(wait->tally)) == path)
            add(&list, total_of(wait));
    }
    ARRAY_SORT(list, is_busier);
    return list;
}
