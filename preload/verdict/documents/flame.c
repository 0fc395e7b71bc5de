#include "verdict/documents/flame.h"

#include "support/numbers.h"
#include "verdict/findings/frames.h"

/* A stack is kept as one string, outermost first. Each name follows a byte for its role, and these
 * sort below all that is printable, so that stacks with a common start sort side by side. */
typedef enum role { ROLE_ROOT = 1, ROLE_PROGRAM, ROLE_RUNTIME, ROLE_CALL } role;
static const char roles[] = {ROLE_ROOT, ROLE_PROGRAM, ROLE_RUNTIME, ROLE_CALL, '\0'};

typedef enum measure { BY_CALLS, BY_BYTES, MEASURES } measure;

/* Boxes narrower than a thousandth cannot be read, and would make the page huge. */
enum { FINEST_SHARE = 1000, WHOLE_WIDTH = 1000000 };

typedef struct weighted_stack {
    size_t offset;
    const char *names; /* set once `names` has stopped moving */
    uint64_t weights[MEASURES];
} weighted_stack;

static void add_role(text *names, role which) {
    text_append(names, &roles[which - ROLE_ROOT], 1);
}

void flame_add(flame *self, const char *root, fields frames, const char *leaf, uint64_t calls,
               uint64_t bytes) {
    weighted_stack added = {self->names.length, NULL, {calls, bytes}};
    if (root && *root) {
        add_role(&self->names, ROLE_ROOT);
        text_plain(&self->names, root);
    }
    fields room[64];
    ARRAY(fields) starts = ARRAY_IN(room);
    for (; fields_left(&frames); take_frame(&frames))
        ARRAY_ADD(starts, frames);
    for (size_t left = starts.count; left--;) {
        frame each = take_frame(starts.items + left);
        add_role(&self->names, frame_is_runtime(&each) ? ROLE_RUNTIME : ROLE_PROGRAM);
        frame_print_name(&self->names, &each);
    }
    ARRAY_FREE(starts);
    if (leaf || self->names.length == added.offset) {
        add_role(&self->names, ROLE_CALL);
        text_plain(&self->names, leaf ? leaf : "??");
    }
    text_extend(&self->names, 1);
    if (!self->names.failed)
        ARRAY_ADD(self->stacks, added);
}

void flame_free(flame *self) {
    text_free(&self->names);
    ARRAY_FREE(self->stacks);
}

static bool stack_before(const void *a, const void *b) {
    return strcmp(((const weighted_stack *)a)->names, ((const weighted_stack *)b)->names) < 0;
}

static weighted_stack *put_in_order(flame *self, text *out) {
    out->failed |= self->names.failed || self->stacks.failed;
    EACH (each, self->stacks) {
        each->names = self->names.bytes + each->offset;
    }
    ARRAY_SORT(self->stacks, stack_before);
    return self->stacks.items;
}

void flame_print_folded(text *out, flame *self) {
    const weighted_stack *stacks = put_in_order(self, out);
    size_t count = self->stacks.count;
    uint64_t calls = 0;
    for (size_t index = 0; index < count; index++) {
        calls += stacks[index].weights[BY_CALLS];
        if (index + 1 < count && strcmp(stacks[index].names, stacks[index + 1].names) == 0)
            continue;
        /* The format has no escape, and Rust has names such as <[u8; 4]>::fill. */
        for (const char *next = stacks[index].names + 1; *next; next++)
            text_append(out, strchr(roles, *next) ? ";" : *next == ';' ? "," : next, 1);
        text_printf(out, " %" PRIu64 "\n", calls);
        calls = 0;
    }
}

typedef struct drawing {
    text boxes, name;
    measure by;
    uint64_t total;
    unsigned rows;
} drawing;

static uint64_t share(const drawing *self, uint64_t weight) {
    return (uint64_t)((double)weight / (double)self->total * WHOLE_WIDTH + 0.5);
}

/* The style sheet places a box by its variables, and the script zooms by those of the graph. */
static void draw_box(drawing *self, const char *name, size_t length, unsigned row, uint64_t left,
                     uint64_t weight) {
    static const char *const classes[] = {"root", "program", "runtime", "call"};
    static const char *const units[][2] = {{"call", "calls"}, {"byte", "bytes"}};
    text_truncate(&self->name, 0);
    text_append(&self->name, name + 1, length - 1);
    text *out = &self->boxes;
    text_printf(out, "<div class=\"%s\" style=\"--x:%" PRIu64 ";--w:%" PRIu64 ";--y:%u\" title=\"",
                classes[*name - ROLE_ROOT], share(self, left), share(self, weight), row);
    text_xml(out, text_string(&self->name));
    text_add(out, ": ");
    text_count(out, weight, units[self->by][0], units[self->by][1]);
    uint64_t tenths = (share(self, weight) + 500) / 1000;
    text_printf(out, ", %" PRIu64 ".%" PRIu64 "%%\">", tenths / 10, tenths % 10);
    text_xml(out, text_string(&self->name));
    text_add(out, "</div>\n");
    self->rows = (unsigned)larger(self->rows, row + 1);
}

static size_t name_length(const char *name) {
    return *name ? 1 + strcspn(name + 1, roles) : 0;
}

/* The stacks from `first` to `end` agree in their first `skip` bytes. */
static void draw_row(drawing *self, const weighted_stack *first, const weighted_stack *end,
                     size_t skip, unsigned row, uint64_t left) {
    for (const weighted_stack *next = first; first < end; first = next) {
        const char *name = first->names + skip;
        size_t length = name_length(name);
        uint64_t weight = 0;
        for (; next < end && name_length(next->names + skip) == length &&
               memcmp(next->names + skip, name, length) == 0;
             next++)
            weight += next->weights[self->by];
        if (length && weight && weight >= self->total / FINEST_SHARE) {
            draw_box(self, name, length, row, left, weight);
            draw_row(self, first, next, skip + length, row + 1, left);
        }
        left += weight;
    }
}

void flame_print_html(text *out, flame *self, const char *id) {
    static const char *const names[] = {"calls", "bytes"};
    static const char everything[] = {ROLE_ROOT, 'a', 'l', 'l'};
    const weighted_stack *stacks = put_in_order(self, out);
    size_t count = self->stacks.count;
    text_add(out, "<div class=\"flames\">\n");
    for (measure by = 0; by < MEASURES; by++)
        text_printf(out,
                    "<input type=\"radio\" name=\"%s\" id=\"%s-%s\" class=\"%s\"%s>"
                    "<label for=\"%s-%s\">by %s</label>\n",
                    id, id, names[by], names[by], by ? "" : " checked", id, names[by], names[by]);
    text_add(out, "<span class=\"note\">Click a box to zoom, and the lowest to go back.</span>\n");
    for (measure by = 0; by < MEASURES; by++) {
        drawing graph = {.by = by};
        for (size_t index = 0; index < count; index++)
            graph.total += stacks[index].weights[by];
        if (graph.total) {
            draw_box(&graph, everything, sizeof everything, 0, 0, graph.total);
            draw_row(&graph, stacks, stacks + count, 0, 1, 0);
        } else {
            text_printf(&graph.boxes, "<p class=\"note\">No %s.</p>", names[by]);
        }
        text_printf(out, "<div class=\"flame %s\" style=\"--rows:%u\">\n%s</div>\n", names[by],
                    (unsigned)larger(graph.rows, 2), text_string(&graph.boxes));
        out->failed |= graph.boxes.failed;
        text_free(&graph.boxes);
        text_free(&graph.name);
    }
    text_add(out, "</div>\n");
}
