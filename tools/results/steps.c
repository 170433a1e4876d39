#include "tools/results/steps.h"

#include <math.h>
#include <stdlib.h>

#include "tools/os/memory.h"
#include "tools/results/bisect_command.h"
#include "tools/results/entries.h"

#define FEWEST_NIGHTS_FOR_SCATTER 6
#define SCATTER_FACTOR 3 /* times the median change from night to night: two deviations of normal noise */

/* The nights that have a time. */
typedef struct {
    json_t *jobs;
    tt_comparison_options options;
    size_t level; /* the first night since the last step */
} series;

static double time_of(const series *self, size_t night)
{
    return tt_json_number_at(json_object_get(json_array_get(self->jobs, night), self->options.metric), "mean");
}

/* The median of the logarithm of each time from `first` up to `end`, or else of the size of each change in it. */
static double median_of(const series *self, size_t first, size_t end, bool of_changes)
{
    tt_samples values = {0};
    for (size_t i = first + of_changes; i < end; i++)
        if (!TT_APPEND(&values,
                       of_changes ? fabs(log(time_of(self, i) / time_of(self, i - 1))) : log(time_of(self, i))))
            tt_mark_allocation_failed();
    double median = tt_quantile(values.items, values.count, 0.5);
    free(values.items);
    return median;
}

/* NULL unless the verdict is that one. */
static json_t *change_if(const series *self, size_t before, size_t after, tt_time_verdict verdict)
{
    json_t *change =
        tt_compare_times(json_array_get(self->jobs, before), json_array_get(self->jobs, after), &self->options);
    if (tt_has_verdict(change, verdict))
        return change;
    json_decref(change);
    return NULL;
}

/* Against the usual time since the last step. TT_SAME stands for all that is within the threshold. */
static tt_time_verdict direction_of(const series *self, size_t night, double usual)
{
    double percent = 100 * expm1(log(time_of(self, night)) - usual);
    return fabs(percent) <= self->options.threshold ? TT_SAME : percent > 0 ? TT_SLOWER : TT_FASTER;
}

static void add_step(json_t *steps, json_t *step, const json_t *before, const json_t *after, bool is_confirmed,
                     const tt_comparison_options *options)
{
    json_object_del(step, "frames");
    tt_json_add(step, "{sO sO sO sO* sO sO sb sO sO}", "device", tt_json_at(after, "row"), "trace",
                tt_json_at(after, "trace_name"), "transform", tt_json_at(after, "transform"), "asked_strategy",
                tt_json_at(after, "asked_strategy"), "from", tt_json_at(before, "source"), "to",
                tt_json_at(after, "source"), "confirmed", is_confirmed, "entry", tt_json_at(after, "number"), "partner",
                tt_json_at(before, "number"));
    tt_add_bisect_command(step, before, after, options);
    json_array_append_new(steps, step);
}

/* It looks back ever further, since the night before may have been noisy, or the change may have crept in. */
static json_t *step_at(const series *self, size_t night, size_t *from)
{
    double usual = median_of(self, self->level, night, false);
    tt_time_verdict direction = direction_of(self, night, usual);
    bool is_last = night + 1 == json_array_size(self->jobs);
    if (direction == TT_SAME || (!is_last && direction_of(self, night + 1, usual) != direction))
        return NULL;
    for (size_t back = 1;; back *= 2) {
        *from = night - TT_MIN(back, night - self->level);
        json_t *change = change_if(self, *from, night, direction);
        if (change || *from == self->level)
            return change;
    }
}

static bool has_step_at(const json_t *steps, size_t first, const json_t *job)
{
    for (size_t i = first; i < json_array_size(steps); i++)
        if (json_equal(tt_json_at(json_array_get(steps, i), "entry"), tt_json_at(job, "number")))
            return true;
    return false;
}

/* The steps from `first_step` on are of the same figure. */
static void find_time_steps(const json_t *jobs, tt_comparison_options options, json_t *steps, size_t first_step)
{
    series self = {json_array(), options, 0};
    TT_FOR_EACH_JSON (job, jobs)
        if (tt_entry_has_valid_times(job) && tt_json_number_at(json_object_get(job, options.metric), "mean") > 0)
            json_array_append(self.jobs, job);
    size_t count = json_array_size(self.jobs), from;
    if (count >= FEWEST_NIGHTS_FOR_SCATTER)
        self.options.drift = fmax(options.drift, 100 * SCATTER_FACTOR * median_of(&self, 0, count, true));
    for (size_t night = 1; night < count; night++) {
        const json_t *job = json_array_get(self.jobs, night), *previous = json_array_get(self.jobs, night - 1);
        /* Other frames of the same trace were asked for. */
        if (tt_json_same_at(job, previous, "trace.hash") && !tt_json_same_at(job, previous, "range"))
            self.level = night;
        json_t *step = self.level < night ? step_at(&self, night, &from) : NULL;
        self.level = step ? night : self.level;
        if (step && !has_step_at(steps, first_step, job))
            add_step(steps, step, json_array_get(self.jobs, from), job, night + 1 < count, &options);
        else
            json_decref(step);
    }
    json_decref(self.jobs);
}

/* What `bisect --metric` finds the cause of the job's failure by, or NULL. */
static const char *fault_of(const json_t *job)
{
    if (strcmp(tt_json_text_at(job, "status"), "failed") != 0)
        return NULL;
    return tt_entry_has_wrong_picture(job)                                ? "picture"
           : !strncmp(tt_json_text_at(job, "message"), "the driver ", 11) ? "crash"
                                                                          : NULL;
}

static void find_faults(const json_t *jobs, const tt_comparison_options *options, json_t *steps)
{
    const json_t *last_good = NULL;
    TT_FOR_EACH_JSON (job, jobs) {
        const char *fault = fault_of(job);
        if (fault && last_good)
            add_step(
                steps,
                json_pack("{ss ss sO*}", "metric", fault, "verdict", "failed", "message", tt_json_at(job, "message")),
                last_good, job, true, options);
        last_good = fault ? NULL : tt_entry_has_valid_times(job) ? job : last_good;
    }
}

void tt_find_steps(const json_t *jobs, const tt_comparison_options *options, json_t *steps)
{
    size_t first_step = json_array_size(steps);
    find_time_steps(jobs, *options, steps, first_step);
    /* Under vsync, or where the CPU is the limit, the frame's time hides a change in the GPU's. */
    tt_comparison_options on_gpu = *options;
    on_gpu.metric = "gpu_ms";
    if (!strcmp(options->metric, "frame_ms"))
        find_time_steps(jobs, on_gpu, steps, first_step);
    find_faults(jobs, options, steps);
}
