#include "tools/measure/case.h"

#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "replay/fit/fit.h"
#include "tools/results/pictures.h"
#include "tools/session/turning.h"

#define LONGEST_TIMELINE 20000
#define BUSY_SHARE 0.9

static const char *const measure_names[TT_MEASURE_COUNT] = {"frame_ms", "cpu_ms", "gpu_ms", "compose_ms"};

/* The last frame ends when the GPU has done all. */
static bool run_loop(tt_case *self, tt_error *error)
{
    tt_replay_again(self->replayer);
    if (!self->source->rewind(self->source, error) || !tt_replay(self->replayer, self->source, error))
        return false;
    uint64_t start = tt_now_ns();
    if (!tt_replay_settle(self->replayer, error))
        return false;
    self->result.frames.items[self->result.frames.count - 1].wall_ms += tt_ms(tt_now_ns() - start);
    return true;
}

bool tt_case_prepare(tt_case *self, tt_session *session, const tt_buffer *range, tt_watch *watch, tt_error *error)
{
    self->turning.device = tt_turning_capabilities_of(&session->gpu);
    tt_source *source = tt_turn(tt_source_over(range->data, range->size, error), &session->summary, &self->turning,
                                &self->report, error);
    self->options = (tt_replay_options){.context = self,
                                        .keeps_pipelines = true,
                                        .swaps_qcom_stypes = session->swaps_qcom_stypes,
                                        .apart_label = TT_COMPOSE_LABEL,
                                        .breadcrumb = &watch->where};
    self->passes = json_array();
    self->timeline = json_array();
    self->pictures = json_array();
    self->is_repeatable = true;
    if (!tt_collect(tt_fit(source, &session->gpu, &session->notes, error), &self->calls, error) ||
        !(self->source = tt_source_over(self->calls.data, self->calls.size, error)) ||
        !(self->replayer = tt_replayer_new(&session->gpu, &self->options, &self->result, error)) ||
        !run_loop(self, error))
        return false;
    self->frame_count = self->source->frame_count;
    self->load_ms = self->result.load_ms;
    self->compile_ms = self->result.compile_ms;
    return true;
}

bool tt_case_measure(tt_case *self, tt_error *error)
{
    if (!run_loop(self, error))
        return false;
    bool enough = true;
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++) {
        tt_samples *frames = &self->frames[m];
        TT_FOR_EACH (time, &self->result.frames)
            enough =
                enough && TT_APPEND(frames, (double[]){time->wall_ms, time->cpu_ms, time->gpu_ms, time->apart_ms}[m]);
        enough = enough && TT_APPEND(&self->runs[m],
                                     tt_mean(frames->items + frames->count - self->frame_count, self->frame_count));
    }
    return enough || tt_out_of_memory(error);
}

bool tt_case_time_passes(tt_case *self, tt_error *error)
{
    self->options.times_passes = true;
    bool ran = run_loop(self, error);
    self->options.times_passes = false;
    const tt_replay_result *result = &self->result;
    double *sums = ran ? tt_allocate(result->pass_names.count, sizeof *sums, error) : NULL;
    if (!sums)
        return false;
    json_array_clear(self->timeline);
    TT_FOR_EACH (pass, &result->passes) {
        sums[pass->name] += pass->gpu_ms / self->frame_count;
        self->timed_pass_ms += pass->gpu_ms;
        if (json_array_size(self->timeline) < LONGEST_TIMELINE)
            json_array_append_new(self->timeline,
                                  json_pack("[I o o o]", (json_int_t)pass->frame + self->first_frame - 1,
                                            tt_json_text(result->pass_names.items[pass->name]),
                                            tt_json_ms(pass->start_ms), tt_json_ms(pass->gpu_ms)));
    }
    TT_FOR_EACH (frame, &result->frames)
        self->timed_frame_ms += frame->gpu_ms;
    for (size_t i = 0; i < result->pass_names.count; i++) {
        if (i == json_array_size(self->passes))
            json_array_append_new(self->passes,
                                  json_pack("{so s[]}", "name", tt_json_text(result->pass_names.items[i]), "runs"));
        json_array_append_new(json_object_get(json_array_get(self->passes, i), "runs"), tt_json_ms(sums[i]));
    }
    free(sums);
    return true;
}

static bool on_shot(void *context, const tt_shot *shot, tt_error *error)
{
    tt_case *self = context;
    tt_picture picture;
    if (tt_picture_from_texels(&picture, &shot->drawn, error) &&
        tt_turn_picture(&picture, tt_invert(tt_transform_from_vulkan(shot->drawn.transform)), error))
        json_array_append_new(self->pictures,
                              tt_picture_json(&picture, shot->frame + self->first_frame - 1, shot->window + 1, error));
    free(picture.pixels);
    return !error->status;
}

bool tt_case_take_pictures(tt_case *self, const tt_frame_list *frames, tt_error *error)
{
    tt_frame_list shifted = {0};
    TT_FOR_EACH (range, frames)
        if (range->last >= self->first_frame &&
            !TT_APPEND(&shifted, (tt_frame_range){TT_MAX(range->first, self->first_frame) - self->first_frame + 1,
                                                  range->last - self->first_frame + 1}))
            tt_out_of_memory(error);
    json_t *earlier = self->pictures;
    self->pictures = json_array();
    self->options.shots = &shifted;
    self->options.on_shot = on_shot;
    bool ran = !error->status && run_loop(self, error);
    self->options.shots = NULL;
    self->is_repeatable &= !json_array_size(earlier) || json_equal(earlier, self->pictures);
    json_decref(earlier);
    free(shifted.items);
    return ran;
}

static json_t *frames_json(const tt_case *self)
{
    json_t *list = json_array();
    size_t run_count = self->runs[TT_WALL].count;
    double *column = calloc(run_count + 1, sizeof *column);
    for (uint32_t frame = 0; column && frame < self->frame_count; frame++) {
        json_t *entry = json_pack("{sI}", "frame", (json_int_t)self->first_frame + frame);
        for (size_t m = 0; m <= TT_GPU; m++) {
            for (size_t run = 0; run < run_count; run++)
                column[run] = self->frames[m].items[run * self->frame_count + frame];
            json_object_set_new(entry, measure_names[m],
                                m == TT_GPU && !self->result.has_gpu_times
                                    ? json_null()
                                    : tt_json_ms(tt_quantile(column, run_count, 0.5)));
        }
        json_array_append_new(list, entry);
    }
    free(column);
    return list;
}

static json_t *measure_json(tt_samples *frames, const tt_samples *runs)
{
    double mean = tt_mean(runs->items, runs->count), margin = tt_margin(runs);
    return json_pack("{so so so so so so so}", "median", tt_json_ms(tt_quantile(frames->items, frames->count, 0.5)),
                     "p95", tt_json_ms(tt_quantile(frames->items, frames->count, 0.95)), "p99",
                     tt_json_ms(tt_quantile(frames->items, frames->count, 0.99)), "mean", tt_json_ms(mean), "low",
                     tt_json_ms(mean - margin), "high", tt_json_ms(mean + margin), "runs", tt_samples_json(runs));
}

static const char *limit_of(const tt_case *self)
{
    double means[TT_MEASURE_COUNT];
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++)
        means[m] = tt_mean(self->runs[m].items, self->runs[m].count);
    if (self->result.has_gpu_times && means[TT_GPU] >= BUSY_SHARE * means[TT_WALL])
        return "gpu";
    return means[TT_CPU] >= BUSY_SHARE * means[TT_WALL] ? "replayer" : "waiting";
}

/* A pass that only the prologue has took no time in the range. */
static json_t *passes_json(const tt_case *self)
{
    json_t *list = json_array();
    for (size_t i = 0; i < json_array_size(self->passes); i++) {
        json_t *pass = json_array_get(self->passes, i);
        tt_samples runs = tt_samples_from_json(json_object_get(pass, "runs"));
        json_object_set_new(pass, "gpu_ms", tt_json_ms(tt_quantile(runs.items, runs.count, 0.5)));
        if (runs.count && runs.items[runs.count - 1] > 0)
            json_array_append(list, pass);
        free(runs.items);
    }
    return list;
}

json_t *tt_case_json(tt_case *self, const tt_session *session)
{
    json_t *result = json_object();
    tt_add_turning_json(result, &session->summary, &self->turning, &self->report);
    /* First, since the percentiles sort the frames. */
    json_t *frames = frames_json(self);
    const tt_samples *walls = &self->runs[TT_WALL];
    json_object_update_new(
        result,
        json_pack("{ss sI so ss so so}", "asked_strategy", tt_strategy_names[self->turning.strategy], "runs",
                  (json_int_t)walls->count, "fps", tt_json_ms(1000 / tt_mean(walls->items, walls->count)), "limited_by",
                  limit_of(self), "load_ms", tt_json_ms(self->load_ms), "compile_ms", tt_json_ms(self->compile_ms)));
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++)
        json_object_set_new(
            result, measure_names[m],
            m >= TT_GPU && !self->result.has_gpu_times ? json_null() : measure_json(&self->frames[m], &self->runs[m]));
    json_object_update_new(result,
                           json_pack("{so so so sO sb sO}", "frames", frames, "passes", passes_json(self),
                                     "passes_share", tt_json_ms(self->timed_pass_ms / self->timed_frame_ms), "timeline",
                                     self->timeline, "repeatable", self->is_repeatable, "pictures", self->pictures));
    return result;
}

void tt_case_free(tt_case *self)
{
    tt_replayer_free(self->replayer);
    tt_source_close(self->source);
    tt_buffer_free(&self->calls);
    tt_rotation_report_free(&self->report);
    tt_replay_result_free(&self->result);
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++) {
        free(self->runs[m].items);
        free(self->frames[m].items);
    }
    json_decref(self->passes);
    json_decref(self->timeline);
    json_decref(self->pictures);
}
