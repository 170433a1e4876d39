/* GPU time for each pass. Timestamps cut a primary command buffer into stretches: each render pass, and the other
 * work between them. So the stretches add up to the whole. Each is named after the debug labels that it lies in. */
#pragma once

#include "replay/replayer.h"

typedef struct tt_pass_clock tt_pass_clock;

/* For a body that is about to be recorded. NULL with no error if it cannot have timestamps. */
tt_pass_clock *tt_pass_clock_start(const tt_step *step, tt_id commands, tt_cursor body);

/* Around each call of the body. */
bool tt_pass_clock_before(tt_pass_clock *clock, const tt_record *record);
void tt_pass_clock_after(tt_pass_clock *clock, const tt_record *record);

/* Before the command buffer is submitted. It reads the times of the previous submission, but never waits for that, so
 * that the GPU stays busy. The times of a later submission stand for one that is still in flight. */
bool tt_pass_clock_submit(const tt_step *step, tt_id commands);

/* Reads all times that are due. The device must be idle. */
bool tt_pass_clocks_collect(tt_replayer *replayer, const tt_device *device);
