#include "tools/os/output.h"
#include "tools/results/entries.h"
#include "tools/results/report.h"

/* A spreadsheet would run a text that starts like a formula. */
static void put_csv_text(FILE *out, const char *text)
{
    const char *first = text + strspn(text, " \t\r\n");
    fputs(first != text || (*first && strchr("=+-@", *first)) ? "\"'" : "\"", out);
    for (; *text; text++)
        fprintf(out, *text == '"' ? "\"%c" : "%c", *text);
    fputs("\",", out);
}

static void put_csv_case(FILE *out, const json_t *entry)
{
    put_csv_text(out, tt_entry_trace(entry));
    put_csv_text(out, tt_json_text_at(entry, "device"));
    put_csv_text(out, tt_json_text_at(entry, "transform"));
    put_csv_text(out, tt_json_text_at(entry, "strategy"));
}

static void put_statistic_rows(FILE *out, const json_t *entry, const json_t *pipeline, const json_t *executable)
{
    const char *name;
    json_t *statistics = tt_json_at(executable, "statistics"), *value;
    json_object_foreach (statistics, name, value) {
        put_csv_case(out, entry);
        fprintf(out, "%.0f,%.0f,%d,%d,", tt_json_number_at(pipeline, "pipeline"),
                tt_json_number_at(pipeline, "variant"), json_is_true(tt_json_at(pipeline, "added")),
                json_is_true(tt_json_at(pipeline, "used")));
        put_csv_text(out, tt_json_text_at(pipeline, "name"));
        put_csv_text(out, tt_json_text_at(executable, "name"));
        put_csv_text(out, name);
        if (!json_is_null(value))
            fprintf(out, "%.15g", json_is_true(value) ? 1 : json_number_value(value));
        fputs("\r\n", out);
    }
}

void tt_write_shader_csv(FILE *out, const json_t *entries, TT_UNUSED tt_error *error)
{
    fputs("trace,device,transform,strategy,pipeline,variant,added,used,name,executable,statistic,value\r\n", out);
    TT_FOR_EACH_JSON (entry, entries)
        TT_FOR_EACH_JSON (pipeline, tt_json_at(entry, "pipelines"))
            TT_FOR_EACH_JSON (executable, tt_json_at(pipeline, "executables"))
                put_statistic_rows(out, entry, pipeline, executable);
}

void tt_write_csv(FILE *out, const json_t *entries, TT_UNUSED tt_error *error)
{
    static const char *const numbers[] = {"frame", "frame_ms", "cpu_ms", "gpu_ms"};
    fputs("trace,device,transform,strategy,frame,frame_ms,cpu_ms,gpu_ms\r\n", out);
    TT_FOR_EACH_JSON (entry, entries) {
        TT_FOR_EACH_JSON (frame, tt_json_at(entry, "frames")) {
            put_csv_case(out, entry);
            for (size_t i = 0; i < TT_COUNT(numbers); i++) {
                if (json_is_number(tt_json_at(frame, numbers[i])))
                    fprintf(out, "%.10g", tt_json_number_at(frame, numbers[i]));
                fputs(i + 1 < TT_COUNT(numbers) ? "," : "\r\n", out);
            }
        }
    }
}

enum { FRAME_TRACK = 1, PASS_TRACK };

static void add_slice(json_t *events, int process, int track, json_t *name, double start_ms, double ms)
{
    tt_json_add(events, "{ss si si so sf sf}", "ph", "X", "pid", process, "tid", track, "name", name, "ts",
                start_ms * 1000, "dur", ms * 1000);
}

static void add_name(json_t *events, int process, int track, const char *what, const char *name)
{
    tt_json_add(events, "{ss si si ss s{so}}", "ph", "M", "pid", process, "tid", track, "name", what, "args", "name",
                tt_json_text(name));
}

void tt_write_timeline(FILE *out, const json_t *entries, TT_UNUSED tt_error *error)
{
    json_t *events = json_array();
    int process = 0;
    TT_FOR_EACH_JSON (entry, entries) {
        add_name(events, ++process, 0, "process_name",
                 tt_format_path("%s on %s at %s by %s", tt_entry_trace(entry), tt_json_text_at(entry, "device"),
                                tt_json_text_at(entry, "transform"), tt_json_text_at(entry, "strategy"))
                     .text);
        add_name(events, process, FRAME_TRACK, "thread_name", "Frames (medians)");
        add_name(events, process, PASS_TRACK, "thread_name", "GPU passes (one loop)");
        double start = 0;
        TT_FOR_EACH_JSON (frame, tt_json_at(entry, "frames")) {
            add_slice(events, process, FRAME_TRACK, json_sprintf("frame %.0f", tt_json_number_at(frame, "frame")),
                      start, tt_json_number_at(frame, "frame_ms"));
            start += tt_json_number_at(frame, "frame_ms");
        }
        TT_FOR_EACH_JSON (pass, tt_json_at(entry, "timeline"))
            add_slice(events, process, PASS_TRACK, tt_json_text(tt_json_text_at(pass, "1")),
                      tt_json_number_at(pass, "2"), tt_json_number_at(pass, "3"));
    }
    json_t *root = json_pack("{ss so}", "displayTimeUnit", "ms", "traceEvents", events);
    json_dumpf(root, out, JSON_COMPACT | JSON_REAL_PRECISION(12));
    json_decref(root);
}

bool tt_write_entries(tt_entries_writer *writer, const json_t *entries, const char *path, tt_error *error)
{
    tt_output output;
    if (!path || !tt_output_open(&output, path, error))
        return !path;
    writer(output.file, entries, error);
    return tt_output_close(&output, error);
}
