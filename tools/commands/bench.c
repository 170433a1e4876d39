#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "format/util/clock.h"
#include "replay/trim/trim.h"
#include "tools/app/launcher.h"
#include "tools/bisect/search.h"
#include "tools/cli/frame_choice.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/json/template.h"
#include "tools/measure/case.h"
#include "tools/measure/clock_lock.h"
#include "tools/measure/sensors.h"
#include "tools/os/output.h"
#include "tools/results/answer.h"
#include "tools/session/turning.h"

#define FEWEST_RUNS 3
#define RUNS_BEFORE_STOPPING 10 /* fewer can agree by chance */
#define YARDSTICKS_BEFORE_STOPPING 5
#define MOST_RUNS 1000
#define PASS_RUNS 3
#define SHOWN_PASSES 8
#define LEAD_IN_FRAMES 3           /* as many as games have in flight */
#define PRESENTED_LEAD_IN_FRAMES 8 /* vsync holds nothing back until the swapchain's queue is full */

typedef struct {
    TT_ARRAY(tt_case) cases;
    const char *frames; /* as given, or NULL */
    tt_bench_range range;
    tt_case *loaded; /* only one is at a time, since each holds a device with all of the game's memory */
    tt_frame_list screenshots;
    uint32_t runs;
    double seconds, precision;
    tt_sensors sensors;
    tt_clock_lock clock_lock;
    tt_presenting presenting;
    bool is_quick;
    const char *json;
} bench_job;

static bool is_tight(const tt_samples *runs, double percent)
{
    return tt_margin(runs, TT_TAIL_OF_95) <= tt_mean(runs->items, runs->count) * percent / 100;
}

static bool has_enough(const bench_job *job, uint32_t runs, double seconds)
{
    if (job->runs)
        return runs >= job->runs;
    bool tight = runs >= RUNS_BEFORE_STOPPING && job->range.yardstick.wall_ms.count >= YARDSTICKS_BEFORE_STOPPING;
    TT_FOR_EACH (each, &job->cases)
        tight =
            tight && (each->twin || (is_tight(&each->runs[TT_WALL], job->precision) &&
                                     (!tt_case_has_gpu_times(each) || is_tight(&each->runs[TT_GPU], job->precision))));
    return tight || runs >= MOST_RUNS || (runs >= FEWEST_RUNS && seconds >= job->seconds);
}

static void unload(bench_job *job)
{
    if (job->loaded)
        tt_case_unload(job->loaded);
    job->loaded = NULL;
}

/* Returns whether the case is to run now. One with the same calls as another is not, as at 0 by two strategies. */
static bool take_turn(bench_job *job, tt_case *next, tt_error *error)
{
    if (error->status || next->twin || next == job->loaded)
        return !error->status && !next->twin;
    unload(job);
    job->loaded = next;
    bool is_first_turn = !next->calls_hash;
    if (!tt_case_prepare(next, error))
        return false;
    TT_FOR_EACH (other, &job->cases)
        if (other != next && !other->twin && other->calls_hash == next->calls_hash)
            next->twin = other;
    if (job->cases.count == 1)
        tt_buffer_free(&job->range.calls);
    return !next->twin && tt_case_load(next, error) &&
           (!is_first_turn || !job->screenshots.count || tt_case_take_pictures(next, &job->screenshots, error));
}

typedef struct {
    double loading, running;
} round_seconds;

static double seconds_since(uint64_t start_ns)
{
    return tt_ms(tt_now_ns() - start_ns) / 1000;
}

/* Every other round goes backwards, so that heat falls on all cases alike, and the last needs no loading. */
static round_seconds run_round(bench_job *job, bool backwards, uint32_t runs, json_t *sensors, tt_error *error)
{
    round_seconds took = {0};
    tt_run_clocks clocks = {0};
    tt_wait_for_device(&job->sensors, &job->range.session->notes);
    for (size_t i = 0; i < job->cases.count; i++) {
        tt_case *each = &job->cases.items[backwards ? job->cases.count - 1 - i : i];
        uint64_t start = tt_now_ns();
        bool runs_now = take_turn(job, each, error);
        took.loading += seconds_since(start);
        start = tt_now_ns();
        for (uint32_t run = 0; runs_now && run < runs && tt_case_measure(each, error); run++)
            tt_merge_clocks(&clocks, &each->clocks.items[each->clocks.count - 1]);
        took.running += seconds_since(start);
    }
    json_array_append_new(sensors, tt_read_sensors(&job->sensors, &clocks));
    return took;
}

/* Where loading takes longer than a run, a turn has several: half as many as all before it, at most. */
static void measure(bench_job *job, json_t *sensors, tt_error *error)
{
    double seconds = 0;
    for (uint32_t round = 0, done = 0, runs = 1; !error->status && !has_enough(job, done, seconds); round++) {
        snprintf(job->range.watch->activity, sizeof job->range.watch->activity, "measuring, run %u", done + 1);
        round_seconds took = run_round(job, round % 2, runs, sensors, error);
        done += runs;
        /* Loading for the first time is no part of measuring. */
        seconds += took.running + (round ? took.loading : 0);
        if (!error->status)
            tt_time_yardstick(&job->range.yardstick, seconds, job->is_quick ? 0 : FEWEST_RUNS, error);
        double worthwhile = job->cases.count > 1 ? ceil(took.loading * runs / took.running) : 1;
        runs = (uint32_t)fmax(1, fmin(fmin(worthwhile, done / 2.0), (job->runs ? job->runs : MOST_RUNS) - done));
    }
}

static void look_closer(bench_job *job, tt_error *error)
{
    snprintf(job->range.watch->activity, sizeof job->range.watch->activity, "taking pictures and timing passes");
    size_t first = job->loaded ? (size_t)(job->loaded - job->cases.items) : 0;
    for (size_t i = 0; i < job->cases.count && (job->screenshots.count || !job->is_quick); i++) {
        tt_case *each = &job->cases.items[(first + i) % job->cases.count];
        bool runs = take_turn(job, each, error) &&
                    (!job->screenshots.count || tt_case_take_pictures(each, &job->screenshots, error));
        for (unsigned run = 0; runs && run < PASS_RUNS && !job->is_quick && tt_case_has_gpu_times(each); run++)
            runs = tt_case_time_passes(each, error);
    }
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

/* A time that is not known is a dash. */
static void print_time(FILE *out, const json_t *entry, const char *key, int width)
{
    if (json_is_number(tt_json_at(entry, key)))
        fprintf(out, " %*.3f", width, tt_json_number_at(entry, key));
    else
        fprintf(out, " %*s", width, "-");
}

static void print_table(FILE *out, const json_t *result)
{
    const json_t *cases = json_object_get(result, "cases"), *first = json_array_get(cases, 0);
    tt_print_json(out, result,
                  "Frames {range.first:.0f}-{range.last:.0f} on {device}, %.0f run%s. Loading took %.0f ms, and "
                  "compiling %.0f ms%s.\n\n",
                  tt_json_number_at(first, "runs"), tt_json_number_at(first, "runs") == 1 ? "" : "s",
                  tt_json_number_at(first, "load_ms"), tt_json_number_at(first, "compile_ms"),
                  strcmp(tt_json_text_at(first, "pipeline_cache"), "warm") ? "" : " from a warm cache");
    fprintf(out, "%-10s %-8s %9s %7s  %-26s %-26s %10s  %s\n", "Transform", "Strategy", "Frames/s", "+-",
            "GPU ms: median, 95%, 99%", "CPU ms: median, 95%, 99%", "Compose ms", "Limit");
    TT_FOR_EACH_JSON (each, cases) {
        double mean = tt_json_number_at(each, "frame_ms.mean"), high = tt_json_number_at(each, "frame_ms.high");
        fprintf(out, "%-10s %-8s %9.1f %7s ", tt_json_text_at(each, "transform"), tt_json_text_at(each, "strategy"),
                tt_json_number_at(each, "fps"),
                high > 0 ? tt_format_path("%.1f%%", 100 * (high / mean - 1)).text : "?");
        static const char *const columns[] = {"gpu_ms.median", "gpu_ms.p95", "gpu_ms.p99",
                                              "cpu_ms.median", "cpu_ms.p95", "cpu_ms.p99"};
        for (size_t column = 0; column < TT_COUNT(columns); column++)
            print_time(out, each, columns[column], 8);
        print_time(out, each, "compose_ms.mean", 10);
        tt_print_json(out, each, "  {limited_by}\n");
    }
    tt_print_presents(out, cases);
    if (json_array_size(cases) == 1 && json_array_size(json_object_get(first, "passes"))) {
        fputs("\nGPU time in a frame, by pass:\n", out);
        print_passes(out, first);
    }
}

static void give_results(bench_job *job, tt_session *session, json_t *sensors, tt_error *error)
{
    json_t *result = tt_session_json(session, "bench"), *cases = json_array();
    tt_report_clock_lock(&job->clock_lock, result, &session->notes);
    TT_FOR_EACH (each, &job->cases)
        json_array_append_new(cases, tt_case_json(each));
    tt_json_add(result, "{s{sI sI} sI sI so sO so}", "range", "first", (json_int_t)job->range.frames.first, "last",
                (json_int_t)job->range.frames.last, "lead_in_frames", (json_int_t)job->range.lead_in, "unix_time",
                (json_int_t)time(NULL), "notes", tt_json_notes(&session->notes), "sensors", sensors, "cases", cases);
    tt_tell_notes(&session->notes);
    print_table(tt_text_stream(job->json), result);
    tt_print_bench_summary(tt_text_stream(job->json), result, error);
    tt_give_json(result, job->json, error);
}

static bool trim_range(bench_job *job, tt_error *error)
{
    tt_bench_range *range = &job->range;
    tt_frame_range *frames = &range->frames;
    const tt_trace *trace = &range->session->summary.trace;
    /* The first frame of a whole recording holds its loading. */
    uint32_t count = tt_trace_frames(trace), first_played = count > 1 && !range->session->summary.is_trimmed ? 2 : 1;
    bool presents = job->presenting.options.presents;
    uint32_t lead_in = presents ? PRESENTED_LEAD_IN_FRAMES : LEAD_IN_FRAMES;
    uint32_t left_out = presents && !job->frames ? TT_MIN(lead_in, (count - first_played) / 2) : 0;
    *frames = (tt_frame_range){first_played + left_out, count};
    if (!tt_choose_range(job->frames, &range->session->summary, frames, error))
        return false;
    frames->last = frames->last == UINT32_MAX ? count : frames->last;
    if (frames->first > first_played && frames->first <= frames->last)
        range->lead_in = TT_MIN(frames->first - first_played, lead_in);
    if (presents && range->lead_in < lead_in)
        tt_add_note(
            &range->session->notes,
            "with fewer than %u frames before the range to fill the swapchain, the frame rate may come out too high",
            lead_in);
    if (!job->screenshots.count && !job->is_quick && trace->totals.presents &&
        !TT_APPEND(&job->screenshots, (tt_frame_range){frames->last, frames->last}))
        return tt_out_of_memory(error);
    tt_frame_range kept = {frames->first - range->lead_in, frames->last};
    range->watch->frame_offset = 1 - kept.first;
    snprintf(range->watch->activity, sizeof range->watch->activity, "preparing");
    return tt_collect(tt_trim(tt_trace_read(trace, TT_READ_WHOLE_FRAMES, error), kept, &range->session->notes, error),
                      &range->calls, error);
}

/* A transform that has been asked for twice, by its name and as the surface's, is one case. */
static bool start_presenting(bench_job *job, tt_error *error)
{
    if (!tt_start_presenting(&job->presenting, job->range.session, job->range.frames.first - job->range.lead_in, error))
        return false;
    size_t count = 0;
    TT_FOR_EACH (each, &job->cases) {
        bool is_new = true;
        tt_resolve_turning(&job->presenting, &each->turning);
        for (size_t i = 0; i < count && job->presenting.display; i++)
            is_new &= !tt_same_transform(job->cases.items[i].turning.transform, each->turning.transform) ||
                      job->cases.items[i].turning.strategy != each->turning.strategy;
        if (is_new)
            job->cases.items[count++] = *each;
        else if (tt_is_identity(each->turning.transform))
            tt_add_note(&job->range.session->notes, "the surface asks for no transform, so pre-rotation saves nothing");
    }
    job->cases.count = count;
    return true;
}

static int bench(void *context, tt_session *session, tt_watch *watch, tt_error *error)
{
    bench_job *job = context;
    json_t *sensors = json_array();
    job->range.session = session;
    job->range.watch = watch;
    job->range.presenting = &job->presenting;
    job->range.clock_files = tt_find_clock_files();
    if (trim_range(job, error) && start_presenting(job, error))
        measure(job, sensors, error);
    look_closer(job, error);
    watch->activity[0] = '\0';
    tt_buffer_free(&job->range.calls);
    tt_clock_files_free(&job->range.clock_files);
    if (!error->status) {
        unload(job);
        give_results(job, session, sensors, error);
    }
    /* A lost device may never answer again, and the process is about to end. */
    if (error->status == TT_DRIVER_FAULT)
        session->instance = (tt_instance){0};
    else
        TT_FOR_EACH (each, &job->cases)
            tt_case_free(each);
    tt_stop_presenting(&job->presenting, error);
    json_decref(sensors);
    tt_yardstick_free(&job->range.yardstick);
    return TT_OK;
}

typedef struct {
    const char *builds, *threshold, *time, *seconds; /* as given, or NULL */
    const char *runs, *screenshots, *hottest, *battery, *patience, *precision;
} bench_texts;

/* Each turn is a `bench` in a process of its own, since a build is a process's environment. */
static int take_turns(const bench_job *job, const bench_texts *given, const tt_session_options *session,
                      tt_search *pair, const tt_turning_list *turnings, char **traces, tt_error *error)
{
    if (given->precision || job->is_quick)
        return tt_fail(error, TT_BAD_USAGE, "%s does not go with two builds, which run until the verdict is clear",
                       job->is_quick ? "--quick" : "--precision");
    const char *const passed[][2] = {{"--runs", given->runs},
                                     {"--screenshots", given->screenshots},
                                     {"--max-temperature", given->hottest},
                                     {"--min-battery", given->battery},
                                     {"--max-wait", given->patience},
                                     {"--gpu", session->gpu},
                                     {"--qcom-stypes", session->qcom_stypes},
                                     {"--timeout", session->timeout}};
    tt_append_options(&pair->bench_options, passed, TT_COUNT(passed));
    tt_pass_clock_options(&job->clock_lock.options, &pair->bench_options);
    tt_pass_present_options_for_one_case(&job->presenting.options, &pair->bench_options);
    pair->most_seconds = given->seconds ? job->seconds : 0;
    pair->frames = job->frames;
    pair->threshold /= 100;
    return tt_parse_time_key("--time", given->time, &pair->clock, error)
               ? tt_bench_pair(pair, given->builds, traces, turnings, job->json, error)
               : TT_OK;
}

static int bench_alone(bench_job *job, tt_session_options *session, const tt_turning_list *turnings, const char *trace,
                       tt_error *error)
{
    TT_FOR_EACH (turning, turnings)
        TT_ADD(error, &job->cases, (tt_case){.range = &job->range, .turning = *turning});
    /* For the app, its launcher holds the clocks. */
    bool is_ready = !error->status && (tt_is_in_app() || tt_lock_clocks(&job->clock_lock, error));
    int status = TT_OK;
    if (is_ready && tt_presents_by_app(&job->presenting.options))
        status = tt_run_in_app(trace, &job->presenting.options, session, &job->clock_lock, job->json, error);
    else if (is_ready && tt_choose_window_system(&job->presenting, session, error))
        status = tt_run_session(trace, session, bench, job, error);
    tt_unlock_clocks(&job->clock_lock);
    return status;
}

int tt_bench_main(char **arguments, tt_error *error)
{
    bench_job job = {.seconds = TT_DEFAULT_TIME_LIMIT, .precision = 1, .sensors = {.patience_seconds = 600}};
    tt_session_options session = {0};
    tt_search pair = {TT_PAIR_DEFAULTS, .threshold = TT_DEFAULT_THRESHOLD};
    bench_texts given = {0};
    const char *transforms = NULL, *strategies = NULL;
    const tt_option options[] = {
        {"--transform", "T,...", "One transform or several, such as 0,90; or all. With --present: 0,surface",
         .value = &transforms, .alias = "--transforms"},
        {"--strategy", "S,...", "One strategy or several: auto (default), native, shader, compose",
         .value = &strategies, .alias = "--strategies"},
        {"--frames", "A-B", "The range to measure, in frames or times (default: all but the frame that loads)",
         .value = &job.frames, .frames = TT_ONE_RANGE},
        {"--precision", "PERCENT", "Stop when the 95% interval is this tight (default 1)", .value = &given.precision,
         .number = &job.precision, .most = 100},
        {"--time-limit", "SECONDS", "Or after measuring for this long (default 30)", .value = &given.seconds,
         .number = &job.seconds, .most = 1e6},
        {"--runs", "N", "Instead, make exactly this many runs", .value = &given.runs, .count = &job.runs, .least = 1},
        {"--screenshots", "LIST", "The frames whose pictures go into the result (default: the last)",
         .value = &given.screenshots, .frame_list = &job.screenshots},
        {"--quick", NULL, "Time no passes, and take no picture unless asked", .flag = &job.is_quick},
        {"--max-temperature", "C", "Before each run, wait until the device is no hotter", .value = &given.hottest,
         .number = &job.sensors.hottest, .most = 150},
        {"--min-battery", "PERCENT", "And until its battery has this much", .value = &given.battery,
         .number = &job.sensors.lowest_battery, .most = 100},
        {"--max-wait", "SECONDS", "But no longer than this in all (default 600)", .value = &given.patience,
         .number = &job.sensors.patience_seconds, .most = 1e6},
        {"--json", "FILE", "Write the result for compare, report and scripts; - is standard output",
         .value = &job.json},
        TT_PAIR_OPTIONS(&given.builds, &pair),
        {"--threshold", "PERCENT", "The smallest change between them that counts (default 3)",
         .value = &given.threshold, .number = &pair.threshold, .most = 1000},
        {"--time", "WHICH", "The time to judge them by: frame (default), gpu or cpu", .value = &given.time},
        TT_PRESENT_OPTIONS(&job.presenting.options),
        TT_CLOCK_OPTIONS(&job.clock_lock.options),
        TT_SESSION_OPTIONS(&session),
        {0},
    };
    const tt_usage usage = {
        .command = "bench",
        .synopsis = "FILE [NEWER-FILE] [OPTION...]",
        .description =
            "Prepares a range of frames, warms up, and repeats it until its times are known well enough. With\n"
            "two traces or --builds, the two take turns, and the status is that of compare.",
        .options = options,
        .operands = {1, 2}};
    tt_turning_list turnings = {0};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) &&
        tt_parse_present_turnings(&job.presenting.options,
                                  transforms || !job.presenting.options.presents ? transforms : TT_COMPARED_ON_SCREEN,
                                  strategies, &turnings, error) &&
        tt_check_writable(job.json, error)) {
        if (given.builds || arguments[1])
            status = take_turns(&job, &given, &session, &pair, &turnings, arguments, error);
        else if (given.threshold || given.time || pair.install_command)
            tt_fail(error, TT_BAD_USAGE, "--threshold, --time and --install need two traces, or --builds");
        else
            status = bench_alone(&job, &session, &turnings, arguments[0], error);
    }
    tt_free_builds(&pair);
    tt_buffer_free(&pair.bench_options);
    free(turnings.items);
    free(job.cases.items);
    free(job.screenshots.items);
    return status;
}
