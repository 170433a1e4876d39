/* From two builds that look different, to the frame, the pass and the draw. */
#include <stdlib.h>
#include <unistd.h>

#include "replay/probe/probe.h"
#include "replay/trim/trim.h"
#include "tools/bisect/search.h"
#include "tools/cli/frame_choice.h"
#include "tools/results/pictures.h"

#define FIRST_BATCH 16u
#define LARGEST_BATCH 64u

json_t *tt_take_pictures(tt_search *search, tt_build *build, const char *trace, tt_frame_range frames, tt_error *error)
{
    int status;
    json_t *result = tt_run_build(
        search, build, trace, "replay",
        tt_format_path("--upright --embed --screenshots %u-%u --stop-after %u", frames.first, frames.last, frames.last)
            .text,
        &status, error);
    build->is_broken |= !result && !trace;
    return result;
}

/* The tolerance is that of `compare`, so two builds that report the same GPU and driver version must agree exactly. */
static bool differ(const json_t *good, const json_t *bad, const json_t *picture, double *percent_off,
                   const char *prefix, tt_error *error)
{
    const json_t *other = tt_matching_picture(bad, picture);
    tt_judged_pair pair = {.verdict = {.matches = other != NULL, .percent_off = other ? 0 : 100}};
    if (other && !json_equal(picture, other) &&
        tt_judge_pair(&pair, picture, other, tt_tolerance_between(good, bad), error) && prefix) {
        tt_write_png(&pair.before, tt_format_path("%sgood.png", prefix).text, error);
        tt_write_png(&pair.after, tt_format_path("%sbad.png", prefix).text, error);
        tt_write_png(&pair.difference, tt_format_path("%sdifference.png", prefix).text, error);
    }
    tt_judged_pair_free(&pair);
    *percent_off = pair.verdict.percent_off;
    return !pair.verdict.matches && !error->status;
}

static uint32_t first_difference(const json_t *good, const json_t *bad, double *percent_off, const char *prefix,
                                 tt_error *error)
{
    TT_FOR_EACH_JSON (picture, tt_json_at(good, "pictures"))
        if (differ(good, bad, picture, percent_off, NULL, error))
            return !prefix || differ(good, bad, picture, percent_off, prefix, error)
                       ? (uint32_t)tt_json_number_at(picture, "frame")
                       : 0;
    return 0;
}

uint32_t tt_first_difference(const json_t *good, const json_t *bad, double *percent_off, tt_error *error)
{
    return first_difference(good, bad, percent_off, NULL, error);
}

/* With a `prefix`, the three pictures are left in files that start with it. */
static uint32_t compare_builds(tt_search *search, tt_build *good, tt_build *bad, const char *trace,
                               tt_frame_range frames, const char *prefix, tt_error *error)
{
    json_t *right = tt_take_pictures(search, good, trace, frames, error),
           *wrong = right ? tt_take_pictures(search, bad, trace, frames, error) : NULL;
    uint32_t frame = wrong ? first_difference(right, wrong, &(double){0}, prefix, error) : 0;
    json_decref(right);
    json_decref(wrong);
    return frame;
}

/* Also gives what the search's frames are in that build's trace. */
static uint32_t count_frames(const tt_search *search, const tt_build *build, tt_frame_range *chosen, tt_error *error)
{
    tt_summary summary;
    const char *path = build->trace ? build->trace : search->trace;
    uint32_t count = tt_summary_open(&summary, path, error) && tt_choose_range(search->frames, &summary, chosen, error)
                         ? tt_trace_frames(&summary.trace)
                         : 0;
    if (!count)
        tt_fail(error, TT_BAD_USAGE, "%s has no pictures to compare: the program neither presents nor submits", path);
    tt_summary_close(&summary);
    return count;
}

uint32_t tt_first_wrong_frame(tt_search *search, tt_build *good, tt_build *bad, uint32_t last, tt_error *error)
{
    tt_frame_range all = {1, UINT32_MAX};
    uint32_t good_count = count_frames(search, good, &all, error), frame = 0;
    uint32_t bad_count = count_frames(search, bad, &(tt_frame_range){0}, error);
    last = TT_MIN(TT_MIN(last, all.last), TT_MIN(good_count, bad_count));
    if (all.first > last)
        tt_fail(error, TT_BAD_USAGE, "there is no frame %u", all.first);
    for (uint32_t first = all.first, size = FIRST_BATCH;
         first <= last && !frame && !error->status && !good->is_broken && !bad->is_broken;
         first += size, size = TT_MIN(2 * size, LARGEST_BATCH))
        frame = compare_builds(search, good, bad, NULL, (tt_frame_range){first, first + TT_MIN(size - 1, last - first)},
                               NULL, error);
    return frame;
}

static bool write_trace(const tt_buffer *records, const char *path, tt_error *error)
{
    tt_source *source = tt_source_over(records->data, records->size, error);
    bool written = tt_write_trace(path, source, error);
    tt_source_close(source);
    return written;
}

typedef struct {
    tt_search *search;
    tt_build *good, *bad;
    tt_buffer frame;
    tt_path probe_path;
} narrowing;

static bool differs_at(narrowing *self, tt_probe *probe, const char *prefix, tt_error *error)
{
    tt_probed_passes passes = {0};
    tt_buffer records = {0};
    bool differs = !error->status && tt_probe_frame(&self->frame, probe, &passes, &records, error) &&
                   write_trace(&records, self->probe_path.text, error) &&
                   compare_builds(self->search, self->good, self->bad, self->probe_path.text, (tt_frame_range){1, 1},
                                  prefix, error);
    tt_buffer_free(&records);
    free(passes.items);
    return differs;
}

static void find_draw(narrowing *self, const tt_probed_pass *pass, size_t number, uint32_t output, tt_error *error)
{
    uint32_t right = pass->first_draw - 1, wrong = right + pass->draw_count;
    while (wrong - right > 1 && !error->status) {
        uint32_t middle = right + (wrong - right) / 2;
        *(differs_at(self, &(tt_probe){middle, output, NULL}, NULL, error) ? &wrong : &right) = middle;
    }
    tt_probe probe = {wrong, output, NULL};
    if (differs_at(self, &probe, tt_format_path("%s/draw-", self->search->folder).text, error))
        tt_json_add(self->search->result, "{sI so sI sI ss}", "pass", (json_int_t)number, "pass_name",
                    tt_json_text(pass->name.text), "draw", (json_int_t)wrong, "draw_in_pass",
                    (json_int_t)wrong - pass->first_draw + 1, "call", probe.command);
}

/* A wrong pass need not make the next one wrong, so passes are tried in order and not bisected. */
static void find_pass(narrowing *self, tt_error *error)
{
    tt_probed_passes passes = {0};
    tt_buffer unused = {0};
    bool found = !tt_probe_frame(&self->frame, &(tt_probe){0}, &passes, &unused, error);
    tt_buffer_free(&unused);
    TT_FOR_EACH (pass, &passes)
        for (uint32_t output = 0; !found && pass->draw_count && output < pass->output_count; output++)
            if ((found =
                     differs_at(self, &(tt_probe){pass->first_draw + pass->draw_count - 1, output, NULL}, NULL, error)))
                find_draw(self, pass, (size_t)(pass - passes.items) + 1, output, error);
    unlink(self->probe_path.text);
    free(passes.items);
}

bool tt_narrow_picture(tt_search *search, tt_build *good, tt_build *bad, tt_error *error)
{
    bool are_ends = good == search->good && bad == search->bad;
    uint32_t frame =
        are_ends ? search->wrong_frame : tt_first_wrong_frame(search, good, bad, search->wrong_frame, error);
    tt_frame_range range = {frame, frame};
    if (!frame || !compare_builds(search, good, bad, NULL, range, tt_format_path("%s/", search->folder).text, error))
        return false;
    tt_tell("the first wrong frame is %u", frame);
    narrowing self = {search, good, bad, {0}, tt_format_path("%s/probe.ttr", search->folder)};
    tt_path cut = tt_format_path("%s/fault.ttr", search->folder);
    tt_trace trace;
    tt_notes notes = {0};
    if (tt_trace_open(&trace, bad->trace ? bad->trace : search->trace, error) &&
        tt_collect(tt_trim(tt_trace_read(&trace, TT_READ_WHOLE_FRAMES, error), range, &notes, error), &self.frame,
                   error) &&
        write_trace(&self.frame, cut.text, error)) {
        tt_json_add(search->result, "{sI so}", "frame", (json_int_t)frame, "trimmed_trace", tt_json_text(cut.text));
        if (bad->trace)
            tt_add_note(&notes, "the two traces have draws of their own, so no draw is named");
        else if (compare_builds(search, good, bad, cut.text, (tt_frame_range){1, 1}, NULL, error))
            find_pass(&self, error);
        else
            tt_add_note(&notes, "the trimmed trace does not show the fault, which needs more of the earlier frames");
        if (!notes.count && !tt_json_at(search->result, "draw"))
            tt_add_note(
                &notes,
                "no pass's colour output differs, so the fault lies in a copy or a dispatch after the last pass");
    }
    json_object_set_new(search->result, "notes", tt_json_notes(&notes));
    tt_notes_free(&notes);
    tt_buffer_free(&self.frame);
    tt_trace_close(&trace);
    return !error->status;
}
