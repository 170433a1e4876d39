#include "tools/capture/job.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tools/capture/targets.h"
#include "tools/lab/inquiry.h"

static bool name_files(tt_capture_job *job, tt_error *error)
{
    struct stat status;
    if (!strcmp(job->output, "-") || (stat(job->output, &status) == 0 && !S_ISREG(status.st_mode)))
        return tt_fail(error, TT_BAD_FILE, "cannot record to %s: it has to be a regular file", job->output);
    const char *slash = strrchr(job->output, '/'), *name = slash ? slash + 1 : job->output;
    if (!tt_check_writable(job->output, error) ||
        !realpath(tt_format_path("%.*s.", (int)(name - job->output), job->output).text, job->folder.text))
        return tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", job->output, strerror(errno));
    size_t length = strlen(name);
    job->stem =
        tt_format_path("%.*s", (int)(length > 4 && !strcmp(name + length - 4, ".ttr") ? length - 4 : length), name);
    job->prefix =
        tt_format_path("%.180s.recording-%d-%d", job->stem.text, getpid(), (int)(tt_now_ns() / 1000 % 10000) + 10000);
    return true;
}

/* Where a --for value names both a file and a device, it means the file. */
static bool encode_targets(tt_capture_job *job, tt_encoder *targets, tt_error *error)
{
    tt_strings names = {0};
    TT_FOR_EACH (given, &job->for_devices) {
        if (tt_names_lab_device(*given) && access(*given, F_OK) != 0) {
            TT_ADD(error, &names, *given);
            continue;
        }
        json_t *result = tt_read_json(*given, "devices", error);
        if (result)
            tt_encode_targets(targets, json_object_get(result, "devices"), *given, error);
        json_decref(result);
    }
    json_t *gpus = json_array();
    if (!error->status && tt_ask_gpus_of_all(&job->lab, &names, TT_REPLAYING_GPU, gpus, error) && names.count)
        tt_encode_targets(targets, gpus, "the answer of the devices", error);
    json_decref(gpus);
    free(names.items);
    /* A phone's layer comes from another build, whose headers may be newer. */
    return !error->status && (!job->phone.device || tt_encode_reader(targets, error));
}

static bool write_targets(tt_capture_job *job, const tt_encoder *targets, tt_error *error)
{
    if (!targets->out.size)
        return true;
    job->targets = tt_format_path("%s/%s.targets", job->folder.text, job->prefix.text);
    return tt_write_file(job->targets.text, targets->out.data, targets->out.size, error);
}

static bool start_marks(tt_capture_job *job, tt_error *error)
{
    tt_path file = tt_format_path("%s/%s.marks", job->folder.text, job->prefix.text);
    return job->imports || tt_start_marks(&job->marks, job->phone.device ? NULL : file.text, error);
}

int tt_capture(tt_capture_job *job, char **program, tt_error *error)
{
    tt_encoder targets = {0};
    int status = TT_OK;
    /* Signals are not blocked yet, so Ctrl-C can end the wait for a device. */
    if (name_files(job, error) && encode_targets(job, &targets, error))
        tt_hold_signals(job);
    if (!error->status && write_targets(job, &targets, error) && start_marks(job, error)) {
        job->phone.lab = &job->lab;
        job->phone.marks = &job->marks;
        job->phone.track = job->track;
        job->phone.reference = job->reference;
        job->phone.targets = job->targets.text;
        if (job->phone.device)
            tt_capture_on_phone(&job->phone, tt_format_path("%s/%s", job->folder.text, job->prefix.text).text, error);
        else
            job->program_status = tt_run_under_layer(job, program, error);
        int problem = tt_keep_recordings(job, job->phone.device ? job->phone.package : program[0], error);
        status = problem ? problem : job->program_status;
    }
    if (job->targets.text[0])
        unlink(job->targets.text);
    tt_buffer_free(&targets.out);
    return status;
}
