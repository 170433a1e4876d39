#include <stdlib.h>

#include "tools/os/output.h"
#include "tools/results/entries.h"
#include "tools/results/html.h"
#include "tools/results/pictures.h"
#include "tools/results/shaders.h"

#define PLOT_WIDTH 400.0
#define PLOT_HEIGHT 140.0
#define BAR_WIDTH 120.0

static tt_path trace_of(const json_t *entry)
{
    return tt_format_path("%s %s", tt_json_text_at(entry, "trace.hash"), tt_entry_trace(entry));
}

static tt_path row_of(const json_t *entry)
{
    const char *target = tt_json_text_at(entry, "target"), *device = tt_json_text_at(entry, "device");
    return *target && strcmp(target, device) != 0 ? tt_format_path("%s (%s)", device, target)
                                                  : tt_format_path("%s", device);
}

static tt_path column_of(const json_t *entry)
{
    const char *strategy = tt_json_text_at(entry, "asked_strategy");
    bool is_named = *strategy && strcmp(strategy, "auto") != 0;
    return tt_format_path("%s°%s%s", tt_json_text_at(entry, "transform"), is_named ? ", " : "",
                          is_named ? strategy : "");
}

/* An object whose keys are the names, in order, and whose values are the entries that have each. */
static json_t *group_by(const json_t *entries, tt_path (*name_of)(const json_t *))
{
    json_t *groups = json_object();
    TT_FOR_EACH_JSON (entry, entries) {
        tt_path name = name_of(entry);
        if (!json_object_get(groups, name.text))
            json_object_set_new_nocheck(groups, name.text, json_array());
        json_array_append(json_object_get(groups, name.text), entry);
    }
    return groups;
}

static void put_outcome(FILE *out, const json_t *entry)
{
    if (!tt_entry_passed(entry))
        tt_markup_json(out, entry, "<span class=bad>{status}</span> ");
    if (tt_json_at(entry, "fps"))
        tt_markup_json(out, entry, "{fps:.1f} frames/s");
    if (tt_json_number_at(entry, "frame_ms.high") > 0)
        tt_markup(out, " ±%.1f%%",
                  100 * (tt_json_number_at(entry, "frame_ms.high") / tt_json_number_at(entry, "frame_ms.mean") - 1));
}

static void put_cell(FILE *out, const json_t *entry)
{
    tt_markup_json(out, entry, "<a href=#entry-{number:.0f}>");
    put_outcome(out, entry);
    fputs("</a><br><small>", out);
    if (tt_json_at(entry, "gpu_ms.mean"))
        tt_markup_json(out, entry, "GPU {gpu_ms.mean:.2f} ms");
    if (tt_json_number_at(entry, "compose_ms.mean") > 0)
        tt_markup_json(out, entry, ", composing {compose_ms.mean:.2f} ms");
    if (tt_json_at(entry, "baseline"))
        tt_markup_json(out, entry, "<br>{baseline.change_percent:+.1f}%% on the baseline: {baseline.verdict}");
    fputs("</small><br>", out);
}

static void put_matrix(FILE *out, const json_t *entries)
{
    json_t *rows = group_by(entries, row_of), *columns = group_by(entries, column_of), *in_row, *in_column;
    const char *row, *column;
    fputs("<table><tr><th>Device", out);
    json_object_foreach (columns, column, in_column)
        tt_markup(out, "<th>%s", column);
    json_object_foreach (rows, row, in_row) {
        tt_markup(out, "\n<tr><th>%s<br><small>%s</small>", row,
                  tt_json_text_at(json_array_get(in_row, 0), "gpu.driver_info"));
        json_object_foreach (columns, column, in_column) {
            fputs("<td>", out);
            TT_FOR_EACH_JSON (entry, in_row)
                if (!strcmp(column_of(entry).text, column))
                    put_cell(out, entry);
        }
    }
    fputs("</table>\n", out);
    json_decref(rows);
    json_decref(columns);
}

static void put_plot(FILE *out, const json_t *frames)
{
    static const char *const lines[][2] = {{"frame_ms", "soft"}, {"cpu_ms", "cpu"}, {"gpu_ms", "gpu"}};
    size_t count = json_array_size(frames);
    double highest = 1e-6;
    TT_FOR_EACH_JSON (frame, frames)
        for (size_t i = 0; i < TT_COUNT(lines); i++)
            highest = TT_MAX(highest, tt_json_number_at(frame, lines[i][0]));
    tt_markup(out,
              "<figure><svg role=img aria-label='Frame times' width=%g height=%g viewBox='-2 -18 %g %g'><path d='M0 "
              "0H%gM0 %gH%g' stroke='var(--line)'/>"
              "<text y=-5>%.3g ms</text><text y=%g>frame %.0f</text><text x=%g y=%g text-anchor=end>%.0f</text>",
              PLOT_WIDTH + 4, PLOT_HEIGHT + 36, PLOT_WIDTH + 4, PLOT_HEIGHT + 36, PLOT_WIDTH, PLOT_HEIGHT, PLOT_WIDTH,
              highest, PLOT_HEIGHT + 14, tt_json_number_at(json_array_get(frames, 0), "frame"), PLOT_WIDTH,
              PLOT_HEIGHT + 14, tt_json_number_at(json_array_get(frames, count - 1), "frame"));
    for (size_t i = 0; i < TT_COUNT(lines); i++) {
        tt_markup(out, "<polyline stroke='var(--%s)' points='", lines[i][1]);
        /* One frame is drawn as a level line. */
        for (size_t at = 0, last = TT_MAX(count - 1, 1u); at <= last; at++)
            if (json_is_number(tt_json_at(json_array_get(frames, at % count), lines[i][0])))
                fprintf(out, "%.1f,%.1f ", PLOT_WIDTH * (double)at / (double)last,
                        PLOT_HEIGHT *
                            (1 - tt_json_number_at(json_array_get(frames, at % count), lines[i][0]) / highest));
        fputs("'/>", out);
    }
    fputs("</svg><figcaption>Frame, <span style=color:var(--gpu)>GPU</span> and <span "
          "style=color:var(--cpu)>CPU</span> time</figcaption></figure>\n",
          out);
}

static void put_passes(FILE *out, const json_t *passes)
{
    double longest = 1e-9;
    TT_FOR_EACH_JSON (pass, passes)
        longest = TT_MAX(longest, tt_json_number_at(pass, "gpu_ms"));
    fputs("<table><tr><th>Pass<th colspan=2>GPU ms in a frame", out);
    TT_FOR_EACH_JSON (pass, passes)
        tt_markup_json(out, pass, "\n<tr><td>{name}<td>{gpu_ms:.3f}<td><span class=bar style=width:%.0fpx></span>",
                       BAR_WIDTH * tt_json_number_at(pass, "gpu_ms") / longest);
    fputs("</table>\n", out);
}

/* Each picture is compared with that of the first entry of its trace that has the same frame. */
static void put_picture(FILE *out, const json_t *entries, const json_t *entry, const json_t *json, tt_error *error)
{
    tt_picture picture;
    tt_judged_pair pair = {0};
    const json_t *reference = entry;
    TT_FOR_EACH_JSON (other, entries)
        if (reference == entry && tt_json_number_at(other, "number") < tt_json_number_at(entry, "number") &&
            tt_matching_picture(other, json))
            reference = other;
    if (tt_picture_from_json(&picture, json, error))
        tt_put_figure(out, &picture,
                      tt_format_path("Frame %.0f, turned back upright", tt_json_number_at(json, "frame")).text, error);
    if (!error->status && reference != entry &&
        tt_judge_pair(&pair, json, tt_matching_picture(reference, json), tt_tolerance_between(reference, entry), error))
        tt_put_figure(out, &pair.difference,
                      tt_format_path("%s %s at %s: %s", pair.verdict.matches ? "Matches" : "Differs from",
                                     tt_json_text_at(reference, "device"), column_of(reference).text,
                                     pair.verdict.finding)
                          .text,
                      error);
    free(picture.pixels);
    tt_judged_pair_free(&pair);
}

static void put_notes(FILE *out, const json_t *entry)
{
    TT_FOR_EACH_JSON (note, tt_json_at(entry, "notes"))
        tt_markup(out, "<br><small>Note: %s</small>", tt_json_text_at(note, ""));
}

static void put_entry(FILE *out, const json_t *entries, const json_t *entry, tt_error *error)
{
    tt_markup_json(out, entry, "<h3 id=entry-{number:.0f}>%s at %s</h3>\n<p>", row_of(entry).text,
                   column_of(entry).text);
    put_outcome(out, entry);
    if (tt_json_at(entry, "limited_by"))
        tt_markup_json(out, entry,
                       " over {runs:.0f} runs, by {strategy}; the limit: {limited_by}. Loading {load_ms:.0f} ms, "
                       "compiling {compile_ms:.0f} ms.");
    const json_t *sensors = tt_json_at(entry, "sensors"), *last = json_array_get(sensors, json_array_size(sensors) - 1);
    if (json_is_number(tt_json_at(last, "temperature_c")))
        tt_markup_json(out, last, " It ended at {temperature_c:.0f} °C.");
    if (*tt_json_text_at(entry, "message"))
        tt_markup_json(out, entry, "<p class=bad>{message}");
    put_notes(out, entry);
    if (*tt_json_text_at(entry, "log") && !tt_entry_passed(entry))
        tt_markup_json(out, entry, "<details><summary>Log</summary><pre>{log}</pre></details>");
    fputs("\n<div class=row>", out);
    if (json_array_size(tt_json_at(entry, "frames")))
        put_plot(out, tt_json_at(entry, "frames"));
    TT_FOR_EACH_JSON (picture, tt_json_at(entry, "pictures"))
        put_picture(out, entries, entry, picture, error);
    if (json_array_size(tt_json_at(entry, "passes")))
        put_passes(out, tt_json_at(entry, "passes"));
    fputs("</div>\n", out);
}

static tt_path trace_and_row_of(const json_t *entry)
{
    return tt_format_path("%.2000s %.2000s", trace_of(entry).text, row_of(entry).text);
}

static void put_shaders(FILE *out, const json_t *entries)
{
    json_t *groups = group_by(entries, trace_and_row_of), *group;
    const char *name;
    json_object_foreach (groups, name, group) {
        const json_t *first = json_array_get(group, 0);
        tt_markup_json(out, first, "<h2>The shaders of %s on %s <small>{trace.hash}</small></h2>\n",
                       tt_entry_trace(first), row_of(first).text);
        put_notes(out, first);
        tt_put_shader_tables(out, group);
    }
    json_decref(groups);
}

void tt_write_page(FILE *out, const json_t *entries, tt_error *error)
{
    json_t *numbered = json_array(), *shaders = json_array(), *of_trace;
    TT_FOR_EACH_JSON (entry, entries) {
        json_t *copy = json_copy(entry);
        json_object_set_new(copy, "number", json_integer((json_int_t)json_array_size(numbered)));
        json_array_append_new(tt_is_shaders_entry(entry) ? shaders : numbered, copy);
    }
    json_t *traces = group_by(numbered, trace_of);
    const char *name;
    tt_begin_page(out, "Turntable report");
    json_object_foreach (traces, name, of_trace) {
        tt_markup(out, "<h2>%s <small>%s</small></h2>\n", tt_entry_trace(json_array_get(of_trace, 0)),
                  tt_json_text_at(json_array_get(of_trace, 0), "trace.hash"));
        put_matrix(out, of_trace);
    }
    json_object_foreach (traces, name, of_trace) {
        tt_markup(out, "<h2>%s in detail</h2>\n", tt_entry_trace(json_array_get(of_trace, 0)));
        TT_FOR_EACH_JSON (entry, of_trace)
            put_entry(out, of_trace, entry, error);
    }
    put_shaders(out, shaders);
    json_decref(shaders);
    json_decref(traces);
    json_decref(numbered);
}
