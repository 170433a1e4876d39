#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "tools/app/launcher.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/json/template.h"
#include "tools/measure/frame_times.h"
#include "tools/measure/presents.h"
#include "tools/os/output.h"
#include "tools/pictures/window.h"
#include "tools/results/pictures.h"
#include "tools/session/session.h"

typedef struct {
    tt_rotate_options turning;
    tt_frame_list screenshots;
    const char *folder, *json;
    uint32_t last_frame;
    json_t *pictures;
    bool embeds, upright, shows_window, checks, prints_plan;
    double hold_seconds;
    tt_presenting presenting;

    tt_window *window;
    bool window_closed;
    tt_rotation_report report;
    tt_replay_result result;
    tt_present_plan present_plan;
    tt_present_meter present_meter;
    json_t *shot_list, *check_list;
    size_t failed_checks;
} replay_job;

static tt_path picture_path(const replay_job *job, const tt_shot *shot, const char *suffix)
{
    return shot->window
               ? tt_format_path("%s/frame-%u-window-%u%s.png", job->folder, shot->frame, shot->window + 1, suffix)
               : tt_format_path("%s/frame-%u%s.png", job->folder, shot->frame, suffix);
}

static bool check_picture(replay_job *job, const tt_shot *shot, const tt_picture *drawn, tt_transform drawn_as,
                          tt_error *error)
{
    tt_picture expected;
    tt_transform turn = tt_compose(tt_invert(tt_transform_from_vulkan(shot->reference->transform)), drawn_as);
    bool same_turn = shot->drawn.transform == shot->reference->transform || job->report.used[TT_STRATEGY_COMPOSE];
    bool same_draws = same_turn && !job->report.used[TT_STRATEGY_SHADER] && !job->report.used[TT_STRATEGY_NATIVE];
    tt_picture_verdict verdict;
    if (tt_picture_from_texels(&expected, shot->reference, error) && tt_turn_picture(&expected, turn, error) &&
        tt_judge_pictures(&verdict, &expected, drawn, tt_usual_tolerance(shot->same_gpu, same_draws), error)) {
        job->failed_checks += !verdict.matches;
        if (!verdict.matches)
            tt_tell("frame %u differs from what the program showed: %s", shot->frame, verdict.finding);
        json_array_append_new(job->check_list, tt_verdict_json(&verdict, shot->frame, shot->window + 1));
    }
    free(expected.pixels);
    return !error->status;
}

static bool on_shot(void *context, const tt_shot *shot, tt_error *error)
{
    replay_job *job = context;
    tt_transform transform = tt_transform_from_vulkan(shot->drawn.transform);
    tt_picture picture;
    if (tt_picture_from_texels(&picture, &shot->drawn, error) &&
        tt_turn_picture(&picture, job->upright ? tt_invert(transform) : TT_IDENTITY, error)) {
        tt_path path = picture_path(job, shot, "");
        if (shot->reference)
            check_picture(job, shot, &picture, job->upright ? TT_IDENTITY : transform, error);
        if (tt_frame_list_has(&job->screenshots, shot->frame) && job->embeds)
            json_array_append_new(job->pictures, tt_picture_json(&picture, shot->frame, shot->window + 1, error));
        else if (tt_frame_list_has(&job->screenshots, shot->frame) && tt_write_png(&picture, path.text, error))
            tt_json_add(job->shot_list, "{sI sI so}", "frame", (json_int_t)shot->frame, "window",
                        (json_int_t)shot->window + 1, "path", tt_json_text(path.text));
        if (job->window && !shot->window)
            tt_window_show(job->window, &picture, &job->window_closed, error);
    }
    free(picture.pixels);
    return !error->status && (!job->window_closed || tt_fail(error, TT_NOT_ENOUGH_DATA, "the window was closed"));
}

static bool check_screenshots(const replay_job *job, const tt_trace *trace, tt_error *error)
{
    TT_FOR_EACH (range, &job->screenshots) {
        if (range->last != UINT32_MAX && range->last > tt_trace_frames(trace))
            return tt_fail(error, TT_BAD_USAGE, "there is no frame %u: %s has %u", range->last, trace->file.path,
                           tt_trace_frames(trace));
    }
    return true;
}

/* The first frame is left out, since it includes all the loading. */
static size_t first_played_frame(const tt_replay_result *result)
{
    return result->frames.count > 1;
}

static void end_presenting(replay_job *job, tt_error *error)
{
    const tt_replay_result *result = &job->result;
    size_t first = first_played_frame(result);
    double ms = 0;
    for (size_t i = first; i < result->frames.count; i++)
        ms += result->frames.items[i].wall_ms;
    tt_require_memory(error, tt_meter_run(&job->present_meter, job->presenting.display, (uint32_t)first + 1,
                                          result->frames.count - first, ms));
    if (job->hold_seconds > 0 && !job->presenting.display->surface.is_closed) {
        tt_tell("holding frame %zu for %g s", result->frames.count, job->hold_seconds);
        tt_sleep_ns((uint64_t)(job->hold_seconds * 1e9));
    }
}

static void run_calls(replay_job *job, tt_session *session, tt_source *source, tt_watch *watch, tt_error *error)
{
    tt_frame_list all = {&(tt_frame_range){1, UINT32_MAX}, 1, 1};
    tt_replay_options options = tt_session_replay_options(session, watch);
    options.shots = job->window ? &all : &job->screenshots;
    options.shoots_references = job->checks;
    /* What follows the last present would take the swapchain away. */
    options.last_frame = job->last_frame || job->hold_seconds <= 0 ? job->last_frame : source->frame_count;
    tt_set_presenting(&job->presenting, &job->present_plan, &options);
    options.on_shot = on_shot;
    options.context = job;
    snprintf(watch->activity, sizeof watch->activity, "replaying");
    watch->frame_count = source->frame_count;
    tt_replayer *replayer = tt_replayer_new(&session->gpu, &options, &job->result, error);
    if (replayer && !tt_replay(replayer, source, error) &&
        (job->window_closed || (options.surface && options.surface->is_closed)))
        *error = (tt_error){0};
    if (replayer && !error->status)
        tt_replay_settle(replayer, error);
    watch->activity[0] = '\0';
    if (options.surface && !error->status)
        end_presenting(job, error);
    tt_end_replayer(session, replayer, error);
}

static json_t *frames_json(const tt_replay_result *result)
{
    json_t *frames = json_array();
    TT_FOR_EACH (frame, &result->frames)
        tt_json_add(frames, "{sI so so so so}", "frame", (json_int_t)(frame - result->frames.items + 1), "cpu_ms",
                    tt_json_ms(frame->cpu_ms), "gpu_ms",
                    result->has_gpu_times ? tt_json_ms(frame->gpu_ms) : json_null(), "compose_ms",
                    result->has_gpu_times ? tt_json_ms(frame->apart_ms) : json_null(), "wall_ms",
                    tt_json_ms(frame->wall_ms));
    return frames;
}

static json_t *added_waits_json(const tt_replay_result *result)
{
    tt_added_waits waits = {0};
    for (size_t i = first_played_frame(result); i < result->frames.count; i++)
        tt_add_waits_of(&waits, &result->frames.items[i], result->frames.items[i].wall_ms);
    return tt_added_waits_json(&waits, NULL);
}

static void print_times(FILE *out, const replay_job *job, const tt_session *session, const json_t *added_waits)
{
    const tt_replay_result *result = &job->result;
    double count = (double)(result->frames.count - first_played_frame(result)), waited = 0;
    tt_frame_time sum = {0};
    for (size_t i = first_played_frame(result); i < result->frames.count; i++) {
        sum.wall_ms += result->frames.items[i].wall_ms;
        sum.cpu_ms += result->frames.items[i].cpu_ms;
        sum.gpu_ms += result->frames.items[i].gpu_ms;
        sum.apart_ms += result->frames.items[i].apart_ms;
    }
    TT_FOR_EACH_JSON (wait, added_waits)
        waited += tt_json_number_at(wait, "share");
    tt_path name = tt_format_path("%s", session->gpu.properties->deviceName);
    fprintf(out, "%zu frame%s on %s, transform %s", result->frames.count, result->frames.count == 1 ? "" : "s",
            tt_make_printable(name.text), tt_transform_name(tt_resulting_transform(&session->summary, &job->turning)));
    if (job->report.decisions.count)
        fprintf(out, " by %s, %" PRIu64 " extra passes",
                tt_strategy_names[tt_strategy_used(&job->turning, &job->report)], job->report.extra_passes);
    if (count > 0)
        fprintf(out, "\n%.1f frames/s; mean CPU %.3f ms", 1000 * count / sum.wall_ms, sum.cpu_ms / count);
    if (count > 0 && result->has_gpu_times && !isnan(sum.gpu_ms))
        fprintf(out, ", GPU %.3f ms", sum.gpu_ms / count);
    if (sum.apart_ms > 0)
        fprintf(out, ", of which composing %.3f ms", sum.apart_ms / count);
    if (waited >= 0.01)
        fprintf(out, "\n%.0f%% of that time is waiting at polls and acquires, which `bench` does without",
                100 * waited);
    fputc('\n', out);
    if (json_array_size(job->shot_list))
        fprintf(out, "%zu screenshot%s in %s\n", json_array_size(job->shot_list),
                json_array_size(job->shot_list) == 1 ? "" : "s", job->folder);
    if (job->checks)
        fprintf(out, "%zu of %zu reference pictures match\n", json_array_size(job->check_list) - job->failed_checks,
                json_array_size(job->check_list));
}

static void print_presented(FILE *out, const json_t *present)
{
    if (!present)
        return;
    tt_print_json(out, present,
                  "Shown on {window_system} by {present_mode}%s; the surface asks for {surface_transform}%s",
                  json_is_true(tt_json_at(present, "copied")) ? ", with a copy" : "",
                  json_is_true(tt_json_at(present, "compositor_turns")) ? ", so the compositor turns each frame" : "");
    if (json_is_number(tt_json_at(present, "missed_percent")))
        tt_print_json(out, present,
                      "\n{missed_percent:.1f}%% of the refreshes at {refresh_hz:.1f} Hz had no new frame");
    fputc('\n', out);
}

static void give_results(replay_job *job, tt_session *session, tt_error *error)
{
    tt_add_notes(&session->notes, &job->report.notes);
    tt_add_notes(&session->notes, &job->result.notes);
    json_t *presented = json_object();
    tt_add_present_json(presented, &job->presenting, &job->result.presented, &job->present_meter, &session->notes);
    tt_tell_notes(&session->notes);
    if (job->prints_plan)
        tt_print_plan(tt_text_stream(job->json), &job->report);
    json_t *added_waits = added_waits_json(&job->result);
    print_times(tt_text_stream(job->json), job, session, added_waits);
    print_presented(tt_text_stream(job->json), json_object_get(presented, "present"));
    if (job->json) {
        json_t *result = tt_session_json(session, "replay");
        tt_add_turning_json(result, &session->summary, &job->turning, &job->report);
        tt_json_add(result, "{so so sI sO sO so}", "notes", tt_json_notes(&session->notes), "compile_ms",
                    tt_json_ms(job->result.compile_ms), "validation_errors", (json_int_t)session->validation_errors,
                    "screenshots", job->shot_list, "checks", job->check_list, "frames", frames_json(&job->result));
        tt_json_add(result, "{ss sb}", "pipeline_cache", tt_cache_state_name(job->result.cache_state),
                    "translates_addresses", job->result.translates_addresses);
        json_object_set(result, "pictures", job->pictures);
        json_object_set(result, "added_waits", added_waits);
        json_object_update(result, presented);
        tt_give_json(result, job->json, error);
    }
    json_decref(presented);
    json_decref(added_waits);
    if (session->validation_errors)
        tt_fail(error, TT_CHECK_FAILED, "the validation layer reported %" PRIu64 " errors", session->validation_errors);
    if (job->checks && !json_array_size(job->check_list) && job->last_frame)
        tt_fail(error, TT_NOT_ENOUGH_DATA, "%s has no reference pictures up to frame %u, where --stop-after stops",
                session->summary.trace.file.path, job->last_frame);
    else if (job->checks && !json_array_size(job->check_list))
        tt_fail(error, TT_NOT_ENOUGH_DATA,
                "%s has no reference pictures to check: record it with `capture --reference`",
                session->summary.trace.file.path);
}

static int replay(void *context, tt_session *session, tt_watch *watch, tt_error *error)
{
    replay_job *job = context;
    job->shot_list = json_array();
    job->check_list = json_array();
    job->pictures = json_array();
    job->turning.last_frame = job->last_frame;
    snprintf(watch->activity, sizeof watch->activity, "planning");
    bool ready = check_screenshots(job, &session->summary.trace, error) &&
                 (!job->shows_window || (job->window = tt_window_open(session->summary.trace.file.path, error))) &&
                 tt_start_presenting(&job->presenting, session, 1, error);
    if (ready)
        tt_resolve_turning(&job->presenting, &job->turning);
    tt_source *source = ready ? tt_session_source(session, &job->turning, &job->report, error) : NULL;
    if (source && job->presenting.display)
        tt_plan_presents(source, job->last_frame, &job->present_plan, error);
    if (source && !error->status && (source = tt_read_ahead(source, error)))
        run_calls(job, session, source, watch, error);
    tt_source_close(source);
    tt_window_close(job->window);
    if (!error->status)
        give_results(job, session, error);
    tt_stop_presenting(&job->presenting, error);
    tt_map_free(&job->present_plan, free);
    tt_present_meter_free(&job->present_meter);
    json_decref(job->shot_list);
    json_decref(job->check_list);
    json_decref(job->pictures);
    tt_rotation_report_free(&job->report);
    tt_replay_result_free(&job->result);
    return job->failed_checks ? TT_CHECK_FAILED : TT_OK;
}

static bool parse_turning(replay_job *job, const char *transform, const char *strategy, tt_error *error)
{
    const tt_present_options *present = &job->presenting.options;
    if (present->presents && job->shows_window)
        return tt_fail(error, TT_BAD_USAGE, "give either --window or --present, and not both");
    if (!present->presents && job->hold_seconds > 0)
        return tt_fail(error, TT_BAD_USAGE, "--hold needs --present");
    bool is_of_surface = transform && !strcmp(transform, TT_SURFACE_TRANSFORM);
    return tt_check_present_options(present, is_of_surface, error) &&
           tt_parse_turning(is_of_surface ? NULL : transform, strategy, &job->turning, error);
}

static int run(replay_job *job, const char *trace, tt_session_options *session, tt_error *error)
{
    if (tt_presents_by_app(&job->presenting.options))
        return tt_run_in_app(trace, &job->presenting.options, session, NULL, job->json, error);
    return tt_choose_window_system(&job->presenting, session, error)
               ? tt_run_session(trace, session, replay, job, error)
               : TT_OK;
}

int tt_replay_main(char **arguments, tt_error *error)
{
    replay_job job = {.folder = "."};
    tt_session_options session = {0};
    const char *transform = NULL, *strategy = NULL;
    const tt_option options[] = {
        TT_TRANSFORM_OPTION(&transform),
        TT_STRATEGY_OPTION(&strategy),
        {"--screenshots", "LIST", "Save these frames, as in 1,50,100-110 or all", .frame_list = &job.screenshots},
        {"--screenshot-dir", "DIR", "Where frame-N.png goes (default .)", .value = &job.folder},
        {"--upright", NULL, "Turn screenshots and the window back upright", .flag = &job.upright},
        {"--embed", NULL, "Put the screenshots into the JSON, instead of into files", .flag = &job.embeds},
        {"--stop-after", "FRAME", "Replay no further", .count = &job.last_frame, .least = 1},
        {"--check", NULL, "Compare with the pictures of `capture --reference`", .flag = &job.checks},
        {"--window", NULL, "Show the frames in a window", .flag = &job.shows_window},
        TT_PRESENT_OPTIONS(&job.presenting.options),
        {"--hold", "SECONDS", "With --present, leave the last frame on the screen this long",
         .number = &job.hold_seconds, .most = 1e6},
        {"--validate", NULL, "Run under the Khronos validation layer", .flag = &session.validate},
        TT_PLAN_OPTION(&job.prints_plan),
        TT_JSON_OPTION(&job.json),
        TT_SESSION_OPTIONS(&session),
        {0},
    };
    const tt_usage usage = {
        .command = "replay",
        .synopsis = "FILE [OPTION...]",
        .description =
            "Replays a trace, and times each frame. It needs no display, and without --transform it keeps the trace's\n"
            "own. With --present it takes the one that the surface asks for.",
        .options = options,
        .operands = {1, 1}};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) && parse_turning(&job, transform, strategy, error) &&
        (!job.screenshots.count || tt_make_folder(job.folder, error)) && tt_check_writable(job.json, error))
        status = run(&job, arguments[0], &session, error);
    free(job.screenshots.items);
    return status;
}
