#include "tools/results/phrases.h"

#include <math.h>

#include "tools/results/entries.h"
#include "tools/results/labels.h"

const char *tt_saving_advice(const tt_answer *answer)
{
    TT_FOR_EACH_JSON (entry, answer->latest) {
        if (json_is_true(tt_json_at(entry, "present.compositor_turns")) || tt_entry_was_turned_by(entry, "compose"))
            return "No pre-rotated case has a valid result, so it is not known what pre-rotation saves.";
    }
    return "To see what pre-rotation saves, measure with --present on a turned screen, or with --strategy "
           "auto,compose.";
}

const char *tt_metric_phrase(const char *metric)
{
    return !strcmp(metric, "present.power_w") ? "power"
           : !strcmp(metric, "gpu_ms")        ? "GPU time"
           : !strcmp(metric, "cpu_ms")        ? "CPU time"
                                              : "frame time";
}

static tt_path interval_phrase(const json_t *change, double sign, bool shows_plus)
{
    double low = sign * tt_json_number_at(change, "low_percent"),
           high = sign * tt_json_number_at(change, "high_percent");
    if (!json_is_number(tt_json_at(change, "high_percent")))
        return tt_format_path("no interval");
    return tt_format_path(shows_plus ? "%+.1f%% to %+.1f%%" : "%.1f%% to %.1f%%", fmin(low, high), fmax(low, high));
}

tt_path tt_interval_phrase(const json_t *change)
{
    return interval_phrase(change, 1, true);
}

tt_path tt_cost_phrase(const json_t *change)
{
    return tt_format_path("%+.1f%%, %s", tt_json_number_at(change, "change_percent"),
                          tt_json_text_at(change, "verdict"));
}

tt_path tt_saving_phrase(const json_t *saving)
{
    double change = tt_json_number_at(saving, "change_percent");
    return tt_format_path("%s %.1f%%%s", change > 0 ? "loses" : "saves", fabs(change),
                          tt_has_verdict(saving, TT_SAME)      ? ", about the same"
                          : tt_has_verdict(saving, TT_UNCLEAR) ? "? not enough data"
                                                               : "");
}

tt_path tt_saving_interval_phrase(const json_t *saving)
{
    return interval_phrase(saving, tt_json_number_at(saving, "change_percent") > 0 ? 1 : -1, false);
}

static void add_text(json_t *figures, const char *heading, json_t *text)
{
    tt_json_add(figures, "{s[o]}", heading, text);
}

static void add_saving(json_t *figures, const char *heading, const json_t *saving)
{
    if (saving)
        json_object_set_new(figures, heading,
                            json_pack("[ss]", tt_saving_phrase(saving).text, tt_saving_interval_phrase(saving).text));
}

json_t *tt_saving_figures(const json_t *saving)
{
    json_t *figures = json_object(), *traces = tt_json_at(saving, "traces"), *of_trace;
    const char *trace;
    /* A mean over different traces says little, unless it is of a ratio. */
    bool has_one_trace = json_object_size(traces) == 1;
    json_object_foreach (traces, trace, of_trace)
        add_saving(figures, trace, has_one_trace ? NULL : of_trace);
    if (has_one_trace && !strcmp(tt_json_text_at(saving, "metric"), "frame_ms"))
        add_text(figures, "Frames/s",
                 json_sprintf("%.1f against %.1f", 1000 / tt_json_number_at(saving, "after_ms"),
                              1000 / tt_json_number_at(saving, "before_ms")));
    if (json_is_number(tt_json_at(saving, "missed_percent.before")))
        add_text(figures, "Missed refreshes",
                 json_sprintf("%.1f%% against %.1f%%", tt_json_number_at(saving, "missed_percent.after"),
                              tt_json_number_at(saving, "missed_percent.before")));
    add_saving(figures, "Power", tt_json_at(saving, "power"));
    add_saving(figures, "GPU time", tt_json_at(saving, "gpu"));
    add_saving(figures, "The compositor's CPU time", tt_json_at(saving, "compositor_cpu"));
    if (has_one_trace && tt_json_number_at(saving, "compose_ms") > 0)
        add_text(figures, "The pass that composes", json_sprintf("%.2f ms", tt_json_number_at(saving, "compose_ms")));
    return figures;
}

tt_path tt_others_phrase(const json_t *list)
{
    size_t more = json_array_size(list) - 1;
    return more ? tt_format_path("; likewise %zu more case%s", more, more > 1 ? "s" : "") : (tt_path){""};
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

    tt_path slower =
        tt_format_path("is %.1f%% slower than the baseline (%s)", tt_json_number_at(worst, "baseline.change_percent"),
                       tt_interval_phrase(tt_json_at(worst, "baseline")).text);
    const char *what = !strcmp(kind, "picture")   ? "draws a different picture"
                       : !strcmp(kind, "slower")  ? slower.text
                       : !strcmp(kind, "pending") ? "has not run"
                       : !strcmp(kind, "error")   ? "could not run"
                                                  : "failed";
    return tt_format_path("%s %s%s", tt_entry_phrase(worst).text, what,
                          tt_others_phrase(tt_json_at(failure, "entries")).text);
}

tt_path tt_step_phrase(const tt_answer *answer, const json_t *step)
{
    const char *metric = tt_json_text_at(step, "metric");
    tt_path time = tt_format_path("%s %+.1f%% (%s)", tt_metric_phrase(metric),
                                  tt_json_number_at(step, "change_percent"), tt_interval_phrase(step).text);
    return tt_format_path("%s: %s between %.900s and %.900s%s",
                          tt_entry_phrase(tt_entry_at(answer, step, "entry")).text,
                          !strcmp(metric, "picture") ? "the picture went wrong"
                          : !strcmp(metric, "crash") ? "the driver began to fail"
                                                     : time.text,
                          tt_json_text_at(step, "from"), tt_json_text_at(step, "to"),
                          json_is_true(tt_json_at(step, "confirmed")) ? "" : ", which no later night confirms yet");
}
