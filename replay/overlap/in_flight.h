/* The submissions that a replay may still be running, and what each of them uses. For wait_plan.c. */
#pragma once

#include "format/model/walker.h"

/* How the program came to believe that a submission is done. */
typedef enum {
    TT_NOT_OBSERVED,
    TT_OBSERVED_BY_ACQUIRE,       /* which promises the host nothing, though programs rely on it */
    TT_OBSERVED_BY_ACQUIRE_FENCE, /* as good as a poll, but the replayer orders later work of the presenting queue */
    TT_OBSERVED_BY_POLL,
} tt_observation;

enum {
    TT_IS_USED = 1,
    TT_IS_WRITTEN = 2,
    TT_IS_WRITTEN_LAST = 4, /* with no barrier or end of a render pass after it */
};

typedef struct {
    tt_id semaphore;
    uint64_t value;
} tt_timeline_signal;

/* A vkQueueSubmit or a vkQueuePresentKHR. */
typedef struct {
    uint64_t number;
    tt_id queue;
    tt_id fence; /* until that is reset */
    TT_ARRAY(tt_timeline_signal) signals;
    uint32_t presented_frame; /* or 0 */
    tt_observation observed;
    tt_map objects; /* the flags above, by object key, or by tt_query_key */
    tt_map bytes;   /* tt_ranges by memory id; for a present, what the host wrote during its frame */
} tt_submission;

typedef struct {
    tt_walker walker;
    tt_map parents;                      /* for each object key, an array of the keys that it needs to stay alive */
    TT_ARRAY(tt_submission) submissions; /* oldest first */
    tt_key_list last_writes;
    uint64_t count;
} tt_in_flight;

static inline uint64_t tt_query_key(tt_id pool, uint32_t query)
{
    return (uint64_t)1 << 63 | (uint64_t)pool << 32 | query;
}

/* Failures set `error`. */
void tt_in_flight_start(tt_in_flight *self, tt_error *error);
void tt_in_flight_free(tt_in_flight *self);

/* Learns which objects there are from any decoded call. */
void tt_in_flight_follow(tt_in_flight *self, tt_command_id command, void *arguments);

/* Appends a submission that uses nothing yet. It moves when the list changes. */
tt_submission *tt_add_submission(tt_in_flight *self, tt_id queue);

/* Makes the newest submission use all that its call names, and all that its command buffers do. */
void tt_add_uses(tt_in_flight *self, tt_command_id command, void *arguments);

/* Drops the submission at `index`, and those before it on its queue. */
void tt_complete_submissions(tt_in_flight *self, size_t index);
