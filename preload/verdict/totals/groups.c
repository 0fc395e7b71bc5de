#include "verdict/totals/groups.h"

static const finding_record *finding_of(const grouped_finding *member) {
    return member->total->first;
}

/* run_totals has its findings in order of importance, so their addresses tell. */
static bool by_group(const void *left, const void *right) {
    const grouped_finding *a = left;
    const grouped_finding *b = right;
    if (a->key != b->key)
        return a->key < b->key;
    bool releases = finding_is_release(finding_of(a));
    return releases != finding_is_release(finding_of(b)) ? !releases : a->total < b->total;
}

static bool by_culprit(const void *left, const void *right) {
    grouped_finding a = *(const grouped_finding *)left;
    grouped_finding b = *(const grouped_finding *)right;
    a.key = finding_of(&a)->culprit;
    b.key = finding_of(&b)->culprit;
    return by_group(&a, &b);
}

static bool by_identity(const void *left, const void *right) {
    return finding_of(left)->facts.identity < finding_of(right)->facts.identity;
}

static size_t group_length(const grouped_finding *first, const grouped_finding *end) {
    const grouped_finding *next = first;
    while (next < end && next->key == first->key)
        next++;
    return (size_t)(next - first);
}

static void count_calls(grouped_finding *members, size_t count) {
    sort(members, count, sizeof *members, by_group);
    for (size_t first = 0, length = 0; first < count; first += length) {
        length = group_length(members + first, members + count);
        uint64_t calls = 0;
        for (size_t index = first; index < first + length; index++)
            calls +=
                finding_is_release(finding_of(&members[index])) ? 0 : members[index].total->count;
        for (size_t index = first; index < first + length; index++)
            members[index].calls = calls;
    }
}

/* `members` are ordered by identity. */
static const grouped_finding *allocation_of(const finding_record *release,
                                            const grouped_finding *members, size_t count) {
    size_t first = 0;
    for (size_t end = count; first < end;) {
        size_t middle = (first + end) / 2;
        if (finding_of(&members[middle])->facts.identity < release->facts.allocated_by)
            first = middle + 1;
        else
            end = middle;
    }
    for (; first < count &&
           finding_of(&members[first])->facts.identity == release->facts.allocated_by;
         first++)
        if (finding_undoes(release, finding_of(&members[first])))
            return &members[first];
    return NULL;
}

/* A container that grows releases its old block where it allocates the new one. */
static void join_releases_to_own_culprit(grouped_finding *members, size_t count) {
    sort(members, count, sizeof *members, by_culprit);
    for (size_t index = 0, first = 0; index < count; index++) {
        const finding_record *each = finding_of(&members[index]);
        first = each->culprit == finding_of(&members[first])->culprit ? first : index;
        if (finding_is_release(each))
            members[index].key = members[first].key;
    }
}

/* Only the origin of a release's first block is known. One that happened more often than that
 * culprit allocated has other sources too, and stands alone. */
static void pair_releases(grouped_finding *members, size_t count) {
    join_releases_to_own_culprit(members, count);
    count_calls(members, count);
    sort(members, count, sizeof *members, by_identity);
    for (grouped_finding *each = members; each < members + count; each++) {
        const grouped_finding *origin = allocation_of(finding_of(each), members, count);
        if (origin && each->total->count <= origin->calls)
            each->key = origin->key;
    }
    sort(members, count, sizeof *members, by_group);
}

static void add_to_part(group_part *part, const finding_total *total) {
    part->first = part->first ? part->first : total->first;
    part->count += total->count;
    part->bytes += total->bytes;
    part->stacks++;
    part->elsewhere += total->first->culprit != part->first->culprit;
    part->mixed |= strcmp(finding_string(total->first, FIELD_WHAT),
                          finding_string(part->first, FIELD_WHAT)) != 0;
}

static const finding_group *holder_of(const grouping *self, const finding_group *held) {
    EACH (each, self->groups) {
        for (size_t index = 0; !finding_is_held(each->first) && index < each->member_count; index++)
            if (finding_of(&each->members[index])->facts.identity ==
                held->first->facts.allocated_by)
                return each;
    }
    return held;
}

static void form_families(grouping *self) {
    EACH (each, self->groups) {
        each->family = (uint64_t)((finding_is_held(each->first) ? holder_of(self, each) : each) -
                                  self->groups.items);
        self->groups.items[each->family].family_bytes += each->calls.bytes;
    }
    EACH (each, self->groups) {
        each->family_bytes = self->groups.items[each->family].family_bytes;
    }
}

static bool more_important(const void *left, const void *right) {
    const finding_group *one = left;
    const finding_group *other = right;
    if (one->first->facts.kind == FINDING_LEAK && other->first->facts.kind == FINDING_LEAK &&
        one->family != other->family)
        return one->family_bytes != other->family_bytes ? one->family_bytes > other->family_bytes
                                                        : one->family < other->family;
    const group_part *a = group_main_part(left);
    const group_part *b = group_main_part(right);
    return finding_is_more_important(&(finding_total){a->first, a->count, a->bytes},
                                     &(finding_total){b->first, b->count, b->bytes});
}

grouping groups_make(const run_totals *summary, bool apart) {
    grouping self = {0};
    EACH (each, summary->findings) {
        grouped_finding member = {each, apart ? self.members.count : finding_group_key(each->first),
                                  0};
        ARRAY_ADD(self.members, member);
    }
    grouped_finding *members = self.members.items;
    size_t count = self.members.count;
    if (!apart && count)
        pair_releases(members, count);
    for (size_t first = 0; first < count;) {
        finding_group group = {.first = finding_of(&members[first]),
                               .members = members + first,
                               .member_count = group_length(members + first, members + count)};
        for (size_t end = first + group.member_count; first < end; first++)
            add_to_part(finding_is_release(finding_of(&members[first])) ? &group.releases
                                                                        : &group.calls,
                        members[first].total);
        ARRAY_ADD(self.groups, group);
    }
    form_families(&self);
    ARRAY_SORT(self.groups, more_important);
    return self;
}

caller_list group_callers(const finding_group *group) {
    caller_list stacks = {0};
    for (size_t index = 0; index < group_main_part(group)->stacks; index++) {
        const finding_total *each = group->members[index].total;
        ARRAY_ADD(stacks, {.frames = frames_beyond_culprit(finding_main_stack(each->first),
                                                           each->first->facts.hot_depth),
                           .calls = each->count,
                           .bytes = each->bytes});
    }
    callers_find(&stacks);
    return stacks;
}

void groups_free(grouping *self) {
    ARRAY_FREE(self->groups);
    ARRAY_FREE(self->members);
}
