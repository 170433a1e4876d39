#include "tools/frames/thumbnails.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "replay/fit/fit.h"
#include "replay/trim/trim.h"

typedef struct {
    tt_thumbnails *thumbnails;
    tt_frame_list frames; /* one for each of those */
    bool is_skimmed;      /* the replay has only these frames */
} thumbnail_job;

/* Where the frame lies on the plots' axis. */
static double place_of(const tt_recorded_times *times, tt_frame_range frames, uint32_t frame)
{
    return frames.last <= times->ticks.count ? tt_recorded_seconds(times, frame) : frame;
}

static bool is_marked(const tt_recorded_times *times, size_t *next_mark, uint32_t frame)
{
    while (*next_mark < times->marks.count && times->marks.items[*next_mark].frame < frame)
        ++*next_mark;
    return *next_mark < times->marks.count && times->marks.items[*next_mark].frame == frame;
}

/* After a long pause, the pictures that are left are spread over the time that is left. */
static bool choose_frames(const tt_recorded_times *times, tt_frame_range frames, uint32_t count, tt_frame_list *chosen,
                          tt_error *error)
{
    double end = place_of(times, frames, frames.last), due = 0;
    size_t next_mark = 0;
    for (uint32_t frame = frames.first; frame <= frames.last && !error->status; frame++) {
        double place = place_of(times, frames, frame);
        bool is_due = frames.last - frame < count || (count > 1 && place >= due);
        if (is_due && --count)
            due = place + (end - place) / count;
        if (is_due || (is_marked(times, &next_mark, frame) && chosen->count < TT_MOST_THUMBNAILS))
            TT_ADD(error, chosen, (tt_frame_range){frame, frame});
    }
    return !error->status;
}

/* Each pixel is the mean of those that it covers. */
static void shrink(const tt_picture *picture, tt_thumbnail *thumbnail)
{
    uint32_t width = picture->extent.width, height = picture->extent.height;
    uint32_t side = TT_MAX(TT_MAX(width, height), TT_THUMBNAIL_SIDE);
    VkExtent2D small = {TT_MAX(width * TT_THUMBNAIL_SIDE / side, 1u), TT_MAX(height * TT_THUMBNAIL_SIDE / side, 1u)};
    for (uint32_t i = 0; i < small.width * small.height * 3; i++) {
        uint32_t column = i / 3 % small.width, row = i / 3 / small.width, sum = 0, count = 0;
        for (size_t y = row * height / small.height; y < (row + 1) * height / small.height; y++)
            for (size_t x = column * width / small.width; x < (column + 1) * width / small.width; x++, count++)
                sum += picture->pixels[(y * width + x) * 3 + i % 3];
        thumbnail->pixels[i] = (uint8_t)((sum + count / 2) / TT_MAX(count, 1u));
    }
    thumbnail->extent = small;
}

static bool on_shot(void *context, const tt_shot *shot, tt_error *error)
{
    thumbnail_job *job = context;
    tt_picture picture = {0};
    for (size_t i = 0; i < job->thumbnails->count && !shot->window; i++)
        if (shot->frame == (job->is_skimmed ? i + 1 : job->thumbnails->items[i].frame) &&
            tt_picture_from_texels(&picture, &shot->drawn, error) &&
            tt_turn_picture(&picture, tt_invert(tt_transform_from_vulkan(shot->drawn.transform)), error))
            shrink(&picture, &job->thumbnails->items[i]);
    free(picture.pixels);
    return !error->status;
}

static int replay(void *context, tt_session *session, tt_watch *watch, tt_error *error)
{
    thumbnail_job *job = context;
    tt_frame_list all = {&(tt_frame_range){1, UINT32_MAX}, 1, 1};
    tt_rotate_options turning = {.device = tt_turning_capabilities_of(&session->gpu)};
    tt_rotation_report report = {0};
    tt_replay_result result = {0};
    tt_replay_options options = tt_session_replay_options(session, watch);
    options.shots = job->is_skimmed ? &all : &job->frames;
    options.last_frame = job->frames.items[job->frames.count - 1].last;
    options.on_shot = on_shot;
    options.context = job;

    snprintf(watch->activity, sizeof watch->activity, "finding what the thumbnails need");
    tt_source *source = tt_trace_read(&session->summary.trace, TT_READ_WHOLE_FRAMES, error);
    if (job->is_skimmed)
        source = tt_skim(source, &job->frames, &session->notes, error);
    source =
        tt_fit(tt_turn(source, &session->summary, &turning, &report, error), &session->gpu, &session->notes, error);
    source = source ? tt_read_ahead(source, error) : NULL;
    snprintf(watch->activity, sizeof watch->activity, "drawing the thumbnails");
    watch->frame_count = source ? source->frame_count : 0;
    tt_replayer *replayer = source ? tt_replayer_new(&session->gpu, &options, &result, error) : NULL;
    if (replayer && tt_replay(replayer, source, error))
        tt_replay_settle(replayer, error);
    tt_end_replayer(session, replayer, error);
    tt_source_close(source);
    tt_tell_notes(&session->notes);
    tt_replay_result_free(&result);
    tt_rotation_report_free(&report);
    return TT_OK;
}

int tt_take_thumbnails(tt_thumbnails *thumbnails, const tt_summary *summary, tt_frame_range frames, uint32_t count,
                       const tt_session_options *options, tt_error *error)
{
    thumbnail_job job = {.thumbnails = thumbnails, .is_skimmed = summary->trace.totals.presents};
    int status = TT_OK;
    *thumbnails = (tt_thumbnails){0};
    void *shared = count && choose_frames(&summary->times, frames, count, &job.frames, error) && job.frames.count
                       ? mmap(NULL, job.frames.count * sizeof(tt_thumbnail), PROT_READ | PROT_WRITE,
                              MAP_SHARED | MAP_ANONYMOUS, -1, 0)
                       : NULL;
    if (shared && tt_require_memory(error, shared != MAP_FAILED)) {
        thumbnails->items = shared;
        TT_FOR_EACH (each, &job.frames)
            thumbnails->items[thumbnails->count++].frame = each->first;
        status = tt_run_session(summary->trace.file.path, options, replay, &job, error);
    }
    free(job.frames.items);
    return error->status ? (int)error->status : status;
}

void tt_thumbnails_free(tt_thumbnails *thumbnails)
{
    if (thumbnails->items)
        munmap(thumbnails->items, thumbnails->count * sizeof(tt_thumbnail));
    *thumbnails = (tt_thumbnails){0};
}
