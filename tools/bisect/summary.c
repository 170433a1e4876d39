#include <stdlib.h>

#include "tools/bisect/search.h"
#include "tools/json/template.h"
#include "tools/results/comparison.h"
#include "tools/results/html.h"

static void print_step(FILE *out, const json_t *step)
{
    if (tt_json_at(step, "statistic"))
        tt_print_shader_comparison(out, step);
    else
        tt_print_json(out, step,
                      "The time changes by {change_percent:+.1f}%% ({low_percent:+.1f}%% to {high_percent:+.1f}%%, at "
                      "99%% confidence).\n");
}

static void print_culprit(FILE *out, const json_t *result)
{
    const json_t *skipped = tt_json_at(result, "skipped");
    tt_print_json(out, result, "Last good: {last_good}\nFirst bad: {first_bad}\n");
    if (json_array_size(skipped))
        fputs("The culprit may also be one of these, which could not be tried:\n", out);
    TT_FOR_EACH_JSON (label, skipped)
        fprintf(out, "  %s\n", tt_printable(json_string_value(label)).text);
}

void tt_print_summary(FILE *out, const json_t *result)
{
    if (json_is_string(tt_json_at(result, "first_bad")))
        print_culprit(out, result);
    else
        fputs(json_is_true(tt_json_at(result, "conclusive"))
                  ? "Nothing regressed between the ends.\n"
                  : "There is not enough data for an answer: the runs are too noisy.\n",
              out);
    if (tt_json_at(result, "step"))
        print_step(out, tt_json_at(result, "step"));
    if (json_is_true(tt_json_at(result, "several_steps")))
        fputs("The regression came in several steps. Bisect these too:\n", out);
    TT_FOR_EACH_JSON (other, tt_json_at(result, "other_steps")) {
        tt_print_json(out, other, "From {from} to {to}: ");
        print_step(out, other);
    }
    if (json_array_size(tt_json_at(result, "passes")))
        fputs("The passes that got slower:\n", out);
    tt_print_moved(out, tt_json_at(result, "passes"));
    if (tt_json_at(result, "frame"))
        tt_print_json(out, result, "The first wrong frame is {frame:.0f}. It stands alone in {trimmed_trace}\n");
    if (tt_json_at(result, "draw"))
        tt_print_json(out, result,
                      "The first draw whose output differs is draw {draw:.0f} of the frame, a {call}. It is draw "
                      "{draw_in_pass:.0f} of pass {pass:.0f} ({pass_name}).\n");
    TT_FOR_EACH_JSON (note, tt_json_at(result, "notes"))
        fprintf(out, "Note: %s\n", json_string_value(note));
}

static void put_pictures(FILE *out, const char *heading, const char *prefix, tt_error *error)
{
    static const char *const kinds[] = {"good", "bad", "difference"};
    tt_markup(out, "<h2>%s</h2>\n<div class=row>", heading);
    for (size_t i = 0; i < TT_COUNT(kinds); i++) {
        tt_picture picture;
        if (tt_read_png(&picture, tt_format_path("%s%s.png", prefix, kinds[i]).text, error))
            tt_put_figure(out, &picture, kinds[i], error);
        free(picture.pixels);
    }
    fputs("</div>\n", out);
}

bool tt_write_summary_page(const json_t *result, const char *folder, tt_error *error)
{
    char *summary = NULL;
    size_t size;
    FILE *text = open_memstream(&summary, &size);
    tt_output output;
    tt_path path = tt_format_path("%s/report.html", folder);
    if (!text)
        return tt_out_of_memory(error);
    tt_print_summary(text, result);
    fclose(text);
    if (tt_output_open(&output, path.text, error)) {
        FILE *out = output.file;
        tt_begin_page(out, "Turntable bisection");
        tt_markup_json(out, result, "<p>By {metric}, on {target}, in {runs:.0f} runs.\n<pre>%s</pre>\n", summary);
        if (tt_json_at(result, "frame"))
            put_pictures(out, "The frame", tt_format_path("%s/", folder).text, error);
        if (tt_json_at(result, "draw"))
            put_pictures(out, "The pass, up to that draw", tt_format_path("%s/draw-", folder).text, error);
        fputs("<h2>Steps</h2>\n<table><tr><th>Build<th>Verdict<th>Why", out);
        TT_FOR_EACH_JSON (step, tt_json_at(result, "steps"))
            tt_markup_json(out, step, "\n<tr><td>{build}<td class='{verdict}'>{verdict}<td>{detail}");
        fputs("</table>\n", out);
    }
    free(summary);
    return tt_output_close(&output, error);
}
