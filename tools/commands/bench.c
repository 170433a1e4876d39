#include <stdlib.h>
#include <time.h>

#include "format/util/clock.h"
#include "replay/trim/trim.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/measure/case.h"
#include "tools/measure/clock_lock.h"
#include "tools/measure/sensors.h"
#include "tools/os/output.h"
#include "tools/session/turning.h"

#define FEWEST_RUNS 3
#define RUNS_BEFORE_STOPPING 10 /* fewer can agree by chance */
#define MOST_RUNS 1000
#define PASS_RUNS 3
#define SHOWN_PASSES 8

typedef struct {
    TT_ARRAY(tt_case) cases;
    tt_frame_range frames; /* all zeros for the default */
    tt_frame_list screenshots;
    uint32_t runs;
    double seconds, precision;
    tt_sensors sensors;
    tt_clock_lock clock_lock;
    bool is_quick;
    const char *json;
} bench_job;

static bool is_tight(const tt_samples *runs, double percent)
{
    return tt_margin(runs) <= tt_mean(runs->items, runs->count) * percent / 100;
}

static bool has_enough(const bench_job *job, uint32_t runs, double seconds)
{
    if (job->runs)
        return runs >= job->runs;
    bool tight = runs >= RUNS_BEFORE_STOPPING;
    TT_FOR_EACH (each, &job->cases)
        tight =
            tight && is_tight(&each->runs[TT_WALL], job->precision) && is_tight(&each->runs[TT_GPU], job->precision);
    return tight || runs == MOST_RUNS || (runs >= FEWEST_RUNS && seconds >= job->seconds);
}

/* The cases take turns, and each round starts with another, so that heat falls on all alike. */
static void measure(bench_job *job, tt_session *session, tt_watch *watch, json_t *sensors, tt_error *error)
{
    uint64_t start = tt_now_ns();
    double waited = 0;
    for (uint32_t round = 0; !error->status && !has_enough(job, round, tt_ms(tt_now_ns() - start) / 1000 - waited);
         round++) {
        snprintf(watch->activity, sizeof watch->activity, "measuring, run %u", round + 1);
        waited += tt_wait_for_device(&job->sensors, &session->notes);
        for (size_t i = 0;
             i < job->cases.count && tt_case_measure(&job->cases.items[(round + i) % job->cases.count], error); i++)
            continue;
        json_array_append_new(sensors, tt_read_sensors(&job->sensors));
    }
}

static void take_pictures(bench_job *job, tt_watch *watch, tt_error *error)
{
    snprintf(watch->activity, sizeof watch->activity, "taking pictures");
    TT_FOR_EACH (each, &job->cases)
        if (!error->status && job->screenshots.count)
            tt_case_take_pictures(each, &job->screenshots, error);
}

static void print_passes(FILE *out, const json_t *result)
{
    const json_t *passes = json_object_get(result, "passes");
    for (size_t i = 0; i < TT_MIN(json_array_size(passes), SHOWN_PASSES); i++)
        fprintf(out, "%11.3f ms  %s\n", tt_json_number_at(json_array_get(passes, i), "gpu_ms"),
                tt_printable(tt_json_text_at(json_array_get(passes, i), "name")).text);
    if (json_array_size(passes) > SHOWN_PASSES)
        fprintf(out, "and %zu more kinds of pass, in --json\n", json_array_size(passes) - SHOWN_PASSES);
}

static void print_table(FILE *out, const json_t *result)
{
    const json_t *cases = json_object_get(result, "cases"), *first = json_array_get(cases, 0);
    fprintf(out, "Frames %.0f-%.0f on %s, %.0f run%s. Loading took %.0f ms, and compiling %.0f ms.\n\n",
            tt_json_number_at(result, "range.first"), tt_json_number_at(result, "range.last"),
            tt_printable(tt_json_text_at(result, "device")).text, tt_json_number_at(first, "runs"),
            tt_json_number_at(first, "runs") == 1 ? "" : "s", tt_json_number_at(first, "load_ms"),
            tt_json_number_at(first, "compile_ms"));
    fprintf(out, "%-10s %-8s %9s %7s  %-26s %-26s %10s  %s\n", "Transform", "Strategy", "Frames/s", "+-",
            "GPU ms: median, 95%, 99%", "CPU ms: median, 95%, 99%", "Compose ms", "Limit");
    for (size_t i = 0; i < json_array_size(cases); i++) {
        const json_t *each = json_array_get(cases, i);
        double mean = tt_json_number_at(each, "frame_ms.mean"), high = tt_json_number_at(each, "frame_ms.high");
        fprintf(out, "%-10s %-8s %9.1f %7s  %8.3f %8.3f %8.3f %8.3f %8.3f %8.3f %10.3f  %s\n",
                tt_json_text_at(each, "transform"), tt_json_text_at(each, "strategy"), tt_json_number_at(each, "fps"),
                high > 0 ? tt_format_path("%.1f%%", 100 * (high / mean - 1)).text : "?",
                tt_json_number_at(each, "gpu_ms.median"), tt_json_number_at(each, "gpu_ms.p95"),
                tt_json_number_at(each, "gpu_ms.p99"), tt_json_number_at(each, "cpu_ms.median"),
                tt_json_number_at(each, "cpu_ms.p95"), tt_json_number_at(each, "cpu_ms.p99"),
                tt_json_number_at(each, "compose_ms.mean"), tt_json_text_at(each, "limited_by"));
    }
    if (json_array_size(cases) == 1 && json_array_size(json_object_get(first, "passes"))) {
        fputs("\nGPU time in a frame, by pass:\n", out);
        print_passes(out, first);
    }
}

static void give_results(bench_job *job, tt_session *session, json_t *sensors, tt_error *error)
{
    json_t *result = tt_session_json(session, "bench"), *cases = json_array();
    tt_report_clock_lock(&job->clock_lock, result, &session->notes);
    TT_FOR_EACH (each, &job->cases) {
        json_t *entry = tt_case_json(each, session);
        json_array_append_new(cases, entry);
        TT_FOR_EACH (note, &each->report.notes)
            tt_add_note(&session->notes, "%s", *note);
        TT_FOR_EACH (note, &each->result.notes)
            tt_add_note(&session->notes, "%s", *note);
        if (!each->is_repeatable)
            tt_add_note(&session->notes, "the first loop and the last drew different pictures");
        if (!strcmp(tt_json_text_at(entry, "limited_by"), "replayer"))
            tt_add_note(&session->notes,
                        "the replayer's thread, with the driver's work on it, was the limit, and not the GPU");
    }
    json_object_update_new(result,
                           json_pack("{s{sI sI} sI so sO so}", "range", "first", (json_int_t)job->frames.first, "last",
                                     (json_int_t)job->frames.last, "unix_time", (json_int_t)time(NULL), "notes",
                                     tt_json_notes(&session->notes), "sensors", sensors, "cases", cases));
    tt_tell_notes(&session->notes);
    print_table(tt_text_stream(job->json), result);
    tt_write_json(result, job->json, error);
    json_decref(result);
}

static bool prepare(bench_job *job, tt_session *session, tt_watch *watch, tt_error *error)
{
    const tt_trace *trace = &session->summary.trace;
    uint32_t count = tt_trace_frames(trace);
    /* The first frame of a whole recording holds its loading. */
    if (!job->frames.first)
        job->frames = (tt_frame_range){count > 1 && !session->summary.is_trimmed ? 2 : 1, count};
    job->frames.last = job->frames.last == UINT32_MAX ? count : job->frames.last;
    if (!job->screenshots.count && !job->is_quick && trace->totals.presents &&
        !TT_APPEND(&job->screenshots, (tt_frame_range){job->frames.last, job->frames.last}))
        return tt_out_of_memory(error);
    snprintf(watch->activity, sizeof watch->activity, "preparing");
    tt_buffer range = {0};
    tt_collect(tt_trim(tt_trace_read(trace, TT_READ_WHOLE_FRAMES, error), job->frames, &session->notes, error), &range,
               error);
    watch->frame_offset = 1 - job->frames.first;
    TT_FOR_EACH (each, &job->cases) {
        each->first_frame = job->frames.first;
        if (!error->status)
            tt_case_prepare(each, session, &range, watch, error);
    }
    tt_buffer_free(&range);
    return !error->status;
}

static int bench(void *context, tt_session *session, tt_watch *watch, tt_error *error)
{
    bench_job *job = context;
    json_t *sensors = json_array();
    if (prepare(job, session, watch, error))
        take_pictures(job, watch, error);
    measure(job, session, watch, sensors, error);
    take_pictures(job, watch, error);
    snprintf(watch->activity, sizeof watch->activity, "timing passes");
    for (unsigned round = 0; round < PASS_RUNS && !job->is_quick; round++)
        TT_FOR_EACH (each, &job->cases)
            if (!error->status && each->result.has_gpu_times)
                tt_case_time_passes(each, error);
    watch->activity[0] = '\0';
    if (!error->status)
        give_results(job, session, sensors, error);
    /* A lost device may never answer again, and the process is about to end. */
    if (error->status == TT_DRIVER_FAULT)
        session->instance = (tt_instance){0};
    else
        TT_FOR_EACH (each, &job->cases)
            tt_case_free(each);
    json_decref(sensors);
    return TT_OK;
}

static bool parse_cases(bench_job *job, const char *transforms, const char *strategies, tt_error *error)
{
    tt_turning_list turnings = {0};
    tt_parse_turnings(transforms, strategies, &turnings, error);
    TT_FOR_EACH (turning, &turnings)
        if (!TT_APPEND(&job->cases, (tt_case){.turning = *turning}))
            tt_out_of_memory(error);
    free(turnings.items);
    return !error->status;
}

int tt_bench_main(char **arguments, tt_error *error)
{
    bench_job job = {.seconds = 30, .precision = 1, .sensors = {.patience_seconds = 600}};
    tt_session_options session = {0};
    const char *transforms = NULL, *strategies = NULL, *frames = NULL, *screenshots = NULL, *runs = NULL,
               *seconds = NULL, *precision = NULL, *hottest = NULL, *battery = NULL, *patience = NULL;
    const tt_option options[] = {
        {"--transform", "T,...", "One transform or several, such as 0,90; or all", .value = &transforms,
         .alias = "--transforms"},
        {"--strategy", "S,...", "One strategy or several: auto (default), native, shader, compose",
         .value = &strategies, .alias = "--strategies"},
        {"--frames", "A-B", "The range to measure (default: all but the frame that loads)", .value = &frames},
        {"--precision", "PERCENT", "Stop when the 95% interval is this tight (default 1)", .value = &precision},
        {"--time-limit", "SECONDS", "Or after measuring for this long (default 30)", .value = &seconds},
        {"--runs", "N", "Instead, make exactly this many runs", .value = &runs},
        {"--screenshots", "LIST", "The frames whose pictures go into the result (default: the last)",
         .value = &screenshots},
        {"--quick", NULL, "Time no passes, and take no picture unless asked", .flag = &job.is_quick},
        {"--max-temperature", "C", "Before each run, wait until the device is no hotter", .value = &hottest},
        {"--min-battery", "PERCENT", "And until its battery has this much", .value = &battery},
        {"--max-wait", "SECONDS", "But no longer than this in all (default 600)", .value = &patience},
        {"--json", "FILE", "Write the result for compare, report and scripts; - is standard output",
         .value = &job.json},
        TT_CLOCK_OPTIONS(&job.clock_lock.options),
        TT_SESSION_OPTIONS(&session),
        {0},
    };
    const tt_usage usage = {
        "bench",
        "FILE [OPTION...]",
        "Prepares a range of frames, warms up, and repeats it until its times are known well enough.",
        options,
        1,
        1,
        false};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) && parse_cases(&job, transforms, strategies, error) &&
        (!frames || tt_parse_frame_range(frames, &job.frames, error)) &&
        (!screenshots || tt_parse_frame_list(screenshots, &job.screenshots, error)) &&
        tt_parse_count("--runs", runs, 1, &job.runs, error) &&
        tt_parse_number("--time-limit", seconds, 0, 1e6, &job.seconds, error) &&
        tt_parse_number("--precision", precision, 0, 100, &job.precision, error) &&
        tt_parse_number("--max-temperature", hottest, 0, 150, &job.sensors.hottest, error) &&
        tt_parse_number("--min-battery", battery, 0, 100, &job.sensors.lowest_battery, error) &&
        tt_parse_number("--max-wait", patience, 0, 1e6, &job.sensors.patience_seconds, error) &&
        tt_check_writable(job.json, error) && tt_lock_clocks(&job.clock_lock, error))
        status = tt_run_session(arguments[0], &session, bench, &job, error);
    tt_unlock_clocks(&job.clock_lock);
    free(job.cases.items);
    free(job.screenshots.items);
    return status;
}
