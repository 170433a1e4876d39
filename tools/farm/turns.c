/* Jobs run one after another, so a device that warms up or has other work can hide what turning costs. Its cases are
 * then timed once more in one `bench`, where they take turns and the drift falls on all alike. */
#include <math.h>

#include "tools/farm/farm.h"
#include "tools/results/answer.h"
#include "tools/results/entries.h"

/* Among the jobs of the same trace and device. */
static const tt_job *first_of_kind(const tt_farm *farm, const tt_job *job, tt_job_kind kind)
{
    TT_FOR_EACH (other, &farm->jobs)
        if (other->kind == kind && tt_share_trace_and_device(job, other))
            return other;
    return NULL;
}

static bool is_unclear_by_drift(const json_t *change)
{
    TT_FOR_EACH_JSON (part, tt_json_at(change, "parts"))
        if (tt_has_verdict(part, TT_UNCLEAR) && strcmp(tt_json_text_at(part, "drift_source"), "assumed") != 0)
            return true;
    return false;
}

/* One case that fails would end the whole `bench`. */
static bool needs_turns(const tt_farm *farm, const tt_job *job)
{
    json_t *entries = json_array();
    bool have_all_passed = true, is_unclear = false;
    TT_FOR_EACH (other, &farm->jobs) {
        if (other->kind != TT_JOB_ASKED || !tt_share_trace_and_device(job, other))
            continue;
        have_all_passed &= other->result && tt_entry_passed(other->result);
        json_array_append(entries, other->result);
    }
    tt_answer answer = tt_find_answer(entries, tt_farm_comparison(farm), false, &(tt_error){0});
    TT_FOR_EACH_JSON (device, answer.devices) {
        is_unclear |= is_unclear_by_drift(tt_json_at(device, "saving"));
        TT_FOR_EACH_JSON (cost, tt_json_at(device, "costs"))
            is_unclear |= is_unclear_by_drift(cost);
    }
    tt_answer_free(&answer);
    json_decref(entries);
    return have_all_passed && is_unclear;
}

bool tt_find_missing_turns(const tt_farm *farm, const tt_job *job, tt_job *turns)
{
    if (job != first_of_kind(farm, job, TT_JOB_ASKED) || !needs_turns(farm, job))
        return false;
    double total_seconds = 0;
    TT_FOR_EACH (other, &farm->jobs)
        if (other->kind == TT_JOB_ASKED && tt_share_trace_and_device(job, other))
            total_seconds += farm->time_limit_seconds;
    /* As long as the cases had together, with room to spare before the device is given up. */
    *turns =
        (tt_job){job->trace, job->lab_device, .kind = TT_JOB_BY_TURNS,
                 .by_turns = {farm->transforms, farm->strategies, fmin(total_seconds, farm->lab.timeout_seconds / 2)}};
    return true;
}

void tt_add_times_by_turns(const tt_farm *farm, const tt_job *job, json_t *entry)
{
    static const char *const taken[] = {"frame_ms", "cpu_ms", "gpu_ms", "present"};
    const tt_job *turns = first_of_kind(farm, job, TT_JOB_BY_TURNS);
    TT_FOR_EACH_JSON (timed, tt_json_at(turns ? turns->result : NULL, "cases")) {
        if (!tt_json_same_at(timed, entry, "transform") || !tt_json_same_at(timed, entry, "asked_strategy"))
            continue;
        json_t *times = json_pack("{sO*}", "sensors", tt_json_at(turns->result, "sensors"));
        for (size_t i = 0; i < TT_COUNT(taken); i++)
            json_object_set(times, taken[i], tt_json_at(timed, taken[i]));
        json_object_set_new(entry, "by_turns", times);
    }
}
