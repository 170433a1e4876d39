#include "tools/measure/case.h"

#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

#include "format/util/clock.h"
#include "replay/fit/fit.h"
#include "replay/trim/trim.h"
#include "tools/results/pictures.h"

#define LONGEST_TIMELINE 20000
#define SAMPLE_INTERVAL_NS 10000000u

/* The trace's number for a frame of a loop. */
static uint32_t frame_in_trace(const tt_case *self, uint32_t frame)
{
    return frame + self->range->frames.first - self->range->lead_in - 1;
}

/* Pictures come from loops that wait wherever the program learnt of the GPU's progress, as `replay` does. */
static bool run_loop(tt_case *self, tt_timing timing, tt_error *error)
{
    self->options.timing = timing;
    self->options.defers_waits = !self->options.shots;
    tt_set_presenting(self->range->presenting,
                      self->options.shots || timing == TT_TIME_PASSES ? NULL : &self->present_plan, &self->options);
    if (self->options.surface)
        tt_forget_shown_times(self->range->presenting->display);
    tt_replay_again(self->replayer);
    return self->source->rewind(self->source, error) && tt_replay(self->replayer, self->source, error) &&
           tt_replay_settle(self->replayer, error);
}

static tt_source *read_range(const tt_bench_range *range, tt_error *error)
{
    return tt_source_over(range->calls.data, range->calls.size, error);
}

/* The report counts passes, and those of the lead-in are not the range's. */
static bool report_on_turning(tt_case *self, tt_rotation_report *with_lead_in, tt_error *error)
{
    const tt_bench_range *range = self->range;
    if (!range->lead_in || !with_lead_in->decisions.count) {
        self->report = *with_lead_in;
        *with_lead_in = (tt_rotation_report){0};
        return true;
    }
    tt_notes ignored = {0};
    tt_source *trimmed =
        tt_trim(read_range(range, error), (tt_frame_range){range->lead_in + 1, UINT32_MAX}, &ignored, error);
    tt_source_close(tt_turn(trimmed, &range->session->summary, &self->turning, &self->report, error));
    tt_notes_free(&ignored);
    return !error->status;
}

bool tt_case_prepare(tt_case *self, tt_error *error)
{
    tt_session *session = self->range->session;
    tt_rotation_report report = {0};
    self->turning.device = tt_turning_capabilities_of(&session->gpu);
    tt_source *turned = tt_turn(read_range(self->range, error), &session->summary, &self->turning, &report, error);
    if (tt_collect(tt_fit(turned, &session->gpu, &session->notes, error), &self->calls, error) && !self->calls_hash &&
        report_on_turning(self, &report, error))
        self->calls_hash = XXH3_64bits(self->calls.data, self->calls.size) | 1;
    tt_rotation_report_free(&report);
    return !error->status;
}

static void sample_sensors(void *context, uint32_t frame)
{
    tt_case *self = context;
    uint64_t now = tt_now_ns();
    if (frame > self->range->lead_in && (!self->last_sample_ns || now - self->last_sample_ns >= SAMPLE_INTERVAL_NS)) {
        tt_sample_clocks(&self->range->clock_files, &self->clocks.items[self->clocks.count - 1]);
        self->last_sample_ns = now;
    }
    if (frame > self->range->lead_in && self->options.surface)
        tt_meter_frame(&self->present_meter, self->range->presenting->display, frame);
}

bool tt_case_load(tt_case *self, tt_error *error)
{
    tt_session *session = self->range->session;
    self->options = tt_session_replay_options(session, self->range->watch);
    self->options.on_frame_submitted = sample_sensors;
    self->options.context = self;
    self->options.wait_plan = &self->wait_plan;
    self->options.loops = true;
    if ((!self->calls.size && !tt_case_prepare(self, error)) ||
        !(self->source = tt_source_over(self->calls.data, self->calls.size, error)) ||
        !tt_plan_waits(self->source, &self->wait_plan, error) ||
        (self->range->presenting->display && !tt_plan_presents(self->source, 0, &self->present_plan, error)) ||
        !(self->replayer = tt_replayer_new(&session->gpu, &self->options, &self->result, error)) ||
        !run_loop(self, TT_TIME_SUBMISSIONS, error))
        return false;
    if (!self->clocks.count) {
        self->load_ms = self->result.load_ms;
        self->compile_ms = self->result.compile_ms;
        self->cache_state = self->result.cache_state;
    }
    return true;
}

void tt_case_unload(tt_case *self)
{
    tt_replayer_free(self->replayer);
    tt_source_close(self->source);
    tt_wait_plan_free(&self->wait_plan);
    tt_map_free(&self->present_plan, free);
    tt_buffer_free(&self->calls);
    self->replayer = NULL;
    self->source = NULL;
}

static bool add_run(tt_case *self, tt_measure measure, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!TT_APPEND(&self->frames[measure], values[i]))
            return false;
    return TT_APPEND(&self->runs[measure], tt_mean(values, count));
}

/* One member of each frame of the range, from the last loop. */
static bool add_run_of(tt_case *self, tt_measure measure, double *values, size_t count)
{
    const tt_frame_time *frames = self->result.frames.items + self->range->lead_in;
    for (size_t i = 0; i < count; i++)
        values[i] = measure == TT_CPU ? frames[i].cpu_ms : measure == TT_GPU ? frames[i].gpu_ms : frames[i].apart_ms;
    return add_run(self, measure, values, count);
}

bool tt_case_measure(tt_case *self, tt_error *error)
{
    uint32_t lead_in = self->range->lead_in, count = self->source->frame_count - lead_in;
    double *values = tt_allocate(count, sizeof *values, error), first_gpu_ms = NAN;
    bool enough = values && TT_APPEND(&self->clocks, (tt_run_clocks){0});
    if (enough && tt_case_has_gpu_times(self) && run_loop(self, TT_TIME_SUBMISSIONS, error)) {
        first_gpu_ms = self->result.frames.items[0].gpu_ms;
        enough = add_run_of(self, TT_GPU, values, count) && add_run_of(self, TT_COMPOSE, values, count);
    }
    self->last_sample_ns = 0;
    if (enough && !error->status && run_loop(self, TT_TIME_FRAMES, error)) {
        tt_steady_frame_times(&self->result, lead_in, first_gpu_ms, values);
        for (uint32_t i = 0; i < count; i++)
            tt_add_waits_of(&self->added_waits, &self->result.frames.items[lead_in + i], values[i]);
        enough = add_run(self, TT_WALL, values, count) && add_run_of(self, TT_CPU, values, count);
        if (enough && self->options.surface)
            enough = tt_meter_run(&self->present_meter, self->range->presenting->display, lead_in + 1, count,
                                  count * self->runs[TT_WALL].items[self->runs[TT_WALL].count - 1]);
    }
    free(values);
    return (enough || tt_out_of_memory(error)) && !error->status;
}

bool tt_case_time_passes(tt_case *self, tt_error *error)
{
    const tt_replay_result *result = &self->result;
    uint32_t lead_in = self->range->lead_in, frame_count = self->source->frame_count - lead_in;
    self->options.first_pass_frame = lead_in + 1;
    double *sums =
        run_loop(self, TT_TIME_PASSES, error) ? tt_allocate(result->pass_names.count, sizeof *sums, error) : NULL;
    if (!sums)
        return false;
    self->timeline.count = 0;
    TT_FOR_EACH (pass, &result->passes) {
        tt_pass_time in_trace = *pass;
        in_trace.frame = frame_in_trace(self, pass->frame);
        sums[pass->name] += pass->gpu_ms * pass->count / frame_count;
        self->timed_pass_ms += pass->gpu_ms * pass->count;
        if (self->timeline.count < LONGEST_TIMELINE && !TT_APPEND(&self->timeline, in_trace))
            tt_out_of_memory(error);
    }
    for (size_t i = lead_in; i < result->frames.count; i++)
        self->timed_frame_ms += result->frames.items[i].gpu_ms;
    self->passes = self->passes ? self->passes : json_array();
    for (size_t i = 0; i < result->pass_names.count; i++) {
        if (i == json_array_size(self->passes))
            tt_json_add(self->passes, "{so s[]}", "name", tt_json_text(result->pass_names.items[i]), "runs");
        json_array_append_new(json_object_get(json_array_get(self->passes, i), "runs"), tt_json_ms(sums[i]));
    }
    free(sums);
    return !error->status;
}

static bool on_shot(void *context, const tt_shot *shot, tt_error *error)
{
    tt_case *self = context;
    tt_picture picture;
    if (tt_picture_from_texels(&picture, &shot->drawn, error) &&
        tt_turn_picture(&picture, tt_invert(tt_transform_from_vulkan(shot->drawn.transform)), error))
        json_array_append_new(self->pictures,
                              tt_picture_json(&picture, frame_in_trace(self, shot->frame), shot->window + 1, error));
    free(picture.pixels);
    return !error->status;
}

bool tt_case_take_pictures(tt_case *self, const tt_frame_list *frames, tt_error *error)
{
    uint32_t first = self->range->frames.first, before_loop = frame_in_trace(self, 0);
    tt_frame_list in_loop = {0};
    TT_FOR_EACH (range, frames)
        if (range->last >= first && !TT_APPEND(&in_loop, (tt_frame_range){TT_MAX(range->first, first) - before_loop,
                                                                          range->last - before_loop}))
            tt_out_of_memory(error);
    json_t *earlier = self->pictures;
    self->pictures = json_array();
    self->options.shots = &in_loop;
    self->options.on_shot = on_shot;
    bool ran = !error->status && run_loop(self, TT_TIME_SUBMISSIONS, error);
    self->options.shots = NULL;
    self->pictures_differ |= earlier && !json_equal(earlier, self->pictures);
    json_decref(earlier);
    free(in_loop.items);
    return ran;
}

void tt_case_free(tt_case *self)
{
    tt_case_unload(self);
    tt_rotation_report_free(&self->report);
    tt_replay_result_free(&self->result);
    for (size_t m = 0; m < TT_MEASURE_COUNT; m++) {
        free(self->runs[m].items);
        free(self->frames[m].items);
    }
    tt_present_meter_free(&self->present_meter);
    free(self->clocks.items);
    free(self->timeline.items);
    json_decref(self->passes);
    json_decref(self->pictures);
}
