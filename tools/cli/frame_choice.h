/* The value of --frames: a list as in frame_list.h, where a recorded time may stand for any frame number. A time is
 * written as 12:30, 1:02:03.5 or 90s. A range of times has the frames that were presented within it, and one time alone
 * means the first frame from then on. */
#pragma once

#include "tools/session/summary.h"

/* Looks only at how it is written. */
bool tt_check_frame_choice(const char *text, bool is_one_range, tt_error *error);

/* Adds the frames that the text means in this trace. Times are checked against the trace, and frame numbers are not. */
bool tt_choose_frames(const char *text, const tt_summary *summary, tt_frame_list *list, tt_error *error);

/* The same for one range. It leaves `range` alone if `text` is NULL. */
bool tt_choose_range(const char *text, const tt_summary *summary, tt_frame_range *range, tt_error *error);

/* The same for a range that was chosen before the trace was recorded: it ends with the trace, at the latest. */
bool tt_choose_range_within(const char *text, const tt_summary *summary, tt_frame_range *range, tt_error *error);

/* "12:30.45", with up to five decimals. It rounds down, so a range that starts there has the frame. NaN is "-". */
typedef struct {
    char text[32];
} tt_time_text;
tt_time_text tt_format_time(double seconds, unsigned decimals);
