#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "format/model/frame_work.h"
#include "tools/cli/frame_choice.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/frames/page.h"

typedef struct {
    const char *chosen, *json, *page;
    uint32_t thumbnail_count;
    tt_session_options session;
    tt_summary summary;
    tt_frame_range frames;
    TT_ARRAY(tt_work) work; /* for each of those */
} frames_job;

static bool choose_frames(frames_job *job, tt_error *error)
{
    const tt_trace *trace = &job->summary.trace;
    job->frames = (tt_frame_range){1, UINT32_MAX};
    if (!tt_choose_range(job->chosen, &job->summary, &job->frames, error))
        return false;
    job->frames.last = job->frames.last == UINT32_MAX ? tt_trace_frames(trace) : job->frames.last;
    if (job->frames.last > tt_trace_frames(trace))
        return tt_fail(error, TT_BAD_USAGE, "there is no frame %u: %s has %u", job->frames.last, trace->file.path,
                       tt_trace_frames(trace));
    return job->frames.last || !job->page ||
           tt_fail(error, TT_NOT_ENOUGH_DATA, "%s has no frames: the program neither presents nor submits",
                   trace->file.path);
}

/* The prologue of a trimmed trace is no frame's work, so its frames count as they did in the whole trace. */
static bool count_work(frames_job *job, tt_error *error)
{
    tt_source *source = tt_trace_read(&job->summary.trace, TT_READ_WHOLE_FRAMES, error);
    tt_work_counter counter = {0};
    tt_work work = {0};
    tt_record record;
    for (uint32_t frame = 1; source && frame <= job->frames.last && source->next(source, &record, error);) {
        if (!tt_count_work(&counter, &record, &work, error)) {
            tt_locate_error(error, "frame %u", frame);
            break;
        }
        bool ends_frame = tt_ends_frame(source, record.command);
        if (ends_frame && frame++ >= job->frames.first && !TT_ADD(error, &job->work, work))
            break;
        if (ends_frame || record.command == TT_ttEndPrologue)
            work = (tt_work){0};
    }
    tt_work_counter_free(&counter);
    tt_source_close(source);
    return !error->status;
}

static double recorded_ms(const tt_recorded_times *times, uint32_t frame)
{
    return 1000 * (tt_recorded_seconds(times, frame) - tt_recorded_seconds(times, frame - 1));
}

static json_t *result_json(const frames_job *job)
{
    json_t *frames = json_array(), *marks = json_array(), *all_marks = tt_marks_json(&job->summary);
    uint32_t frame = job->frames.first;
    for (const tt_work *work = job->work.items; frame - job->frames.first < job->work.count; work++, frame++)
        tt_json_add(frames, "{sI so so sI sI sI sI}", "frame", (json_int_t)frame, "recorded_s",
                    tt_recorded_json(&job->summary, frame), "recorded_ms",
                    tt_json_ms(recorded_ms(&job->summary.times, frame)), "draws", (json_int_t)(work->draws & INT64_MAX),
                    "passes", (json_int_t)(work->passes & INT64_MAX), "uploaded_bytes",
                    (json_int_t)(work->uploaded_bytes & INT64_MAX), "new_pipelines", (json_int_t)work->new_pipelines);
    TT_FOR_EACH_JSON (mark, all_marks)
        if (tt_json_number_at(mark, "frame") >= job->frames.first &&
            tt_json_number_at(mark, "frame") <= job->frames.last)
            json_array_append(marks, mark);
    json_decref(all_marks);
    return tt_json_add(tt_json_result("frames"), "{so s{sI sI} so so}", "trace", tt_trace_json(&job->summary.trace),
                       "range", "first", (json_int_t)job->frames.first, "last", (json_int_t)job->frames.last, "marks",
                       marks, "frames", frames);
}

static void print_frames(const frames_job *job)
{
    const tt_recorded_times *times = &job->summary.times;
    printf("%8s %12s %9s %8s %7s %15s %14s\n", "Frame", "Time", "ms", "Draws", "Passes", "Uploaded bytes",
           "New pipelines");
    TT_FOR_EACH (work, &job->work) {
        uint32_t frame = job->frames.first + (uint32_t)(work - job->work.items);
        printf("%8u %12s", frame, tt_format_time(tt_recorded_seconds(times, frame), 3).text);
        if (isnan(recorded_ms(times, frame)))
            printf(" %9s", "-");
        else
            printf(" %9.2f", recorded_ms(times, frame));
        printf(" %8" PRIu64 " %7" PRIu64 " %15" PRIu64 " %14" PRIu64, work->draws, work->passes, work->uploaded_bytes,
               work->new_pipelines);
        TT_FOR_EACH (mark, &times->marks)
            if (mark->frame == frame)
                printf("  mark %u", mark->number);
        putchar('\n');
    }
}

/* The plots need no GPU, so the page is written even if the thumbnails fail. */
static int write_page(const frames_job *job, const json_t *result, tt_error *error)
{
    tt_thumbnails thumbnails;
    tt_error replaying = {0};
    int status =
        tt_take_thumbnails(&thumbnails, &job->summary, job->frames, job->thumbnail_count, &job->session, &replaying);
    if (replaying.status)
        tt_tell("%s", replaying.message);
    if (tt_write_frames_page(job->page, result, &thumbnails, status != TT_OK, error))
        tt_tell(status ? "%s has the plots, but lacks pictures; `--thumbnails 0` needs no GPU" : "the page is %s",
                job->page);
    tt_thumbnails_free(&thumbnails);
    return status;
}

static int give_results(const frames_job *job, tt_error *error)
{
    json_t *result = job->json || job->page ? result_json(job) : NULL;
    if (!job->page && tt_text_stream(job->json) == stdout)
        print_frames(job);
    int status = tt_write_json(result, job->json, error) && job->page ? write_page(job, result, error) : TT_OK;
    json_decref(result);
    return status;
}

int tt_frames_main(char **arguments, tt_error *error)
{
    frames_job job = {.thumbnail_count = 60};
    const tt_option options[] = {
        {"--frames", "A-B", "Only these frames, as in 100-200 or 12:30-12:45", .value = &job.chosen,
         .frames = TT_ONE_RANGE},
        {"--output", "PAGE", "Instead of the list, write a page with plots and thumbnails", .value = &job.page,
         .alias = "-o"},
        {"--thumbnails", "N", "How many the page has, besides those of the marks (default 60)",
         .count = &job.thumbnail_count},
        TT_JSON_OPTION(&job.json),
        TT_SESSION_OPTIONS(&job.session),
        {0},
    };
    const tt_usage usage = {
        .command = "frames",
        .synopsis = "FILE [OPTION...]",
        .description =
            "Lists when each frame was presented, and the work that it submits. Only the thumbnails need a GPU.",
        .options = options,
        .operands = {1, 1}};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) &&
        (job.thumbnail_count <= TT_MOST_THUMBNAILS ||
         tt_fail(error, TT_BAD_USAGE, "--thumbnails goes up to %u", TT_MOST_THUMBNAILS)) &&
        tt_open_for_reading(&job.summary, arguments[0], error) && choose_frames(&job, error) &&
        tt_check_writable(job.json, error) && tt_check_writable(job.page, error) && count_work(&job, error))
        status = give_results(&job, error);
    free(job.work.items);
    tt_summary_close(&job.summary);
    return status;
}
