#include "shim/callbacks/stand_ins.h"

#include "common/base/arena.h"
#include "machine/trampoline_layout.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/warm_up.h"

typedef uintptr_t any_function(WORDS, double real);

_Static_assert(offsetof(thunk_target, point) == TARGET_POINT &&
                   offsetof(thunk_target, function) == TARGET_FUNCTION &&
                   sizeof(thunk_target) == TARGET_BYTES,
               "as the thunks read it");

static unsigned made_count, taken_count;

/* `after` is null at first. */
static stand_in *next(const stand_in *after) {
    unsigned index = after ? after->index + 1 : 0;
    return index < made_count ? (stand_in *)thunk_targets[index].point : NULL;
}

static stand_in *make_another(void) {
    if (made_count == CALLBACK_THUNKS) {
        set_up_failed("too many plug-ins and streams are open at once");
        return NULL;
    }
    stand_in *made = arena_allocate(sizeof *made);
    made->index = made_count++;
    thunk_targets[made->index].point = &made->point;
    return made;
}

uintptr_t stand_in_to_handler(WORDS, stand_in *self, double real) {
    call made = {{{first}, {second}, {third}, {fourth}, {fifth}, {sixth}}, real};
    return self->handler(self, &made).number;
}

uintptr_t stand_in_pass_through(WORDS, stand_in *self, double real) {
    return ((any_function *)self->original)(SAME_WORDS, real);
}

uintptr_t stand_in_call(WORDS, stand_in *self, double real) {
    quick_handler *quick = stand_in_quick_handler(self);
    return quick ? quick(SAME_WORDS, self, real) : call_watched(SAME_WORDS, &self->point, real);
}

argument stand_in_pass_on(const stand_in *self, const call *made) {
    const argument *each = made->arguments;
    return (argument){((any_function *)self->original)(each[0].number, each[1].number,
                                                       each[2].number, each[3].number,
                                                       each[4].number, each[5].number, made->real)};
}

/* One that stands for a table gets its callback later. */
static bool is_like(const stand_in *one, const stand_in *other) {
    return one->original == other->original && one->handler == other->handler &&
           one->file == other->file && one->owner == other->owner && one->table == other->table &&
           (one->table || one->callback == other->callback);
}

stand_in *stand_in_like(const stand_in *wanted) {
    SETTING_UP();
    stand_in *vacant = NULL;
    for (stand_in *each = NULL; (each = next(each));) {
        if (!each->is_taken)
            vacant = each;
        else if (is_like(each, wanted))
            return each;
    }
    if (!vacant && !(vacant = make_another()))
        return NULL;
    taken_count++;
    stand_in filled = *wanted;
    filled.point = watch_point_for(wanted->original, NULL);
    filled.address = (void *)&thunks[(size_t)vacant->index * THUNK_BYTES];
    filled.room = vacant->room;
    filled.index = vacant->index;
    filled.is_taken = true;
    *vacant = filled;
    stand_in_set_quick_handler(vacant, wanted->first_quick_handler ? wanted->first_quick_handler
                                                                   : stand_in_to_handler);
    return vacant;
}

const stand_in *stand_in_at(const void *function) {
    size_t index = ((uintptr_t)function - (uintptr_t)thunks) / THUNK_BYTES;
    return index < CALLBACK_THUNKS ? (const stand_in *)thunk_targets[index].point : NULL;
}

void *stand_in_original(void *function) {
    return stand_in_at(function) ? stand_in_at(function)->original : function;
}

void *stand_in_room(stand_in *self) {
    SETTING_UP();
    return self->room ? self->room : (self->room = arena_allocate(STAND_IN_ROOM));
}

bool stand_ins_are_scarce(void) {
    SETTING_UP();
    return taken_count > CALLBACK_THUNKS / 4;
}

void stand_ins_replace_handler(const struct callback *named, quick_handler *old,
                               quick_handler *quick) {
    SETTING_UP();
    for (stand_in *each = NULL; (each = next(each));)
        if (each->is_taken && each->callback == named && stand_in_quick_handler(each) == old)
            stand_in_set_quick_handler(each, quick);
}

stand_in *stand_ins_next(const loaded_file *file, const void *owner, stand_in *after) {
    SETTING_UP();
    for (stand_in *each = after; (each = next(each));)
        if (each->is_taken && each->file == file && each->owner == owner)
            return each;
    return NULL;
}

void stand_ins_hand_over(const loaded_file *file, const void *owner, const void *heir) {
    SETTING_UP();
    for (stand_in *each = NULL; owner && (each = stand_ins_next(file, owner, each));)
        each->owner = heir;
}

static void release(stand_in *done) {
    if (done->is_instance)
        warm_up_end(done->callback, done);
    done->is_taken = false;
    taken_count--;
}

void stand_ins_release(const loaded_file *file, const void *owner) {
    SETTING_UP();
    for (stand_in *each = NULL; owner && (each = stand_ins_next(file, owner, each));)
        release(each);
}

void stand_ins_release_file(const loaded_file *file) {
    SETTING_UP();
    for (stand_in *each = NULL; (each = next(each));)
        if (each->is_taken && each->file == file)
            release(each);
}

void stand_ins_settle(const loaded_file *file, const void *opening, const void *opened) {
    SETTING_UP();
    stand_ins_release(file, opened ? opened : opening);
    stand_ins_hand_over(file, opening, opened);
}

argument stand_ins_close_owner(stand_in *self, call *made) {
    stand_ins_hand_over(self->file, made->arguments[0].pointer, made);
    argument result = stand_in_pass_on(self, made);
    stand_ins_release(self->file, made);
    return result;
}
