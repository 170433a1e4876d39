/* Where the CPU has to wait for the GPU, beyond the waits that the program made itself.
 *
 * A program also learns that work is done from a poll that succeeds, or from the image that it acquires. On another
 * GPU, or with no vsync, that work may still be running. Waiting at each such call is safe, but takes away the overlap
 * of CPU and GPU that the program would have had. The plan puts the wait off until a call touches what the work uses.
 * It is made in advance, so it costs a timed replay nothing. */
#pragma once

#include "format/stream/source.h"
#include "format/util/map.h"

typedef enum {
    /* A replay with no plan waits at these two. */
    TT_WAIT_FOR_POLL,
    TT_WAIT_FOR_IMAGE,
    /* What a call is about to do to work in flight. */
    TT_WAIT_TO_RECORD,
    TT_WAIT_TO_WRITE_MEMORY,
    TT_WAIT_TO_UPDATE_DESCRIPTORS,
    TT_WAIT_TO_RESET,
    TT_WAIT_TO_DESTROY,
    TT_WAIT_TO_SUBMIT,
    TT_ADDED_WAIT_COUNT,
    /* These are the program's own. */
    TT_WAIT_IN_SPIN_LOOP = TT_ADDED_WAIT_COUNT,
    TT_WAIT_BEFORE_RANGE, /* for the frame before the first, which a trimmed trace does not run */
} tt_wait_cause;

/* For scripts, and for people. */
extern const char *const tt_wait_names[TT_ADDED_WAIT_COUNT], *const tt_wait_descriptions[TT_ADDED_WAIT_COUNT];

/* It waits for the first of `fence`, `semaphore` and `frame` that is not 0, and otherwise for all work of the queue. */
typedef struct {
    uint64_t record; /* that it comes before, from 0 */
    tt_wait_cause cause;
    tt_id queue, fence, semaphore;
    uint64_t value; /* of the timeline semaphore */
    uint32_t frame; /* whose present follows the work */
} tt_planned_wait;

typedef struct {
    TT_ARRAY(tt_planned_wait) waits; /* in order */
    tt_map host_writes; /* tt_ranges by the id of each memory that the host writes: those after the prologue */
} tt_wait_plan;

/* Reads the source to its end, and rewinds it. Free the plan whatever the result. */
bool tt_plan_waits(tt_source *source, tt_wait_plan *plan, tt_error *error);
void tt_wait_plan_free(tt_wait_plan *plan);

/* Whether a decoded call asks about the GPU's progress without waiting for it. */
bool tt_is_poll(tt_command_id command, const void *arguments);
