#include <stdlib.h>

#include "tools/measure/case.h"
#include "tools/results/bisect_command.h"

#define BUSY_SHARE 0.9

static const char *const measure_names[TT_MEASURE_COUNT] = {"frame_ms", "cpu_ms", "gpu_ms", "compose_ms"};

static bool is_known(const tt_case *self, size_t measure)
{
    return measure < TT_GPU || tt_case_has_gpu_times(self);
}

static double mean_of(const tt_case *self, tt_measure measure)
{
    return tt_mean(self->runs[measure].items, self->runs[measure].count);
}

/* Of every `stride`th value from `first` on. */
static json_t *quantile_json(const tt_samples *values, size_t first, size_t stride, double share)
{
    tt_samples sorted = {0};
    for (size_t i = first; i < values->count && TT_APPEND(&sorted, values->items[i]); i += stride)
        continue;
    json_t *quantile = sorted.count ? tt_json_ms(tt_quantile(sorted.items, sorted.count, share)) : json_null();
    free(sorted.items);
    return quantile;
}

static json_t *frames_json(const tt_case *self)
{
    json_t *list = json_array();
    uint32_t first = self->range->frames.first, count = self->range->frames.last - first + 1;
    for (uint32_t frame = 0; frame < count; frame++) {
        json_t *entry = json_pack("{sI}", "frame", (json_int_t)first + frame);
        for (size_t m = 0; m <= TT_GPU; m++)
            json_object_set_new(entry, measure_names[m],
                                is_known(self, m) ? quantile_json(&self->frames[m], frame, count, 0.5) : json_null());
        json_array_append_new(list, entry);
    }
    return list;
}

static json_t *measure_json(const tt_samples *frames, const tt_samples *runs)
{
    json_t *measure = json_pack("{so so so}", "median", quantile_json(frames, 0, 1, 0.5), "p95",
                                quantile_json(frames, 0, 1, 0.95), "p99", quantile_json(frames, 0, 1, 0.99));
    json_object_update_new(measure, tt_mean_of_runs_json(runs));
    return measure;
}

static const char *limit_of(const tt_case *self)
{
    if (is_known(self, TT_GPU) && mean_of(self, TT_GPU) >= BUSY_SHARE * mean_of(self, TT_WALL))
        return "gpu";
    return mean_of(self, TT_CPU) >= BUSY_SHARE * mean_of(self, TT_WALL) ? "replayer" : "waiting";
}

/* A pass that only the prologue has took no time in the range. */
static json_t *passes_json(const tt_case *self)
{
    json_t *list = json_array();
    TT_FOR_EACH_JSON (pass, self->passes) {
        tt_samples runs = tt_samples_from_json(json_object_get(pass, "runs"));
        json_object_set_new(pass, "gpu_ms", tt_json_ms(tt_quantile(runs.items, runs.count, 0.5)));
        if (runs.count && runs.items[runs.count - 1] > 0 && is_known(self, TT_GPU))
            json_array_append(list, pass);
        free(runs.items);
    }
    return list;
}

static json_t *timeline_json(const tt_case *self)
{
    json_t *list = json_array();
    TT_FOR_EACH (pass, &self->timeline)
        tt_json_add(list, "[I O o o]", (json_int_t)pass->frame,
                    json_object_get(json_array_get(self->passes, pass->name), "name"), tt_json_ms(pass->start_ms),
                    tt_json_ms(pass->gpu_ms));
    return list;
}

static void add_measurements(json_t *result, const tt_case *self, tt_notes *notes)
{
    const char *limit = limit_of(self);
    bool cpu_is_limit = !strcmp(limit, "replayer");
    size_t moved_count;
    tt_json_add(result, "{sI so ss so so}", "runs", (json_int_t)self->runs[TT_WALL].count, "fps",
                tt_json_ms(1000 / mean_of(self, TT_WALL)), "limited_by", limit, "load_ms", tt_json_ms(self->load_ms),
                "compile_ms", tt_json_ms(self->compile_ms));
    tt_json_add(result, "{ss sb}", "pipeline_cache", tt_cache_state_name(self->cache_state), "translates_addresses",
                self->result.translates_addresses);
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++)
        json_object_set_new(result, measure_names[m],
                            is_known(self, m) ? measure_json(&self->frames[m], &self->runs[m]) : json_null());
    tt_json_add(result, "{so so so so so so sb so}", "added_waits", tt_added_waits_json(&self->added_waits, notes),
                "clocks", tt_run_clocks_json(self->clocks.items, self->clocks.count, cpu_is_limit, &moved_count),
                "frames", frames_json(self), "passes", passes_json(self), "passes_share",
                tt_json_ms(self->timed_pass_ms / self->timed_frame_ms), "timeline", timeline_json(self), "repeatable",
                !self->pictures_differ, "pictures", self->pictures ? json_incref(self->pictures) : json_array());
    tt_add_present_json(result, self->range->presenting, &self->result.presented, &self->present_meter, notes);
    tt_add_notes(notes, &self->result.notes);
    if (self->pictures_differ)
        tt_add_note(notes, "the first loop and the last drew different pictures");
    if (cpu_is_limit)
        tt_add_note(notes, "the replayer's thread, with the driver's work on it, was the limit, and not the GPU");
    if (moved_count)
        tt_add_note(notes, "the clocks moved in %zu of %zu runs; --lock-clocks may hold them still", moved_count,
                    self->clocks.count);
}

json_t *tt_case_json(const tt_case *self)
{
    tt_session *session = self->range->session;
    json_t *result = json_object();
    tt_add_turning_json(result, &session->summary, &self->turning, &self->report);
    json_object_set_new(result, "asked_strategy", json_string(tt_strategy_names[self->turning.strategy]));
    tt_add_notes(&session->notes, &self->report.notes);
    tt_json_add(result, "{so sb}", "yardstick", tt_yardstick_json(&self->range->yardstick), "software_gpu",
                session->gpu.properties->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU);
    json_object_set_new(result, "driver_settings", tt_driver_settings_json());
    add_measurements(result, self->twin ? self->twin : self, &session->notes);
    return result;
}
