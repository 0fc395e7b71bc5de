#include "launcher/page_survey.h"

#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/documents/markup.h"
#include "verdict/survey/survey.h"

enum { MOST_CULPRITS = 5, COLUMNS = 64, HEIGHT = 40 };

static void print_number(text *out, uint64_t number) {
    text_printf(out, "<td class=\"number\">%" PRIu64 "</td>", number);
}

static void print_culprits(text *out, const survey_totals *survey, culprit_list list) {
    size_t shown[FORBIDDEN_KINDS] = {0};
    EACH (each, list) {
        if (shown[each->site->forbidden]++ >= MOST_CULPRITS)
            continue;
        text place = {0};
        survey_print_culprit(&place, survey, each);
        text_printf(out, "<br><span class=\"note\">%" PRIu64 " + %" PRIu64 " &times;</span> ",
                    each->calls[IN_START_UP], each->calls[IN_STEADY_STATE]);
        markup_take_code(out, &place);
    }
}

static unsigned bits_of(uint64_t calls) {
    return calls ? floor_log2(calls) + 1 : 0;
}

/* Every thread's picture spans the whole run. A slot's calls are spread evenly over the time that
 * it lasted, so that slots and columns of other widths draw no pattern of their own. */
static void spread(const survey_totals *survey, const thread_total *thread, double *columns) {
    double width = (double)larger(survey->duration, 1) / COLUMNS;
    double length = (double)survey_slot_length(thread->first);
    double last = (double)(larger(thread->first->seen, thread->first->born) - survey->began) + 1;
    for (size_t slot = 0; slot < TIME_SLOTS; slot++) {
        double from = (double)thread->began + (double)slot * length;
        double to = from + length < last ? from + length : last;
        for (size_t column = smaller((size_t)(from / width), COLUMNS - 1);
             from < to && column < COLUMNS && (double)column * width < to; column++) {
            double left = (double)column * width;
            double inside = (to < left + width ? to : left + width) - (from > left ? from : left);
            columns[column] += (double)thread->first->slots[slot] * inside / (to - from);
        }
    }
}

/* The scale is logarithmic, or start-up would dwarf a single call later on. */
static void print_timeline(text *out, const survey_totals *survey, const thread_total *thread,
                           unsigned most_bits) {
    double columns[COLUMNS] = {0};
    spread(survey, thread, columns);
    double scale = (double)COLUMNS / (double)larger(survey->duration, 1);
    uint64_t span = larger(thread->first->seen, thread->first->born) - thread->first->born;
    text_printf(out,
                "<td><svg class=\"timeline\" viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\" "
                "role=\"img\" aria-label=\"calls over time\">",
                COLUMNS, HEIGHT);
    const char *const bands[] = {"life", "start-up"};
    const uint64_t lengths[] = {span, smaller(span, thread->start_up)};
    for (size_t band = 0; band < COUNT_OF(bands); band++)
        text_printf(out, "<rect class=\"%s\" x=\"%.2f\" width=\"%.2f\" height=\"%d\"/>",
                    bands[band], (double)thread->began * scale, (double)lengths[band] * scale,
                    HEIGHT);
    for (size_t column = 0; column < COLUMNS; column++) {
        uint64_t calls = (uint64_t)(columns[column] + 0.999);
        unsigned height = (unsigned)smaller(HEIGHT, bits_of(calls) * HEIGHT / most_bits);
        if (calls)
            text_printf(out,
                        "<rect class=\"calls\" x=\"%zu\" y=\"%u\" width=\"0.85\" height=\"%u\">"
                        "<title>about %" PRIu64 "</title></rect>",
                        column, HEIGHT - height, height, calls);
    }
    text_add(out, "</svg></td>");
}

static unsigned tallest_column(const survey_totals *survey) {
    unsigned most = 1;
    EACH (thread, survey->threads) {
        double columns[COLUMNS] = {0};
        spread(survey, thread, columns);
        for (size_t column = 0; column < COLUMNS; column++)
            most = (unsigned)larger(most, bits_of((uint64_t)columns[column] + 1));
    }
    return most;
}

static void print_threads(text *out, const survey_totals *survey, bool realtime) {
    size_t count = 0;
    EACH (thread, survey->threads) {
        count += thread_is_realtime(thread) == realtime;
    }
    if (!count)
        return;
    text_printf(out, "<h2>%s</h2>\n",
                realtime                        ? "Real-time threads"
                : count < survey->threads.count ? "Other threads"
                                                : "Threads");
    text_add(out, "<table class=\"survey\">\n<tr><th>thread, and its top culprits</th>");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind])
            text_printf(
                out, "<th class=\"number\">%s<br>in start-up</th><th class=\"number\">steady</th>",
                survey_kind_name(kind));
    text_add(out, "<th>calls over ");
    text_duration(out, survey->duration);
    text_add(out, "</th></tr>\n");
    unsigned most_bits = tallest_column(survey);
    EACH (thread, survey->threads) {
        if (thread_is_realtime(thread) != realtime)
            continue;
        text name = {0};
        survey_print_thread(&name, thread);
        text_add(out, "<tr><td><b>");
        markup_take(out, &name);
        text_add(out, "</b>");
        print_culprits(out, survey, thread->culprits);
        text_add(out, "</td>");
        for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
            for (survey_phase phase = 0; options.forbid[kind] && phase < SURVEY_PHASES; phase++)
                print_number(out, thread->calls[kind][phase]);
        print_timeline(out, survey, thread, most_bits);
        text_add(out, "</tr>\n");
    }
    text_add(out, "</table>\n");
}

static void print_note(text *out) {
    text_add(out, "<p class=\"note\">A culprit's calls are those in start-up + those in the "
                  "steady state. A picture's bars are logarithmic; the band behind them is the "
                  "thread's life, and is darker in its start-up.</p>\n");
}

static void print_callbacks(text *out, const survey_totals *survey) {
    if (!survey->callbacks.count)
        return;
    text_add(out, "<h2>Callbacks</h2>\n<table class=\"survey\">\n<tr><th>callback, and its top "
                  "culprits</th><th class=\"number\">entries</th>");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind])
            text_printf(out, "<th class=\"number\">with %s</th>", survey_kind_name(kind));
    text_add(out, "</tr>\n");
    EACH (callback, survey->callbacks) {
        text_add(out, "<tr><td><b>");
        text_xml(out, callback->name);
        text_add(out, "</b>");
        print_culprits(out, survey, callback->culprits);
        text_add(out, "</td>");
        print_number(out, callback->entries);
        for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
            if (options.forbid[kind])
                print_number(out, callback->dirty_entries[kind]);
        text_add(out, "</tr>\n");
    }
    text_add(out, "</table>\n");
}

static void print_flame(text *out, const char *title, const char *id, bool steady_state_only) {
    flame graph = {0};
    survey_add_to_flame(&graph, steady_state_only);
    if (graph.stacks.count) {
        text_printf(out, "<h2>%s</h2>\n", title);
        flame_print_html(out, &graph, id);
    }
    flame_free(&graph);
}

void page_print_survey(text *out) {
    if (!options.survey)
        return;
    survey_totals survey = survey_totals_make(SIZE_MAX);
    ARRAY_SORT(survey.callbacks, survey_callback_is_dirtier);
    print_callbacks(out, &survey);
    print_threads(out, &survey, true);
    survey_advice advice = survey_advise();
    text_add(out, "<h2>Next</h2>\n");
    for (fields rest = fields_of(&advice.sentences); fields_left(&rest);) {
        const char *sentence = take_string(&rest);
        text_printf(out, "<p>%c", *sentence - 'a' + 'A');
        text_xml(out, sentence + 1);
        text_add(out, "</p>\n");
    }
    for (fields rest = fields_of(&advice.commands); fields_left(&rest);) {
        text_add(out, "<pre>");
        text_xml(out, take_string(&rest));
        text_add(out, "</pre>\n");
    }
    print_threads(out, &survey, false);
    print_note(out);
    print_flame(out, "Flame graph of the steady state", "steady", true);
    print_flame(out, "Flame graph of the whole run", "whole", false);
    survey_advice_free(&advice);
    survey_totals_free(&survey);
}
