/* Runs every trace, at every transform, on every device. Each job's result is a file of its own, written once.
 * Everything else in the folder is derived from those files, so a run that was killed can resume. */
#pragma once

#include <sys/types.h>

#include "tools/bisect/search.h"
#include "tools/display/presenting.h"
#include "tools/lab/lab.h"
#include "tools/results/comparison.h"
#include "tools/session/turning.h"

typedef struct {
    const char *path;
    json_t *json; /* as in a result */
    bool has_references;
} tt_farm_trace;

/* Only the jobs that were asked for are listed in the results. */
typedef enum {
    TT_JOB_ASKED,
    TT_JOB_CONTROL,  /* repeats a wrong native picture by `shader`: see picture_verdicts.c */
    TT_JOB_BY_TURNS, /* times all cases of a trace and device in one bench: see turns.c */
} tt_job_kind;

typedef struct {
    const tt_farm_trace *trace;
    const tt_lab_device *lab_device;
    tt_rotate_options turning; /* with no transform for the one that the surface asks for */
    tt_job_kind kind;
    uint64_t key; /* a hash of everything that decides its result */
    pid_t worker; /* while it runs */
    bool has_started;
    json_t *result;            /* an entry (results/entries.h), or NULL */
    json_t *first_measurement; /* the comparison that called it slower, once it is measured again */
    struct {
        const char *transforms, *strategies; /* lists, in the place of `turning` */
        double time_limit_seconds;
    } by_turns;
} tt_job;

typedef struct {
    tt_lab lab;
    tt_lab_devices lab_devices;
    TT_ARRAY(tt_farm_trace) traces;
    TT_ARRAY(tt_job) jobs;
    const char *transforms, *strategies; /* as they were given, or the defaults */
    tt_buffer bench_options;             /* as words for a shell */
    tt_present_options present;
    const char *folder;
    uint32_t retries;
    json_t *baseline; /* entries, or NULL */
    tt_search pair;   /* the two builds that take turns, or none */
    double threshold;
    double recheck_seconds, time_limit_seconds;
} tt_farm;

static inline tt_comparison_options tt_farm_comparison(const tt_farm *farm)
{
    return (tt_comparison_options){"frame_ms", farm->threshold, TT_DEFAULT_DRIFT, .measures_drift = true};
}

/* job.c */

tt_path tt_job_path(const tt_farm *farm, const tt_job *job, const char *extension);
tt_path tt_job_title(const tt_job *job);

/* As they were asked for. */
const char *tt_job_transform(const tt_job *job);
const char *tt_job_strategy(const tt_job *job);

bool tt_share_trace_and_device(const tt_job *a, const tt_job *b);

/* An entry with no measurements. `status` is passed, failed, error (the device's fault) or pending. */
json_t *tt_job_entry(const tt_job *job, const char *status, const char *message);

/* Marks the entry as failed, unless it has another status than passed already. */
void tt_fail_entry(json_t *entry, const char *message);

/* Runs it, with retries, and saves its result. It saves none if it is interrupted. */
bool tt_run_job(const tt_farm *farm, const tt_job *job, tt_error *error);

/* schedule.c */

/* Runs the jobs that have no result, each in a process of its own, and saves the results as they arrive. */
bool tt_run_farm(tt_farm *farm, tt_error *error);

/* picture_verdicts.c */

/* Whether a job still needs a control job. If so, `control` is that job, with no key yet. */
bool tt_find_missing_control(const tt_farm *farm, tt_job *control);

/* Fails the job's entry if its picture is wrong, and says whether the driver's transform is to blame. */
void tt_judge_picture_of_job(const tt_farm *farm, const tt_job *job, json_t *entry);

/* turns.c */

/* Whether `job` is the first of its trace and device, and drift leaves those jobs with no verdict against each other.
 * If so, `turns` is a job that times them all by turns, with no key yet. */
bool tt_find_missing_turns(const tt_farm *farm, const tt_job *job, tt_job *turns);

/* Gives the job's entry its times from such a job, as `by_turns`. */
void tt_add_times_by_turns(const tt_farm *farm, const tt_job *job, json_t *entry);

/* results.c */

/* The comparison that calls the job slower, if that is its first measurement and nothing else has failed it. The caller
 * frees it. Otherwise NULL. */
json_t *tt_unconfirmed_slowdown(const tt_farm *farm, const json_t *entry);

/* Writes results.json and junit.xml, with the jobs that were asked for. When `is_final`, it also compares the pictures
 * with each other and with the baseline, and writes the page. Returns the entries, or NULL. */
json_t *tt_save_results(const tt_farm *farm, bool is_final, tt_error *error);
