/* Whether a job's picture is right. If it is wrong and the driver turned it, a control job turns it by `shader` on the
 * same device, which shows whether the driver's transform is to blame. */
#include "tools/farm/farm.h"
#include "tools/results/comparison.h"

typedef enum { PICTURE_UNKNOWN, PICTURE_RIGHT, PICTURE_WRONG } picture_verdict;

static bool is_native(const tt_job *job)
{
    return json_is_true(tt_json_at(job->result, "turned_natively"));
}

/* A trace with no reference pictures has no right answer of its own, so a device has to agree with itself: with its
 * first picture, or rather the first that did not rely on the driver's transform. */
static const tt_job *compared_job_of(const tt_farm *farm, const tt_job *job)
{
    const tt_job *first = NULL;
    TT_FOR_EACH (other, &farm->jobs)
        if (tt_share_trace_and_device(job, other) && tt_json_at(other->result, "pictures.0") &&
            (!first || (is_native(first) && !is_native(other))))
            first = other;
    return first;
}

/* The error is that of a picture that cannot be read. */
static picture_verdict verdict_on(const tt_farm *farm, const tt_job *job, tt_error *error)
{
    picture_verdict verdict = PICTURE_UNKNOWN;
    if (tt_json_at(job->result, "pictures.0")) {
        json_t *found = json_object();
        tt_add_picture_comparisons(found, compared_job_of(farm, job)->result, job->result, &(tt_comparison_options){0},
                                   error);
        if (!error->status)
            verdict = json_is_true(tt_json_at(found, "pictures_differ")) ? PICTURE_WRONG : PICTURE_RIGHT;
        json_decref(found);
    }
    TT_FOR_EACH_JSON (check, tt_json_at(job->result, "checks")) {
        if (!json_is_true(tt_json_at(check, "matches")))
            return PICTURE_WRONG;
        verdict = PICTURE_RIGHT;
    }
    return verdict;
}

/* It may be a job that was asked for. */
static const tt_job *control_of(const tt_farm *farm, const tt_job *job)
{
    TT_FOR_EACH (other, &farm->jobs)
        if (tt_share_trace_and_device(job, other) && other->turning.strategy == TT_STRATEGY_SHADER &&
            !strcmp(tt_job_transform(other), tt_job_transform(job)))
            return other;
    return NULL;
}

bool tt_find_missing_control(const tt_farm *farm, tt_job *control)
{
    TT_FOR_EACH (job, &farm->jobs) {
        if (job->kind != TT_JOB_ASKED || !is_native(job) || control_of(farm, job) ||
            verdict_on(farm, job, &(tt_error){0}) != PICTURE_WRONG)
            continue;
        *control = (tt_job){job->trace, job->lab_device, job->turning, .kind = TT_JOB_CONTROL};
        /* If the job that it was compared with is native too, that may be the wrong one, so its control comes first. */
        const tt_job *compared = tt_json_at(job->result, "checks.0") ? NULL : compared_job_of(farm, job);
        if (compared && is_native(compared) && !control_of(farm, compared))
            control->turning = compared->turning;
        control->turning.strategy = TT_STRATEGY_SHADER;
        return true;
    }
    return false;
}

static void blame(const tt_farm *farm, const tt_job *control, json_t *entry)
{
    static const char *const verdicts[][2] = {
        [PICTURE_UNKNOWN] = {"unknown", "The strategy shader gave no picture to compare: "},
        [PICTURE_RIGHT] = {"native",
                           "Only native is wrong, and shader is right, so the driver's transform is at fault"},
        [PICTURE_WRONG] = {"both", "Both native and shader are wrong, so it is not the driver's transform alone"}};
    const json_t *result = control ? control->result : NULL;
    picture_verdict verdict = result ? verdict_on(farm, control, &(tt_error){0}) : PICTURE_UNKNOWN;
    const char *why = result ? tt_json_text_at(result, "message") : "it has not run yet";
    tt_path message = tt_format_path("%.900s. %s%.900s", tt_json_text_at(entry, "message"), verdicts[verdict][1],
                                     verdict == PICTURE_UNKNOWN ? why : "");
    tt_json_add(entry, "{ss so}", "wrong_strategy", verdicts[verdict][0], "message", tt_json_text(message.text));
}

void tt_judge_picture_of_job(const tt_farm *farm, const tt_job *job, json_t *entry)
{
    tt_error unreadable = {0};
    picture_verdict verdict = verdict_on(farm, job, &unreadable);
    if (unreadable.status) {
        tt_fail_entry(entry, unreadable.message);
        json_object_del(entry, "pictures");
    }
    if (verdict != PICTURE_WRONG)
        return;
    if (!tt_json_at(entry, "checks.0")) {
        const tt_job *compared = compared_job_of(farm, job);
        tt_fail_entry(entry,
                      tt_format_path("its picture differs from that at %s%s on the same device",
                                     tt_job_transform(compared), compared->kind == TT_JOB_CONTROL ? " by shader" : "")
                          .text);
    }
    if (is_native(job))
        blame(farm, control_of(farm, job), entry);
}
