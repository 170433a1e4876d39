#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "format/util/clock.h"
#include "tools/cli/frame_choice.h"
#include "tools/cli/lines.h"
#include "tools/commands/commands.h"
#include "tools/farm/farm.h"
#include "tools/measure/case.h"
#include "tools/measure/clock_lock.h"
#include "tools/measure/sensors.h"
#include "tools/results/answer.h"
#include "tools/results/entries.h"
#include "tools/results/shape.h"
#include "tools/session/session.h"

#define PAUSE_NS 100000000u

static bool add_device_line(void *lab_devices, char *line, tt_error *error)
{
    return tt_add_lab_device(lab_devices, line, error);
}

/* Reading the whole trace also finds damage before any device gets it. */
static void add_trace(tt_farm *farm, const char *path, const char *frames, tt_error *error)
{
    tt_summary summary;
    tt_farm_trace trace = {.path = path};
    tt_source *source = tt_open_for_reading(&summary, path, error) &&
                                tt_choose_range(frames, &summary, &(tt_frame_range){0}, error) &&
                                tt_check_presentable(&farm->present, &summary, error)
                            ? tt_trace_read(&summary.trace, TT_READ_WHOLE_FRAMES, error)
                            : NULL;
    for (tt_record record; source && source->next(source, &record, error);)
        trace.has_references |= record.command == TT_ttReferencePicture;
    if (!error->status && !TT_APPEND(&farm->traces, (trace.json = tt_trace_json(&summary.trace), trace)))
        tt_out_of_memory(error);
    tt_source_close(source);
    tt_summary_close(&summary);
}

/* Returns NULL for a job that failed through its device's fault, so that it runs again. */
static json_t *earlier_result(const char *path, tt_error *error)
{
    tt_error problem = {0};
    json_t *result = access(path, F_OK) == 0 ? tt_read_json(path, "job", &problem) : NULL;
    if (result && !tt_json_at(result, "target"))
        tt_fail(&problem, TT_BAD_FILE, "%s is damaged: it names no device", path);
    if (result && tt_check_entry(result, path, &problem) && !problem.status &&
        strcmp(tt_json_text_at(result, "status"), "error") != 0)
        return result;
    if (problem.status)
        tt_fail(error, TT_BAD_FILE, "%.800s. Remove that file to run its job again, or give --fresh", problem.message);
    json_decref(result);
    return NULL;
}

static bool add_job(tt_farm *farm, tt_job job, bool is_fresh, tt_error *error)
{
    tt_path all = tt_format_path("%s %s %s%s", tt_json_text_at(job.trace->json, "hash"), tt_job_title(&job).text,
                                 tt_job_strategy(&job), tt_text_of(&farm->bench_options));
    job.key = XXH3_64bits(all.text, strlen(all.text));
    TT_FOR_EACH (build, &farm->pair.builds) {
        all = tt_format_path("%g %s%s", farm->threshold, (*build)->label, tt_text_of(&(*build)->settings));
        job.key = XXH3_64bits_withSeed(all.text, strlen(all.text), job.key);
    }
    TT_FOR_EACH (known, &farm->jobs)
        if (known->key == job.key)
            return true;
    tt_path path = tt_job_path(farm, &job, "json");
    job.result = is_fresh ? NULL : earlier_result(path.text, error);
    if (!job.result && !error->status)
        unlink(path.text);
    return !error->status && (TT_APPEND(&farm->jobs, job) || tt_out_of_memory(error));
}

static bool add_jobs(tt_farm *farm, const tt_turning_list *turnings, bool is_fresh, tt_error *error)
{
    size_t done = 0;
    TT_FOR_EACH (trace, &farm->traces)
        TT_FOR_EACH (lab_device, &farm->lab_devices)
            TT_FOR_EACH (turning, turnings)
                if (!add_job(farm, (tt_job){trace, lab_device, *turning, .result = NULL}, is_fresh, error))
                    return false;
    TT_FOR_EACH (job, &farm->jobs)
        done += job->result != NULL;
    if (done)
        tt_tell("%zu of the %zu jobs have their results in %s already; --fresh runs them again", done, farm->jobs.count,
                farm->folder);
    return true;
}

/* If the baseline is also the output folder, the jobs that have results there would not run, and would be compared with
 * themselves. */
static bool check_baseline(const char *baseline, const char *folder, bool is_fresh, tt_error *error)
{
    struct stat own, given;
    bool is_own =
        stat(tt_format_path("%s/results.json", folder).text, &own) == 0 &&
        (stat(tt_format_path("%s/results.json", baseline).text, &given) == 0 || stat(baseline, &given) == 0) &&
        own.st_dev == given.st_dev && own.st_ino == given.st_ino;
    return !is_own || is_fresh ||
           tt_fail(error, TT_BAD_USAGE,
                   "%s is both the baseline and the output: give -o a new folder, or --fresh to replace it", folder);
}

static void tell_notes(const json_t *entries)
{
    tt_notes notes = {0};
    TT_FOR_EACH_JSON (entry, entries)
        TT_FOR_EACH_JSON (note, tt_json_at(entry, "notes"))
            tt_add_note(&notes, "%s: %s", tt_json_text_at(entry, "target"), tt_json_text_at(note, ""));
    tt_tell_notes(&notes);
    tt_notes_free(&notes);
}

static bool run_jobs(tt_farm *farm, bool is_fresh, tt_error *error)
{
    for (size_t count = 0; count < farm->jobs.count && tt_run_farm(farm, error) && !tt_interruption;) {
        count = farm->jobs.count;
        for (tt_job control; tt_find_missing_control(farm, &control) && add_job(farm, control, is_fresh, error);)
            tt_tell("a native picture is wrong, so %s is checked by shader too", tt_job_title(&control).text);
        if (error->status)
            break;
    }
    return !error->status;
}

/* Whatever slowed the device for a while has had time to pass: these jobs come after all others, and after a pause. */
static bool measure_slower_jobs_again(tt_farm *farm, tt_error *error)
{
    double pause_seconds = 0;
    TT_FOR_EACH (job, &farm->jobs) {
        if (tt_interruption || job->kind != TT_JOB_ASKED || !job->result ||
            !(job->first_measurement = tt_unconfirmed_slowdown(farm, job->result)))
            continue;
        double age = (double)time(NULL) - tt_json_number_at(job->result, "unix_time");
        pause_seconds = fmax(pause_seconds, farm->recheck_seconds - fmax(age, 0));
        tt_tell("%s looks %.1f%% slower, so it is measured again", tt_job_title(job).text,
                tt_json_number_at(job->first_measurement, "change_percent"));
        json_decref(job->result);
        job->result = NULL;
        job->has_started = false;
    }
    if (pause_seconds > 0)
        tt_tell("waiting %.0f s first (--recheck-after)", pause_seconds);
    json_decref(tt_save_results(farm, false, error));
    for (uint64_t waited = 0; tt_ms(waited) < 1000 * pause_seconds && !tt_interruption; waited += PAUSE_NS)
        tt_sleep_ns(PAUSE_NS);
    return tt_run_farm(farm, error);
}

static bool time_unclear_cases_by_turns(tt_farm *farm, bool is_fresh, tt_error *error)
{
    /* Adding a job moves the others. */
    for (size_t i = 0, count = farm->jobs.count; i < count && !tt_interruption && !error->status; i++) {
        tt_job turns;
        if (tt_find_missing_turns(farm, &farm->jobs.items[i], &turns) && add_job(farm, turns, is_fresh, error))
            tt_tell("the device's speed drifted, so %s is timed by turns too", tt_job_title(&turns).text);
    }
    return !error->status && tt_run_farm(farm, error);
}

static void print_entry(const json_t *entry, bool names_strategy)
{
    tt_path what = tt_json_at(entry, "fps") && tt_entry_passed(entry)
                       ? tt_format_path("%.1f frames/s", tt_json_number_at(entry, "fps"))
                       : tt_printable(tt_json_text_at(entry, "message"));
    const char *verdict = tt_entry_passed(entry) ? tt_json_text_at(entry, "baseline.verdict") : "";
    printf("%-7s %s at %s on %s: %s%s%s", tt_json_text_at(entry, "status"), tt_printable(tt_entry_trace(entry)).text,
           tt_printable(tt_json_text_at(entry, "transform")).text, tt_printable(tt_json_text_at(entry, "target")).text,
           what.text, *verdict ? "; against the baseline: " : "", verdict);
    if (names_strategy)
        printf(" (by %s)", tt_printable(tt_json_text_at(entry, "asked_strategy")).text);
    putchar('\n');
}

static int run(tt_farm *farm, bool is_fresh, tt_error *error)
{
    tt_catch_interruptions();
    json_decref(tt_save_results(farm, false, error));
    json_t *entries = !error->status && run_jobs(farm, is_fresh, error) && measure_slower_jobs_again(farm, error) &&
                              time_unclear_cases_by_turns(farm, is_fresh, error)
                          ? tt_save_results(farm, true, error)
                          : NULL;
    size_t passed = 0, total = json_array_size(entries);
    tell_notes(entries);
    TT_FOR_EACH_JSON (entry, entries) {
        print_entry(entry, strchr(farm->strategies, ',') != NULL);
        passed += tt_entry_passed(entry);
    }
    tt_print_farm_summary(stdout, entries);
    if (entries)
        printf("%zu of %zu jobs passed. The report is %s/report.html\n", passed, total, farm->folder);
    json_decref(entries);
    return tt_interruption ? 128 + tt_interruption : passed == total ? TT_OK : TT_CHECK_FAILED;
}

static void free_farm(tt_farm *farm)
{
    TT_FOR_EACH (job, &farm->jobs) {
        json_decref(job->result);
        json_decref(job->first_measurement);
    }
    tt_free_builds(&farm->pair);
    TT_FOR_EACH (trace, &farm->traces)
        json_decref(trace->json);
    json_decref(farm->baseline);
    tt_buffer_free(&farm->bench_options);
    free(farm->jobs.items);
    free(farm->traces.items);
    free(farm->lab_devices.items);
}

typedef struct {
    const char *frames, *seconds, *runs, *hottest, *battery, *patience;
    tt_clock_options clocks;
    bool translates_addresses;
} bench_texts;

static void pass_on(tt_farm *farm, const bench_texts *given)
{
    const char *const options[][2] = {{"--frames", given->frames},       {"--time-limit", given->seconds},
                                      {"--runs", given->runs},           {"--max-temperature", given->hottest},
                                      {"--min-battery", given->battery}, {"--max-wait", given->patience}};
    tt_append_options(&farm->bench_options, options, TT_COUNT(options));
    tt_pass_clock_options(&given->clocks, &farm->bench_options);
    tt_pass_present_options(&farm->present, &farm->bench_options);
    if (given->translates_addresses)
        tt_append_word(&farm->bench_options, "--translate-addresses");
}

static bool read_pair(tt_farm *farm, const char *builds, const char *baseline, tt_error *error)
{
    if (!builds)
        return !farm->pair.install_command || tt_fail(error, TT_BAD_USAGE, "--install needs --builds");
    if (baseline)
        return tt_fail(error, TT_BAD_USAGE, "with --builds the first build is the baseline, so leave out --baseline");
    TT_FOR_EACH (lab_device, &farm->lab_devices)
        if (lab_device->transport == TT_LAVA)
            return tt_fail(error, TT_BAD_USAGE,
                           "builds cannot take turns on %s, since LAVA may give each turn another board",
                           lab_device->name);
    return tt_read_pair(&farm->pair, builds, error);
}

int tt_farm_main(char **arguments, tt_error *error)
{
    tt_farm farm = {.retries = 2,
                    .pair = {TT_PAIR_DEFAULTS},
                    .threshold = TT_DEFAULT_THRESHOLD,
                    .recheck_seconds = 30,
                    .time_limit_seconds = TT_DEFAULT_TIME_LIMIT,
                    .strategies = "auto"};
    tt_strings devices = {0};
    tt_path hottest = tt_format_path("%d", TT_FARM_HOTTEST);
    bench_texts bench = {.hottest = hottest.text, .battery = "20"};
    const char *file = NULL, *baseline = NULL, *builds = NULL;
    double checked;
    bool is_fresh = false;
    const tt_option options[] = {
        {"--device", "D", TT_DEVICE_HELP, .values = &devices},
        {"--devices", "FILE", "More of them, one on each line", .value = &file},
        {"--output", "DIR", "For results.json, junit.xml and report.html", .value = &farm.folder, .is_required = true,
         .alias = "-o"},
        {"--transforms", "T,...", "By default 0,90,180,270, and with --present 0,surface; or all",
         .value = &farm.transforms, .alias = "--transform"},
        {"--strategy", "S,...", "auto (default), native, shader or compose", .value = &farm.strategies,
         .alias = "--strategies"},
        {"--baseline", "DIR", "Fail a job that is slower than in this earlier run, or looks different",
         .value = &baseline},
        {"--threshold", "PERCENT", "The smallest slowdown that counts (default 3)", .number = &farm.threshold,
         .most = 1000},
        {"--recheck-after", "SECONDS", "Measure a job that looks slower again, this much later at least (default 30)",
         .number = &farm.recheck_seconds, .most = 1e6},
        TT_PAIR_OPTIONS(&builds, &farm.pair),
        {"--retries", "N", "After a fault of the device (default 2)", .count = &farm.retries},
        {"--fresh", NULL, "Run the jobs again that have results in DIR", .flag = &is_fresh},
        {"--frames", "A-B", "As for bench", .value = &bench.frames, .frames = TT_ONE_RANGE},
        {"--time-limit", "SECONDS", "As for bench", .value = &bench.seconds, .number = &farm.time_limit_seconds,
         .most = 1e6},
        {"--runs", "N", "As for bench", .value = &bench.runs, .number = &checked, .most = 1e6},
        {"--max-temperature", "C", "As for bench (default 70; 0 for none)", .value = &bench.hottest, .number = &checked,
         .most = 1e6},
        {"--min-battery", "PERCENT", "As for bench (default 20)", .value = &bench.battery, .number = &checked,
         .most = 1e6},
        {"--max-wait", "SECONDS", "As for bench", .value = &bench.patience, .number = &checked, .most = 1e6},
        TT_PRESENT_OPTIONS(&farm.present),
        TT_CLOCK_OPTIONS(&bench.clocks),
        TT_TRANSLATE_OPTION(&bench.translates_addresses),
        TT_LAB_OPTIONS(&farm.lab),
        {0},
    };
    const tt_usage usage = {
        .command = "farm",
        .synopsis = "TRACE... --device D... -o DIR [OPTION...]",
        .description = "Checks and measures every trace, at every transform, on every device. The same command "
                       "goes on where a\nrun was stopped.",
        .options = options,
        .operands = {1, SIZE_MAX}};
    tt_turning_list turnings = {0};
    int status = TT_OK;
    bool parsed = tt_parse_options(&usage, arguments, error);
    if (!farm.transforms)
        farm.transforms = farm.present.presents ? TT_COMPARED_ON_SCREEN : "0,90,180,270";
    parsed = parsed && tt_parse_present_turnings(&farm.present, farm.transforms, farm.strategies, &turnings, error) &&
             (devices.count || file || tt_fail_without(&usage, "--device", error));
    pass_on(&farm, &bench);
    for (size_t i = 0; parsed && i < devices.count && tt_add_lab_device(&farm.lab_devices, devices.items[i], error);
         i++)
        continue;
    if (parsed && !error->status && file && tt_read_lines(file, add_device_line, &farm.lab_devices, error) &&
        !farm.lab_devices.count)
        tt_fail(error, TT_BAD_FILE, "%s names no device", file);
    for (; parsed && !error->status && *arguments; arguments++)
        add_trace(&farm, *arguments, bench.frames, error);
    if (parsed && !error->status && tt_check_lab(&farm.lab, &farm.lab_devices, error) &&
        read_pair(&farm, builds, baseline, error) &&
        (!baseline || (check_baseline(baseline, farm.folder, is_fresh, error) &&
                       tt_read_entries(baseline, farm.baseline = json_array(), error))) &&
        tt_make_folder(tt_format_path("%s/jobs", farm.folder).text, error) && tt_lock_folder(farm.folder, error) &&
        add_jobs(&farm, &turnings, is_fresh, error))
        status = run(&farm, is_fresh, error);
    free(turnings.items);
    tt_free_options(&usage);
    free_farm(&farm);
    return status;
}
