#include "shim/functions/gaps.h"

#include "common/base/arena.h"
#include "common/options/options.h"

#include <string.h>

enum { MOST_NAMED = 3 };

typedef struct follower {
    struct follower *next;
    hot_path *path;
} follower;

typedef struct pattern_gaps {
    const char *remarks[MOST_NAMED + 1];
    size_t count;
    follower *followers;
} pattern_gaps;

static pattern_gaps *gaps_of(uint32_t pattern) {
    static pattern_gaps *all;
    all = all ? all : arena_allocate(options.functions.count * sizeof *all);
    return &all[pattern];
}

void gaps_add(uint32_t pattern, const char *remark) {
    pattern_gaps *self = gaps_of(pattern);
    for (size_t index = 0; index < self->count; index++)
        if (index == MOST_NAMED || strcmp(self->remarks[index], remark) == 0)
            return;
    remark = self->count == MOST_NAMED ? "more files could not be fully searched" : remark;
    self->remarks[self->count++] = remark;
    for (const follower *each = self->followers; each; each = each->next)
        path_remark_on_file(each->path, remark);
}

void gaps_follow(uint32_t pattern, hot_path *path) {
    pattern_gaps *self = gaps_of(pattern);
    follower *added = arena_allocate(sizeof *added);
    *added = (follower){self->followers, path};
    self->followers = added;
    for (size_t index = 0; index < self->count; index++)
        path_remark_on_file(path, self->remarks[index]);
}
