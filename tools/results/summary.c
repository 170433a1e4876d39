/* The answer in a terminal. Scripts read the lines of `bench` and `farm` that come before it, so none of its lines
 * starts as those do, with a transform or a status. */
#include "tools/cli/messages.h"
#include "tools/json/template.h"
#include "tools/results/entries.h"
#include "tools/results/phrases.h"

static bool print_savings(FILE *out, const tt_answer *answer)
{
    bool has_heading = false;
    TT_FOR_EACH_JSON (device, answer->devices) {
        const json_t *saving = tt_json_at(device, "saving");
        if (!json_is_object(saving))
            continue;
        if (!has_heading)
            fprintf(out, "\nWhat pre-rotation saves in %s, against a compositor that turns each frame:\n",
                    tt_metric_phrase(answer->options.metric));
        has_heading = true;
        tt_print_json(out, device, "  {device}, by {saving.strategy}: %s (%s)\n", tt_saving_phrase(saving).text,
                      tt_saving_interval_phrase(saving).text);
        json_t *figures = tt_saving_figures(saving), *text;
        const char *heading;
        json_object_foreach (figures, heading, text)
            tt_print_json(out, text, tt_json_at(text, "1") ? "    %s: {0} ({1})\n" : "    %s: {0}\n", heading);
        json_decref(figures);
    }
    return has_heading;
}

static bool print_costs(FILE *out, const tt_answer *answer, bool has_saving)
{
    bool has_heading = false;
    TT_FOR_EACH_JSON (device, answer->devices) {

        if (!tt_json_at(device, "costs.0"))
            continue;
        if (!has_heading)
            fprintf(out, "\nWhat turning costs in %s, against upright:\n", tt_metric_phrase(answer->options.metric));
        has_heading = true;
        tt_print_json(out, device, "  {device}\n");
        TT_FOR_EACH_JSON (cost, tt_json_at(device, "costs"))
            fprintf(out, "    at %-24s %+6.1f%%  %-20s %s\n", tt_printable(tt_json_text_at(cost, "title")).text,
                    tt_json_number_at(cost, "change_percent"),
                    tt_format_path("(%s)", tt_interval_phrase(cost).text).text, tt_json_text_at(cost, "verdict"));
    }
    if (has_heading && !has_saving)
        fprintf(out, "%s\n", tt_saving_advice(answer));
    return has_heading;
}

static void print_moved_pass(FILE *out, const json_t *change)
{
    if (tt_json_at(change, "passes.0"))
        tt_print_json(out, tt_json_at(change, "passes.0"),
                      "    The pass that moved most is {name}, from {before_ms:.3f} to {after_ms:.3f} ms.\n");
}

static void print_event(FILE *out, const tt_answer *answer, const json_t *steps)
{
    const json_t *step = json_array_get(steps, 0);

    tt_print_json(out, step, "  {device}: %s%s\n    {cause}\n", tt_step_phrase(answer, step).text,
                  tt_others_phrase(steps).text);
    print_moved_pass(out, step);
    if (*tt_json_text_at(step, "bisect_needs"))
        tt_print_json(out, step, "    {bisect_needs}\n");
    tt_print_json(out, step, "    {bisect}\n");
}

bool tt_print_answer(FILE *out, const tt_answer *answer)
{
    bool said = print_savings(out, answer);
    said |= print_costs(out, answer, said);
    if (json_array_size(answer->failures))
        fputs("\nWhat went wrong:\n", out);
    TT_FOR_EACH_JSON (failure, answer->failures) {
        tt_print_json(out, failure, "  {device}: %s\n", tt_failure_phrase(failure).text);
        print_moved_pass(out, tt_json_at(failure, "entries.0.baseline"));
    }
    if (json_array_size(answer->nights))
        fprintf(out, "\nSteps in %zu nights:%s\n", json_array_size(answer->nights),
                json_array_size(answer->steps) ? "" : " none that can be told from noise");
    TT_FOR_EACH_JSON (event, answer->steps)
        print_event(out, answer, event);
    return said || json_array_size(answer->failures) || json_array_size(answer->nights);
}

/* Returns whether there was anything to say. */
static bool print_summary(FILE *out, const json_t *entries, bool judges_pictures, tt_error *error)
{
    tt_answer answer = tt_find_answer(entries, TT_USUAL_COMPARISON, judges_pictures, error);
    bool said = tt_print_answer(out, &answer);
    tt_answer_free(&answer);
    return said;
}

void tt_print_farm_summary(FILE *out, const json_t *jobs)
{
    if (print_summary(out, jobs, false, &(tt_error){0}))
        fputc('\n', out);
}

void tt_print_bench_summary(FILE *out, json_t *result, tt_error *error)
{
    json_t *entries = json_array();
    tt_add_entries(result, entries);
    if (json_array_size(entries) > 1)
        print_summary(out, entries, true, error);
    json_decref(entries);
}
