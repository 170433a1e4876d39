#include <math.h>

#include "tools/results/costs.h"
#include "tools/results/entries.h"
#include "tools/results/page.h"

#define MOST_OPEN_DEVICES 2
#define LONGEST_NAME 10 /* of a night, on the axis */

static const tt_figure figures[] = {
    {"frame_ms.mean", "Frame time, ms", "frame_ms.low", "frame_ms.high"},
    {"gpu_ms.mean", "GPU time, ms", "gpu_ms.low", "gpu_ms.high"},
    {"cpu_ms.mean", "CPU time, ms", "cpu_ms.low", "cpu_ms.high"},
    {"present.missed_percent", "Missed refreshes, %", NULL, NULL},
    {"present.power_w.mean", "Power, W", "present.power_w.low", "present.power_w.high"},
};

/* The end of the folder's name, since that is where the names of nights differ. */
static json_t *short_name(const char *source)
{
    static const char file[] = "/results.json";
    const char *end = source + strlen(source), *start;
    if (strlen(source) > strlen(file) && !strcmp(end - strlen(file), file))
        end -= strlen(file);
    while (end > source && end[-1] == '/')
        end--;
    for (start = end; start > source && start[-1] != '/' && end - start < LONGEST_NAME;)
        start--;
    return tt_json_text(tt_format_path("%.*s", (int)(end - start), start).text);
}

/* The caller frees its `x_names`. */
static tt_plot plot_of_nights(const tt_answer *answer)
{
    json_t *names = json_array();
    TT_FOR_EACH_JSON (night, answer->nights)
        json_array_append_new(names, short_name(tt_json_text_at(night, "")));
    return (tt_plot){"night", "Night", .x_names = names, .x_high = (double)json_array_size(names) - 1,
                     .y_floats = true};
}

/* One mark for each night on which one of these jobs has a step. */
static json_t *marks_of(const tt_answer *answer, const json_t *jobs, const tt_figure *figure)
{
    json_t *marks = json_array();
    for (size_t i = json_array_size(answer->steps); i-- > 0;) {
        bool is_marked = false;
        TT_FOR_EACH_JSON (step, json_array_get(answer->steps, i)) {
            const json_t *job = tt_entry_at(answer, step, "entry"), *first = json_array_get(jobs, 0);
            const char *metric = tt_json_text_at(step, "metric");
            bool is_time = tt_json_at(step, "change_percent") != NULL;
            if (is_marked || !tt_json_same_at(job, first, "row") || !tt_json_same_at(job, first, "trace_name"))
                continue;
            is_marked = true;
            tt_path size = tt_format_path("%+.0f%%", tt_json_number_at(step, "change_percent"));
            tt_json_add(marks, "{sO ss}", "night", tt_json_at(job, "night"), "label",
                        !is_time                                      ? metric
                        : !strncmp(metric, figure->y, strlen(metric)) ? size.text
                                                                      : "");
        }
    }
    return marks;
}

/* The jobs are of one trace on one device. One with no valid times leaves a gap. */
static void put_figure(FILE *out, const tt_answer *answer, const json_t *jobs, const tt_figure *figure)
{
    json_t *by_case = tt_json_groups(jobs, "case"), *of_case, *lines = json_array();
    const char *name;
    json_object_foreach (by_case, name, of_case) {
        json_t *rows = json_array();
        const json_t *named = json_array_get(of_case, 0);
        TT_FOR_EACH_JSON (job, of_case) {
            named = tt_entry_has_valid_times(job) ? job : named;
            json_array_append(rows, named == job && tt_entry_has_valid_times(job) ? job : json_null());
        }
        tt_json_add(lines, "[O o]", named, rows);
    }
    tt_plot plot = plot_of_nights(answer);
    plot.marks = marks_of(answer, jobs, figure);
    tt_plot_cases(out, plot, lines, figure);
    json_decref((json_t *)plot.marks);
    json_decref((json_t *)plot.x_names);
    json_decref(lines);
    json_decref(by_case);
}

void tt_put_history_of_step(FILE *out, const tt_answer *answer, const json_t *step)
{
    const json_t *job = tt_entry_at(answer, step, "entry");
    const char *metric = tt_json_text_at(step, "metric");
    json_t *jobs = json_array();
    TT_FOR_EACH_JSON (other, answer->entries)
        if (tt_json_at(other, "night") && tt_json_same_at(other, job, "row") &&
            tt_json_same_at(other, job, "trace_name"))
            json_array_append(jobs, other);
    for (size_t i = 0; i < TT_COUNT(figures); i++)
        if (!strncmp(metric, figures[i].y, strlen(metric)))
            put_figure(out, answer, jobs, &figures[i]);
    json_decref(jobs);
}

static void put_savings(FILE *out, const tt_answer *answer, const json_t *jobs)
{
    json_t *by_night = tt_json_groups(jobs, "source"), *of_night, *rows = json_array();
    const char *source;
    json_object_foreach (by_night, source, of_night) {
        json_t *saving = tt_saving_of_pre_rotation(of_night, &answer->options, false);
        double unknown = json_is_number(tt_json_at(saving, "high_percent")) ? 0 : NAN;
        tt_json_add(rows, "{sO so so so}", "night", tt_json_at(of_night, "0.night"), "saved",
                    tt_json_ms(saving ? -tt_json_number_at(saving, "change_percent") : NAN), "low",
                    tt_json_ms(unknown - tt_json_number_at(saving, "high_percent")), "high",
                    tt_json_ms(unknown - tt_json_number_at(saving, "low_percent")));
        json_decref(saving);
    }
    tt_plot plot = plot_of_nights(answer);
    plot.y_title = "What pre-rotation saves, %";
    plot.y_floats = false;
    plot.series = &(tt_series){NULL, rows, "saved", "low", "high"};
    plot.series_count = 1;
    tt_put_plot(out, &plot);
    json_decref((json_t *)plot.x_names);
    json_decref(rows);
    json_decref(by_night);
}

static void put_device(FILE *out, const tt_answer *answer, const json_t *jobs, bool is_open)
{
    json_t *by_trace = tt_json_groups(jobs, "trace_name"), *of_trace;
    const char *name;
    tt_markup_json(out, jobs, "<details%s><summary>{0.row}</summary>\n", is_open ? " open" : "");
    put_savings(out, answer, jobs);
    json_object_foreach (by_trace, name, of_trace) {
        tt_markup(out, "<h3>%s</h3>\n<div class=row>", name);
        for (size_t i = 0; i < TT_COUNT(figures); i++)
            put_figure(out, answer, of_trace, &figures[i]);
        fputs("</div>\n", out);
    }
    fputs("</details>\n", out);
    json_decref(by_trace);
}

void tt_put_history(FILE *out, const tt_answer *answer)
{
    json_t *jobs = json_array(), *of_device;
    const char *row;
    TT_FOR_EACH_JSON (entry, json_array_size(answer->nights) ? answer->entries : NULL)
        if (tt_json_at(entry, "night"))
            json_array_append(jobs, entry);
    if (json_array_size(jobs))
        tt_markup_json(out, jobs, "<h2 id=nights>Night by night</h2>\n<p><small>From {0.source} to %s.</small>\n",
                       tt_json_text_at(json_array_get(jobs, json_array_size(jobs) - 1), "source"));
    json_t *by_row = tt_json_groups(jobs, "row");
    json_object_foreach (by_row, row, of_device)
        put_device(out, answer, of_device, json_object_size(by_row) <= MOST_OPEN_DEVICES);
    json_decref(by_row);
    json_decref(jobs);
}
