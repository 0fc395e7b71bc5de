/* Findings by culprit, which is how people read them. */
#pragma once

#include "verdict/findings/callers.h"
#include "verdict/totals/totals.h"

/* The allocations of a group, its other calls or bugs; or the releases that go with them. */
typedef struct group_part {
    const finding_record *first; /* the most frequent; null if there is none */
    uint64_t count, bytes;
    size_t stacks;
    size_t elsewhere; /* of those, how many have another culprit than the first */
    bool mixed;       /* they are of more than one call */
} group_part;

typedef struct grouped_finding {
    const finding_total *total;
    uint64_t key;
    uint64_t calls; /* of the group that it has by its own culprit */
} grouped_finding;

typedef struct finding_group {
    const finding_record *first; /* of `calls`, or else of `releases` */
    group_part calls, releases;
    const grouped_finding *members; /* the calls first, each part by frequency */
    size_t member_count;
    /* For leaks. A family is a group that nothing points to, and those that only it holds. */
    uint64_t family, family_bytes;
} finding_group;

typedef struct grouping {
    ARRAY(finding_group) groups; /* ordered as run_totals orders findings */
    ARRAY(grouped_finding) members;
} grouping;

/* With `apart`, each finding is a group of its own. */
grouping groups_make(const run_totals *summary, bool apart);
void groups_free(grouping *self);

/* Where the stacks of its main part differ. */
caller_list group_callers(const finding_group *group);

static inline const group_part *group_main_part(const finding_group *group) {
    return group->calls.first ? &group->calls : &group->releases;
}
