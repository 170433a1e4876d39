/* The state of tt_plan_waits, for the files that follow the calls. */
#pragma once

#include "replay/overlap/in_flight.h"
#include "replay/overlap/wait_plan.h"

#define TT_NO_SUBMISSION SIZE_MAX

typedef struct {
    tt_in_flight in_flight;
    tt_wait_plan *plan;
    tt_error *error;
    uint64_t record;
    uint32_t frame;
    bool in_prologue;
    bool waits_at_once; /* since work waits for a later signal, so that waiting for it elsewhere could hang */
    bool waits_at_polls;
    uint64_t failed_poll; /* what the last call polled in vain, as an object key */
    uint64_t last_counter_value;
    tt_map timelines;    /* see tt_follow_timelines */
    tt_map before_range; /* the signals of the frame before the first, by key: see replay/trim/signals.c */
    tt_map presents;     /* the number of the last submission that presented it, by swapchain id and image index */
    tt_map frame_writes; /* tt_ranges that the host has written in this frame, by memory id */
} tt_planner;

static inline tt_submission *tt_submission_at(const tt_planner *self, size_t index)
{
    return &self->in_flight.submissions.items[index];
}

#define FOR_EACH_NEWEST_FIRST(index, self) for (size_t index = (self)->in_flight.submissions.count; (index)-- > 0;)

/* planner.c: finding submissions in flight, by their index, and waiting for them. */

typedef bool tt_submission_test(const tt_submission *submission, const void *subject);

/* Their subjects are an object key, a fence's id, and a tt_timeline_signal. */
tt_submission_test tt_submission_uses, tt_has_fence, tt_signals_up_to;

size_t tt_newest_that(const tt_planner *self, tt_submission_test *test, const void *subject);
void tt_plan_wait(tt_planner *self, size_t index, tt_wait_cause cause);
void tt_wait_for_all_that(tt_planner *self, tt_submission_test *test, const void *subject, tt_wait_cause cause);
void tt_forget_fence(tt_planner *self, VkFence fence);

/* progress.c */
uint64_t tt_follow_progress(tt_planner *self, tt_command_id command, const void *arguments);
void tt_see_idle(tt_planner *self, tt_id queue); /* 0 for all */

/* changes.c */
void tt_follow_change(tt_planner *self, tt_command_id command, const void *arguments);
