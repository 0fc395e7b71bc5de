#include "verdict/findings/stack_text.h"

#include "common/base/files.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"

enum { FRAMES_PAST_PATH = 1, INNER_ROWS = 8, OUTER_ROWS = 3, WIDEST_NAME = 48 };

/* A folded row is named for its outermost frame, which is what the program called. */
typedef enum row_kind { ROW_FRAME, ROW_RUNTIME, ROW_PASSED, ROW_NAMELESS, ROW_GAP } row_kind;

typedef struct row {
    row_kind kind;
    size_t first, last;
} row;

typedef struct layout {
    const frame *frames;
    size_t count, culprit;
    size_t inside;      /* how many are on the hot path */
    size_t path_frames; /* the same if its outermost frame is known, and else 0 */
    ARRAY(row) rows;
} layout;

static bool continues_run(const layout *self, size_t index, row run) {
    const frame *each = &self->frames[index];
    if (index == self->culprit || index + 1 == self->path_frames)
        return false;
    if (run.kind != ROW_NAMELESS)
        return run.kind == ROW_PASSED || frame_is_runtime(each);
    return !*each->function && strcmp(each->object, self->frames[run.first].object) == 0;
}

static row row_from(const layout *self, size_t first, size_t end) {
    row run = {frame_is_runtime(&self->frames[first]) ? ROW_RUNTIME
               : first < self->culprit                ? ROW_PASSED
                                                      : ROW_NAMELESS,
               first, first};
    size_t next = first;
    while (next < end && continues_run(self, next, run))
        run.last = next++;
    return next - first >= (run.kind == ROW_RUNTIME ? 2U : 3U) ? run
                                                               : (row){ROW_FRAME, first, first};
}

/* Returns the number of the first frame that is left out at the end. */
static size_t shorten(layout *self) {
    size_t end = smaller(self->count, larger(self->inside, self->culprit + 1) + FRAMES_PAST_PATH);
    /* What started the program or its thread is not worth a mention. */
    while (self->count > end && frame_is_runtime(&self->frames[self->count - 1]))
        self->count--;
    end += end + 1 == self->count;
    for (size_t next = 0; next < end;) {
        row made = row_from(self, next, end);
        ARRAY_ADD(self->rows, made);
        next = made.last + 1;
    }
    size_t count = self->rows.count;
    if (count > INNER_ROWS + 1 + OUTER_ROWS) {
        row *gap = self->rows.items + INNER_ROWS;
        const row *outer = self->rows.items + count - OUTER_ROWS;
        *gap = (row){ROW_GAP, gap->first, outer->first - 1};
        memmove(gap + 1, outer, OUTER_ROWS * sizeof *outer);
        self->rows.count = INNER_ROWS + 1 + OUTER_ROWS;
    }
    return end;
}

static void add_name(text *out, const layout *self, const row *each) {
    size_t count = each->last - each->first + 1;
    if (each->kind == ROW_GAP)
        text_printf(out, "(%zu frames left out)", count);
    else
        frame_print_name(out, &self->frames[each->last]);
}

/* The columns that the number takes beyond those of "#0". */
static size_t extra_width(const row *each) {
    size_t width = (size_t)(each->first > 9) + (each->first > 99);
    return each->kind == ROW_FRAME ? width : width + 2 + (each->last > 9) + (each->last > 99);
}

static void print_origin(text *out, const layout *self, const row *each) {
    const frame *outermost = &self->frames[each->last];
    size_t count = each->last - each->first + 1;
    if (each->kind == ROW_FRAME) {
        frame_print_location(out, outermost);
        text_add(out, outermost->inlined ? " (inlined)" : "");
    } else if (each->kind != ROW_NAMELESS) {
        text_printf(out, "(%zu frames %s)", count,
                    each->kind == ROW_PASSED ? "that pass it on" : "of the runtime");
    } else {
        text_printf(out, "(%zu nameless frames in ", count);
        text_plain(out, *outermost->object ? path_last_part(outermost->object) : "?");
        text_add(out, ")");
    }
}

static void print_rows(text *out, const layout *self, stack_style style) {
    char room[256];
    text name = TEXT_IN(room);
    size_t width = 0;
    EACH (each, self->rows) {
        text_truncate(&name, 0);
        add_name(&name, self, each);
        if (name.length <= WIDEST_NAME && each->kind != ROW_GAP)
            width = larger(width, name.length + (style.full ? 0 : extra_width(each)));
    }
    EACH (each, self->rows) {
        bool bold = style.colour && (style.full || each->first == self->culprit);
        text_printf(out, each->kind == ROW_FRAME ? "  #%zu" : "  #%zu-%zu", each->first,
                    each->last);
        text_add(out, bold ? " \033[1m" : " ");
        size_t start = out->length;
        add_name(out, self, each);
        size_t used = out->length - start + extra_width(each);
        text_add(out, bold ? "\033[0m" : "");
        if (each->kind != ROW_GAP) {
            text_printf(out, "%*s", (int)(width - smaller(width, used)) + 4, "");
            print_origin(out, self, each);
        }
        text_add(out, "\n");
    }
    text_free(&name);
}

void stack_print(text *out, fields frames, stack_style style) {
    ARRAY(frame) all = {0};
    for (fields rest = frames; fields_left(&rest);) {
        frame each = take_frame(&rest);
        ARRAY_ADD(all, each);
    }
    layout self = {
        .frames = all.items, .count = all.count, .inside = frames_within(frames, style.reach)};
    self.path_frames = style.depth ? self.inside : 0;
    frames_culprit(frames, style.depth, &self.culprit);
    for (size_t index = 0; style.full && index < self.count; index++)
        ARRAY_ADD(self.rows, {ROW_FRAME, index, index});
    size_t end = style.full ? self.count : shorten(&self);
    print_rows(out, &self, style);
    if (end < self.count)
        text_printf(out, "  (and %zu outer frames)\n", self.count - end);
    ARRAY_FREE(self.rows);
    ARRAY_FREE(all);
}
