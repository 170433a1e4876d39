#include "tools/results/phrases.h"

#include <math.h>

#include "tools/os/text.h"
#include "tools/results/entries.h"
#include "tools/results/labels.h"

const char tt_saving_advice[] =
    "To see what pre-rotation saves, measure with --present, or with --strategy auto,compose.";

const char *tt_metric_phrase(const char *metric)
{
    return !strcmp(metric, "gpu_ms") ? "GPU time" : !strcmp(metric, "cpu_ms") ? "CPU time" : "frame time";
}

tt_path tt_interval_phrase(const json_t *change, double sign)
{
    double low = sign * tt_json_number_at(change, "low_percent"),
           high = sign * tt_json_number_at(change, "high_percent");
    return json_is_number(tt_json_at(change, "high_percent"))
               ? tt_format_path("%+.1f%% to %+.1f%%", fmin(low, high), fmax(low, high))
               : tt_format_path("no interval");
}

tt_path tt_saving_phrase(const json_t *saving)
{
    double change = tt_json_number_at(saving, "change_percent");
    if (tt_has_verdict(saving, TT_FASTER) || tt_has_verdict(saving, TT_SLOWER))
        return tt_format_path("%s %.1f%%", change < 0 ? "saves" : "loses", fabs(change));
    return tt_format_path("%+.1f%%, %s", -change, tt_json_text_at(saving, "verdict"));
}

tt_path tt_saving_details(const json_t *saving)
{
    static const char *const others[][2] = {
        {"gpu", "GPU time"}, {"power", "power"}, {"compositor_cpu", "the compositor's CPU time"}};
    bool is_on_screen = !strcmp(tt_json_text_at(saving, "against"), "compositor"),
         has_one_trace = tt_json_all_same_at(tt_json_at(saving, "parts"), "trace");
    tt_buffer text = {0};
    tt_append_text(&text, "by %.20s", tt_json_text_at(saving, "strategy"));
    if (has_one_trace && !strcmp(tt_json_text_at(saving, "metric"), "frame_ms"))
        tt_append_text(&text, "; %.1f frames/s against %.1f", 1000 / tt_json_number_at(saving, "after_ms"),
                       1000 / tt_json_number_at(saving, "before_ms"));
    if (has_one_trace && tt_json_number_at(saving, "compose_ms") > 0)
        tt_append_text(&text, "; composing takes the GPU %.2f ms", tt_json_number_at(saving, "compose_ms"));
    if (json_is_number(tt_json_at(saving, "missed_percent.before")))
        tt_append_text(&text, "; %.1f%% of refreshes missed against %.1f%%",
                       tt_json_number_at(saving, "missed_percent.after"),
                       tt_json_number_at(saving, "missed_percent.before"));
    /* Off the screen, the GPU's time is news only where the frame's shows no saving. */
    for (size_t i = 0; i < TT_COUNT(others) && (is_on_screen || !tt_has_verdict(saving, TT_FASTER)); i++) {
        const json_t *other = tt_json_at(saving, others[i][0]);
        if (other && (is_on_screen || tt_has_verdict(other, TT_FASTER)))
            tt_append_text(&text, "; %s: %s (%s)", others[i][1], tt_saving_phrase(other).text,
                           tt_interval_phrase(other, -1).text);
    }
    tt_path details = tt_format_path("%s", tt_text_of(&text));
    tt_buffer_free(&text);
    return details;
}

tt_path tt_entry_phrase(const json_t *entry)
{
    return tt_format_path("%.900s %s%.200s", tt_json_text_at(entry, "trace_name"),
                          tt_entry_is_upright(entry) ? "" : "at ", tt_case_title(entry).text);
}

tt_path tt_failure_phrase(const json_t *failure)
{
    const json_t *worst = tt_json_at(failure, "entries.0");
    const char *kind = tt_json_text_at(failure, "kind");
    size_t more = json_array_size(tt_json_at(failure, "entries")) - 1;
    tt_path slower =
        tt_format_path("is %.1f%% slower than the baseline (%s)", tt_json_number_at(worst, "baseline.change_percent"),
                       tt_interval_phrase(tt_json_at(worst, "baseline"), 1).text);
    const char *what = !strcmp(kind, "picture")   ? "draws a different picture"
                       : !strcmp(kind, "slower")  ? slower.text
                       : !strcmp(kind, "pending") ? "has not run"
                       : !strcmp(kind, "error")   ? "could not run"
                                                  : "failed";
    return tt_format_path("%s %s%s", tt_entry_phrase(worst).text, what,
                          more ? tt_format_path("; likewise %zu more case%s", more, more > 1 ? "s" : "").text : "");
}

tt_path tt_step_phrase(const tt_answer *answer, const json_t *step)
{
    const char *metric = tt_json_text_at(step, "metric");
    tt_path time = tt_format_path("%s %+.1f%% (%s)", tt_metric_phrase(metric),
                                  tt_json_number_at(step, "change_percent"), tt_interval_phrase(step, 1).text);
    return tt_format_path("%s: %s between %.900s and %.900s%s",
                          tt_entry_phrase(tt_entry_at(answer, step, "entry")).text,
                          !strcmp(metric, "picture") ? "the picture went wrong"
                          : !strcmp(metric, "crash") ? "the driver began to fail"
                                                     : time.text,
                          tt_json_text_at(step, "from"), tt_json_text_at(step, "to"),
                          json_is_true(tt_json_at(step, "confirmed")) ? "" : ", which no later night confirms yet");
}
