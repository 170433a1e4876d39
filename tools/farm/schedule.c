#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/farm/farm.h"
#include "tools/os/children.h"

#define POLL_NS 20000000u

/* The GPUs and drivers of this machine share its cores and its screen, so they count as one device. */
static size_t count_running(const tt_farm *farm, const tt_lab_device *lab_device)
{
    size_t count = 0;
    TT_FOR_EACH (job, &farm->jobs)
        count += job->worker && (!lab_device || job->lab_device == lab_device ||
                                 (tt_is_on_host(lab_device) && tt_is_on_host(job->lab_device)));
    return count;
}

static void start(const tt_farm *farm, tt_job *job, tt_error *error)
{
    pid_t worker = tt_fork(error);
    if (worker == 0)
        _exit(tt_run_job(farm, job, error) ? TT_OK : tt_conclude(TT_OK, error));
    job->has_started = true;
    job->worker = TT_MAX(worker, 0);
}

static void finish(tt_farm *farm, tt_job *job, int status, tt_error *error)
{
    job->worker = 0;
    job->result = tt_read_json(tt_job_path(farm, job, "json").text, "job", &(tt_error){0});
    if (!job->result && !tt_interruption)
        job->result = tt_job_entry(
            job, "error", WIFSIGNALED(status) ? "its process here was killed" : "its result could not be saved");
    if (!job->result)
        return;
    size_t done = 0;
    TT_FOR_EACH (each, &farm->jobs)
        done += each->result != NULL;
    const char *message = tt_json_text_at(job->result, "message"), *verdict = tt_json_text_at(job->result, "status");
    tt_tell("[%zu/%zu] %s by %s: %s%s%s", done, farm->jobs.count, tt_job_title(job).text, tt_job_strategy(job),
            (farm->baseline || farm->pair.builds.count) && !strcmp(verdict, "passed") ? "measured" : verdict,
            *message ? ": " : "", message);
    json_decref(tt_save_results(farm, false, error));
}

bool tt_run_farm(tt_farm *farm, tt_error *error)
{
    unsigned *slots = tt_allocate(farm->lab_devices.count, sizeof *slots, error);
    for (size_t i = 0; slots && i < farm->lab_devices.count; i++)
        slots[i] = tt_lab_device_slots(&farm->lab, &farm->lab_devices.items[i]);
    for (bool has_stopped = false; slots; tt_sleep_ns(POLL_NS)) {
        bool stops = tt_interruption || error->status;
        TT_FOR_EACH (job, &farm->jobs) {
            int status;
            if (job->worker && waitpid(job->worker, &status, WNOHANG) == job->worker)
                finish(farm, job, status, error);
            else if (job->worker && stops && !has_stopped)
                kill(job->worker, SIGTERM);
        }
        has_stopped = stops;
        TT_FOR_EACH (job, &farm->jobs)
            if (!tt_interruption && !error->status && !job->result && !job->has_started &&
                count_running(farm, job->lab_device) < slots[job->lab_device - farm->lab_devices.items])
                start(farm, job, error);
        if (!count_running(farm, NULL))
            break;
    }
    free(slots);
    return !error->status;
}
