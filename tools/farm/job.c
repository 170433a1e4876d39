#include <inttypes.h>
#include <time.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/farm/farm.h"
#include "tools/results/entries.h"

#define RETRY_PAUSE_NS 1000000000u

tt_path tt_job_path(const tt_farm *farm, const tt_job *job, const char *extension)
{
    return tt_format_path("%s/jobs/%016" PRIx64 ".%s", farm->folder, job->key, extension);
}

const char *tt_job_transform(const tt_job *job)
{
    if (job->kind == TT_JOB_BY_TURNS)
        return job->by_turns.transforms;
    return job->turning.has_transform ? tt_transform_name(job->turning.transform) : TT_SURFACE_TRANSFORM;
}

const char *tt_job_strategy(const tt_job *job)
{
    return job->kind == TT_JOB_BY_TURNS ? job->by_turns.strategies : tt_strategy_names[job->turning.strategy];
}

bool tt_share_trace_and_device(const tt_job *a, const tt_job *b)
{
    return a->lab_device == b->lab_device && tt_json_same_at(a->trace->json, b->trace->json, "hash");
}

tt_path tt_job_title(const tt_job *job)
{
    const char *slash = strrchr(job->trace->path, '/');
    return tt_format_path("%s at %s on %s", slash ? slash + 1 : job->trace->path, tt_job_transform(job),
                          job->lab_device->name);
}

json_t *tt_job_entry(const tt_job *job, const char *status, const char *message)
{
    json_t *entry =
        json_pack("{sO so so ss ss ss so}", "trace", job->trace->json, "target", tt_json_text(job->lab_device->name),
                  "device", tt_json_text(job->lab_device->name), "transform", tt_job_transform(job), "asked_strategy",
                  tt_job_strategy(job), "status", status, "message", tt_json_text(message));
    return job->turning.has_transform ? entry : tt_json_add(entry, "{ss}", "asked_transform", TT_SURFACE_TRANSFORM);
}

void tt_fail_entry(json_t *entry, const char *message)
{
    if (tt_entry_passed(entry))
        tt_json_add(entry, "{ss so}", "status", "failed", "message", tt_json_text(message));
}

static void add_step(tt_remote_job *remote_job, const tt_job *job, const char *command, const char *options)
{
    tt_remote_job_step *step = &remote_job->steps[remote_job->step_count++];
    step->command = command;
    tt_append_text(&step->options, " --transform %s --strategy %s%s", tt_job_transform(job), tt_job_strategy(job),
                   options);
}

/* Takes only measurements from the device's result. Which job this is, and its status, are decided here. */
static void add_measurements(json_t *entry, const tt_remote_job *remote_job)
{
    static const char *const taken[] = {"device", "gpu", "range", "sensors", "locked_clocks", "notes"};
    const json_t *bench = remote_job->steps[remote_job->step_count - 1].result;
    json_t *measured = tt_json_at(bench, "cases.0");
    json_object_del(measured, "baseline");
    json_object_del(measured, "first_measurement");
    json_object_del(measured, "by_turns");
    json_object_update_missing(entry, measured);
    if (tt_json_at(entry, "asked_transform") && json_is_string(tt_json_at(measured, "transform")))
        json_object_set(entry, "transform", tt_json_at(measured, "transform"));
    for (size_t i = 0; i < TT_COUNT(taken); i++)
        if (tt_json_at(bench, taken[i]))
            json_object_set(entry, taken[i], tt_json_at(bench, taken[i]));
    json_object_set(entry, "checks", tt_json_at(remote_job->steps[0].result, "checks"));
    /* A replay covers the whole trace, and bench only a range. */
    TT_FOR_EACH_JSON (decision,
                      tt_json_at(remote_job->steps[0].result, remote_job->step_count > 1 ? "plan" : "cases.0.plan"))
        if (!strcmp(tt_json_text_at(decision, "strategy"), tt_strategy_names[TT_STRATEGY_NATIVE]))
            json_object_set_new(entry, "turned_natively", json_true());
    if (remote_job->place[0])
        json_object_set_new(entry, "lava_device", tt_json_text(remote_job->place));
}

/* The farm's two builds, as this job runs them. */
static tt_search pair_for(const tt_farm *farm, const tt_job *job)
{
    tt_search pair = farm->pair;
    pair.lab = farm->lab;
    pair.lab_device = job->lab_device;
    pair.trace = job->trace->path;
    pair.transform = tt_job_transform(job);
    pair.strategy = tt_job_strategy(job);
    pair.bench_options = farm->bench_options;
    pair.threshold = farm->threshold / 100;
    TT_FOR_EACH (build, &pair.builds)
        (*build)->is_broken = false;
    return pair;
}

/* Returns false if the device failed, or one of the builds. */
static bool add_paired_comparison(tt_search *pair, json_t *entry, tt_error *error)
{
    pair->result = json_pack("{sO*}", "locked_clocks", tt_json_at(entry, "locked_clocks"));
    json_object_set_new(entry, "baseline", tt_compare_by_turns(pair, entry, error));
    json_decref(pair->result);
    if (error->status)
        tt_json_add(entry, "{ss so}", "status", "error", "message", tt_json_text(error->message));
    return !error->status;
}

/* Sets `is_final` unless a retry might give another result. */
static json_t *try_once(const tt_farm *farm, const tt_job *job, tt_buffer *log, bool *is_final)
{
    tt_search pair = pair_for(farm, job);
    tt_build *newer = pair.builds.count ? pair.builds.items[1] : NULL;
    tt_path title = tt_job_title(job), memo = tt_job_path(farm, job, "lava");
    tt_remote_job remote_job = {.trace = job->trace->path,
                                .title = title.text,
                                .settings = newer ? tt_text_of(&newer->settings) : NULL,
                                .memo = memo.text,
                                .keeps_pipelines = true,
                                .presents = farm->present.presents};
    if (job->trace->has_references && job->kind != TT_JOB_BY_TURNS) {
        tt_present_options unpaced = farm->present;
        unpaced.paces = false;
        add_step(&remote_job, job, "replay", " --check");
        tt_pass_present_options(&unpaced, &remote_job.steps[0].options);
    }
    add_step(&remote_job, job, "bench", tt_text_of(&farm->bench_options));
    if (job->kind == TT_JOB_BY_TURNS)
        tt_append_text(&remote_job.steps[0].options, " --quick --time-limit %g", job->by_turns.time_limit_seconds);
    tt_error error = {0};
    if (newer && !tt_install_build(&pair, newer, &error))
        tt_fail(&error, TT_DRIVER_FAULT, "the build %s does not install", newer->label);
    int status = !error.status && tt_run_remote_job(&farm->lab, job->lab_device, &remote_job, &error)
                     ? remote_job.steps[0].status
                     : -1;
    status = status ? status : remote_job.steps[remote_job.step_count - 1].status;
    bool is_verdict =
        status == TT_CHECK_FAILED || status == TT_BAD_USAGE || status == TT_UNSUPPORTED || status == TT_DRIVER_FAULT;
    tt_path said = tt_remote_job_message(&remote_job);
    if (status > 0 && !said.text[0])
        said = tt_format_path("the replayer ended with status %d: %.600s", status, tt_last_line(&remote_job.log));
    json_t *entry = tt_job_entry(job,
                                 !status      ? "passed"
                                 : is_verdict ? "failed"
                                              : "error",
                                 !status      ? ""
                                 : status < 0 ? error.message
                                              : said.text);
    if (status >= 0)
        add_measurements(entry, &remote_job);
    if (!status && job->kind == TT_JOB_BY_TURNS)
        json_object_set(entry, "cases", tt_json_at(remote_job.steps[0].result, "cases"));
    *is_final = !status || (is_verdict && status != TT_DRIVER_FAULT) || error.status == TT_UNSUPPORTED;
    if (!status && newer && job->kind == TT_JOB_ASKED)
        *is_final = add_paired_comparison(&pair, entry, &error);
    tt_append_text(log, "%s%s%s", tt_text_of(&remote_job.log), error.message, error.status ? "\n" : "");
    tt_remote_job_free(&remote_job);
    return entry;
}

bool tt_run_job(const tt_farm *farm, const tt_job *job, tt_error *error)
{
    tt_buffer log = {0};
    json_t *entry = NULL;
    bool is_final = false;
    uint32_t attempts = 0;
    while (!is_final && attempts <= farm->retries && !tt_interruption) {
        if (attempts++) {
            unlink(tt_job_path(farm, job, "lava").text);
            tt_append_text(&log, "--- attempt %u\n", attempts);
            tt_sleep_ns(RETRY_PAUSE_NS);
        }
        json_decref(entry);
        entry = try_once(farm, job, &log, &is_final);
    }
    if (entry && (is_final || !tt_interruption)) {
        json_object_update_new(entry, tt_json_result("job"));
        tt_json_add(entry, "{sI so sI sO*}", "attempts", (json_int_t)attempts, "log", tt_json_text(tt_text_of(&log)),
                    "unix_time", (json_int_t)time(NULL), "first_measurement", job->first_measurement);
        if (tt_write_json(entry, tt_job_path(farm, job, "json").text, error))
            unlink(tt_job_path(farm, job, "lava").text);
    }
    json_decref(entry);
    tt_buffer_free(&log);
    return !error->status;
}
