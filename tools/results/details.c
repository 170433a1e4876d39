#include <stdlib.h>

#include "tools/os/memory.h"
#include "tools/results/entries.h"
#include "tools/results/labels.h"
#include "tools/results/page.h"
#include "tools/results/pictures.h"

#define MOST_OPEN_DEVICES 4 /* over all traces */

/* A column is left out if no case has a number at its path. */
static const struct {
    const char *heading, *path, *cell;
} columns[] = {
    {"Rate", "fps", "{fps:.1f} frames/s"},
    {"Frame ms", "frame_ms.mean", "{frame_ms.mean:.3f}"},
    {"Its interval", "frame_ms.high", "{frame_ms.low:.3f} to {frame_ms.high:.3f}"},
    {"GPU ms", "gpu_ms.mean", "{gpu_ms.mean:.3f}"},
    {"Composing", "compose_ms.mean", "{compose_ms.mean:.3f}"},
    {"CPU ms", "cpu_ms.mean", "{cpu_ms.mean:.3f}"},
    {"Missed refreshes", "present.missed_percent", "{present.missed_percent:.1f}%%"},
    {"Power, W", "present.power_w.mean", "{present.power_w.mean:.2f}"},
    {"Compositor's CPU ms", "present.compositor_cpu_ms.mean", "{present.compositor_cpu_ms.mean:.3f}"},
    {"Change", "baseline.change_percent", "{baseline.change_percent:+.1f}%% on the baseline: {baseline.verdict}"},
    {"Runs", "runs", "{runs:.0f}"},
    {"Limit", "load_ms", "{limited_by}"},
    {"Loading, compiling", "load_ms", "{load_ms:.0f}, {compile_ms:.0f} ms"},
    {"At the end", "last_sensors.temperature_c", "{last_sensors.temperature_c:.0f} °C"},
};

static bool any_has_number(const json_t *entries, const char *path)
{
    TT_FOR_EACH_JSON (entry, entries)
        if (tt_json_number_at(entry, path) != 0)
            return true;
    return false;
}

static void put_cost(FILE *out, const json_t *device, const json_t *entry)
{
    fputs("<td>", out);
    if (!tt_entry_passed(entry))
        tt_markup_json(out, entry, "<a href=#troubles class=bad>{status}</a> ");
    TT_FOR_EACH_JSON (cost, tt_json_at(device, "costs"))
        TT_FOR_EACH_JSON (part, tt_json_at(cost, "parts"))
            if (json_equal(tt_json_at(part, "entry"), tt_json_at(entry, "number")))
                tt_markup(out, "%s<br><small>%s</small>", tt_cost_phrase(part).text, tt_interval_phrase(part).text);
}

static void put_cases(FILE *out, const json_t *device, const json_t *entries)
{
    TT_FOR_EACH_JSON (entry, entries) {
        const json_t *sensors = tt_json_at(entry, "sensors");
        json_object_set(entry, "last_sensors", json_array_get(sensors, json_array_size(sensors) - 1));
    }
    fputs("<table><tr><th>Case<th>Against upright", out);
    for (size_t i = 0; i < TT_COUNT(columns); i++)
        if (any_has_number(entries, columns[i].path))
            tt_markup(out, "<th>%s", columns[i].heading);
    TT_FOR_EACH_JSON (entry, entries) {
        tt_markup(out, "\n<tr><td>%s", tt_case_title(entry).text);
        put_cost(out, device, entry);
        for (size_t i = 0; i < TT_COUNT(columns); i++) {
            fputs(any_has_number(entries, columns[i].path) ? "<td>" : "", out);
            if (any_has_number(entries, columns[i].path) && json_is_number(tt_json_at(entry, columns[i].path)))
                tt_markup_json(out, entry, columns[i].cell);
        }
    }
    fputs("</table>\n", out);
}

void tt_plot_cases(FILE *out, tt_plot plot, const json_t *lines, const tt_figure *figure)
{
    json_t *titles = json_array();
    tt_series *series = calloc(json_array_size(lines) + 1, sizeof *series);
    if (!series)
        tt_mark_allocation_failed();
    TT_FOR_EACH_JSON (line, series ? lines : NULL) {
        json_array_append_new(titles, tt_json_text(tt_case_title(json_array_get(line, 0)).text));
        series[plot.series_count++] = (tt_series){json_string_value(json_array_get(titles, line_index)),
                                                  json_array_get(line, 1), figure->y, figure->low, figure->high};
    }
    plot.series = series;
    plot.y_title = figure->title;
    tt_put_plot(out, &plot);
    free(series);
    json_decref(titles);
}

static void put_frames(FILE *out, const json_t *entries)
{
    static const tt_figure figures[] = {{"frame_ms", .title = "Frame time, ms"},
                                        {"gpu_ms", .title = "GPU time, ms"},
                                        {"cpu_ms", .title = "CPU time, ms"}};
    json_t *lines = json_array();
    TT_FOR_EACH_JSON (entry, entries)
        tt_json_add(lines, "[O O?]", entry, tt_json_at(entry, "frames"));
    fputs("<div class=row>", out);
    for (size_t i = 0; i < TT_COUNT(figures); i++)
        tt_plot_cases(out, (tt_plot){"frame", "Frame", .x_ticks = TT_TICKS_WHOLE, .clips_spikes = true}, lines,
                      &figures[i]);
    fputs("</div>\n", out);
    json_decref(lines);
}

static void put_passes(FILE *out, const json_t *entries)
{
    json_t *names = json_object(), *columns_of_passes = json_array(), *unused;
    const char *name;
    TT_FOR_EACH_JSON (entry, entries) {
        json_t *by_name = tt_json_groups(tt_json_at(entry, "passes"), "name");
        json_object_update(names, by_name);
        json_array_append_new(columns_of_passes, by_name);
    }
    if (json_object_size(names)) {
        fputs("<table><tr><th>GPU ms in a frame", out);
        TT_FOR_EACH_JSON (entry, entries)
            tt_markup(out, "<th>%s", tt_case_title(entry).text);
        json_object_foreach (names, name, unused) {
            tt_markup(out, "\n<tr><td>%s", name);
            TT_FOR_EACH_JSON (passes, columns_of_passes)
                tt_markup_json(out, json_object_get(passes, name),
                               json_object_get(passes, name) ? "<td>{0.gpu_ms:.3f}" : "<td>");
        }
        fputs("</table>\n", out);
    }
    json_decref(names);
    json_decref(columns_of_passes);
}

void tt_put_notes(FILE *out, const json_t *entries)
{
    json_t *notes = json_array(), *unused;
    const char *text;
    TT_FOR_EACH_JSON (entry, entries)
        json_array_extend(notes, tt_json_at(entry, "notes"));
    json_t *different = tt_json_groups(notes, "");
    json_object_foreach (different, text, unused)
        tt_markup(out, "<p><small>Note: %s</small>", text);
    json_decref(different);
    json_decref(notes);
}

void tt_put_entry_picture(FILE *out, const json_t *entry, const json_t *picture, tt_error *error)
{
    tt_picture decoded;
    if (tt_picture_from_json(&decoded, picture, error))
        tt_put_figure(out, &decoded,
                      tt_format_path("Frame %.0f of %.900s, on %.900s", tt_json_number_at(picture, "frame"),
                                     tt_entry_phrase(entry).text, tt_json_text_at(entry, "row"))
                          .text,
                      error);
    free(decoded.pixels);
}

/* Those that match look the same, and those that do not are among the failures. So each frame is shown once. */
static void put_pictures(FILE *out, const json_t *of_trace, tt_error *error)
{
    json_t *shown = json_pack("{s[]}", "pictures");
    size_t matches = 0, count = 0;
    fputs("<div class=row>", out);
    TT_FOR_EACH_JSON (entry, of_trace) {
        TT_FOR_EACH_JSON (picture, tt_entry_has_wrong_picture(entry) ? NULL : tt_json_at(entry, "pictures")) {
            if (!tt_matching_picture(shown, picture) && !error->status) {
                tt_put_entry_picture(out, entry, picture, error);
                json_array_append(tt_json_at(shown, "pictures"), picture);
            }
        }
        count += json_array_size(tt_json_at(entry, "picture_findings"));
        TT_FOR_EACH_JSON (finding, tt_json_at(entry, "picture_findings"))
            matches += json_is_true(tt_json_at(finding, "matches"));
    }
    fputs("</div>\n", out);
    if (count)
        fprintf(out, "<p><small>The pictures of the other cases match in %zu of %zu comparisons.</small>\n", matches,
                count);
    json_decref(shown);
}

static void put_device(FILE *out, const json_t *device, const json_t *entries, bool is_open)
{
    if (!entries)
        return;
    tt_markup_json(out, entries, "<details%s><summary>{0.row} <small>{0.gpu.driver_info}</small></summary>\n",
                   is_open ? " open" : "");
    put_cases(out, device, entries);
    tt_put_notes(out, entries);
    put_frames(out, entries);
    put_passes(out, entries);
    fputs("</details>\n", out);
}

void tt_put_details(FILE *out, const tt_answer *answer, tt_error *error)
{
    json_t *by_trace = tt_json_groups(answer->latest, "trace.hash"), *of_trace;
    const char *hash;
    bool is_open = json_object_size(by_trace) * json_array_size(answer->devices) <= MOST_OPEN_DEVICES;
    json_object_foreach (by_trace, hash, of_trace) {
        tt_markup_json(out, of_trace, "<h2>{0.trace_name} in detail <small>%s</small></h2>\n", hash);
        put_pictures(out, of_trace, error);
        json_t *by_row = tt_json_groups(of_trace, "row");
        TT_FOR_EACH_JSON (device, answer->devices)
            put_device(out, device, json_object_get(by_row, tt_json_text_at(device, "device")), is_open);
        json_decref(by_row);
    }
    json_decref(by_trace);
}
