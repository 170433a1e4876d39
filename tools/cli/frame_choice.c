#include "tools/cli/frame_choice.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define DIGITS "0123456789"
#define LATEST_SECONDS 1e9

/* One end of a range. */
typedef struct {
    uint32_t frame; /* 0 for a time */
    uint64_t tick;
} range_end;

typedef struct {
    const char *text;
    const tt_summary *summary; /* NULL if the text is only checked */
    bool ends_with_trace;
} choice;

static double take_number(const char **at, bool may_have_fraction)
{
    size_t length = strspn(*at, DIGITS);
    if (length && may_have_fraction && (*at)[length] == '.')
        length += 1 + strspn(*at + length + 1, DIGITS);
    double value = length ? strtod(tt_format_path("%.*s", (int)length, *at).text, NULL) : NAN;
    *at += length;
    return value;
}

static bool take_end(const char **at, range_end *end)
{
    *at += strspn(*at, " ");
    bool is_time = **at && strcspn(*at, ":s") < strcspn(*at, "-,");
    double value = take_number(at, is_time && strcspn(*at, "s") < strcspn(*at, ":"));
    if (is_time && **at == 's')
        ++*at;
    else
        for (unsigned parts = 1; parts < 3 && **at == ':' && value == floor(value); parts++) {
            ++*at;
            double part = take_number(at, true);
            value = part < 60 ? 60 * value + part : NAN;
        }
    *at += strspn(*at, " ");
    if (!(is_time ? value < LATEST_SECONDS : value >= 1 && value < UINT32_MAX))
        return false;
    *end = is_time ? (range_end){.tick = (uint64_t)llround(value * TT_TICKS_IN_A_SECOND)}
                   : (range_end){.frame = (uint32_t)value};
    return true;
}

static uint32_t frames_before(const tt_recorded_times *times, uint64_t tick)
{
    size_t low = 0, high = times->ticks.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (times->ticks.items[middle] < tick)
            low = middle + 1;
        else
            high = middle;
    }
    return (uint32_t)low;
}

static tt_time_text text_of_tick(uint64_t tick)
{
    return tt_format_time((double)tick / TT_TICKS_IN_A_SECOND, tick % TT_TICKS_IN_A_SECOND ? 3 : 0);
}

/* People round the end of a trace up, so a range may end up to a second after it. */
static bool find_frames(const choice *self, range_end first, range_end last, bool is_range, tt_frame_range *frames,
                        tt_error *error)
{
    const tt_recorded_times *times = &self->summary->times;
    const char *path = self->summary->trace.file.path;
    if (!times->ticks.count)
        return tt_fail(error, TT_BAD_USAGE,
                       "%s has no recorded times, so --frames has to be numbers; `turntable frames` shows them", path);
    uint64_t end = times->ticks.items[times->ticks.count - 1];
    if (first.tick > end || (last.tick >= end + TT_TICKS_IN_A_SECOND && !self->ends_with_trace))
        return tt_fail(error, TT_BAD_USAGE, "there is no frame at %s: %s ends at %s",
                       text_of_tick(first.tick > end ? first.tick : last.tick).text, path, text_of_tick(end).text);
    frames->first = first.frame ? first.frame : frames_before(times, first.tick) + 1;
    frames->last = last.frame ? last.frame : is_range ? frames_before(times, last.tick + 1) : frames->first;
    return frames->first <= frames->last ||
           tt_fail(error, TT_BAD_USAGE, "%s has no frame in '%s': the range would start with frame %u and end with %u",
                   path, self->text, frames->first, frames->last);
}

static bool choose(const choice *self, tt_frame_list *list, tt_error *error)
{
    if (!strpbrk(self->text, ":s"))
        return tt_parse_frame_list(self->text, list, error);
    for (const char *at = self->text;; at++) {
        range_end first = {0};
        bool is_valid = take_end(&at, &first), is_range = *at == '-';
        range_end last = first;
        at += is_range;
        if (!is_valid || (is_range && !take_end(&at, &last)) || (*at && *at != ',') ||
            (!first.frame == !last.frame && (last.frame < first.frame || last.tick < first.tick)))
            return tt_fail(error, TT_BAD_USAGE,
                           "'%s' is no list of frames: they are numbers from 1 or times, as in 100-200, 12:30-12:45 or "
                           "1.5s-4s, with the earlier end first",
                           self->text);
        tt_frame_range frames = {first.frame, last.frame};
        if ((self->summary && !(first.frame && last.frame) &&
             !find_frames(self, first, last, is_range, &frames, error)) ||
            !TT_ADD(error, list, frames))
            return false;
        if (!*at)
            return true;
    }
}

static bool choose_range(const choice *self, tt_frame_range *range, tt_error *error)
{
    tt_frame_list list = {0};
    if (self->text && choose(self, &list, error) &&
        (list.count == 1 ||
         tt_fail(error, TT_BAD_USAGE, "--frames takes one range, such as 100-200 or 12:30-12:45, and not '%s'",
                 self->text)))
        *range = list.items[0];
    free(list.items);
    return !error->status;
}

bool tt_check_frame_choice(const char *text, bool is_one_range, tt_error *error)
{
    tt_frame_list list = {0};
    bool is_valid = is_one_range ? tt_choose_range(text, NULL, &(tt_frame_range){0}, error)
                                 : tt_choose_frames(text, NULL, &list, error);
    free(list.items);
    return is_valid;
}

bool tt_choose_frames(const char *text, const tt_summary *summary, tt_frame_list *list, tt_error *error)
{
    return choose(&(choice){text, summary, false}, list, error);
}

bool tt_choose_range(const char *text, const tt_summary *summary, tt_frame_range *range, tt_error *error)
{
    return choose_range(&(choice){text, summary, false}, range, error);
}

bool tt_choose_range_within(const char *text, const tt_summary *summary, tt_frame_range *range, tt_error *error)
{
    bool is_chosen = choose_range(&(choice){text, summary, true}, range, error);
    range->last = TT_MIN(range->last, tt_trace_frames(&summary->trace));
    return is_chosen;
}

tt_time_text tt_format_time(double seconds, unsigned decimals)
{
    tt_time_text time = {"-"};
    if (isnan(seconds))
        return time;
    uint64_t ticks = (uint64_t)llround(seconds * TT_TICKS_IN_A_SECOND), whole = ticks / TT_TICKS_IN_A_SECOND;
    unsigned minute = (unsigned)(whole / 60 % 60), second = (unsigned)(whole % 60);
    int length = whole < 3600
                     ? snprintf(time.text, sizeof time.text, "%u:%02u", minute, second)
                     : snprintf(time.text, sizeof time.text, "%" PRIu64 ":%02u:%02u", whole / 3600, minute, second);
    snprintf(time.text + length, sizeof time.text - (size_t)length, ".%05u", (unsigned)(ticks % TT_TICKS_IN_A_SECOND));
    time.text[(unsigned)length + (decimals ? decimals + 1 : 0)] = '\0';
    return time;
}
