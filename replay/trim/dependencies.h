/* The first reading: which of the calls before a range it depends on. */
#pragma once

#include "format/codec/encode.h"
#include "format/model/recorded_times.h"
#include "format/model/walker.h"
#include "format/stream/source.h"
#include "format/util/frame_list.h"

typedef struct {
    uint8_t *nodes; /* whether each is needed */
    tt_node node_count, first_in_range;
    uint64_t records_before_range;
    tt_map bytes;     /* tt_ranges that the range itself accesses, by memory id */
    tt_map signals;   /* by key, at the start of the range: 1 for a signalled fence, and a timeline's value */
    tt_map in_flight; /* see signals.c */
    tt_id highest_id;
    tt_recorded_times times;
    const char *keeps_all; /* why it cannot be told what is needed, or NULL */
} tt_dependencies;

/* The presents of the frames in `shown` are needed too. Leaves the source at the end of the range. Free the result
 * whatever comes of it. */
bool tt_find_dependencies(tt_source *source, tt_frame_range frames, const tt_frame_list *shown,
                          tt_dependencies *dependencies, tt_error *error);
void tt_dependencies_free(tt_dependencies *dependencies);

static inline bool tt_is_needed(const tt_dependencies *dependencies, tt_node node)
{
    return node <= dependencies->node_count && dependencies->nodes[node];
}

/* Such a call is kept if all that it names exists, and is never a reason for something to exist. */
bool tt_destroys_or_resets(tt_command_id command);

void tt_access_presented(tt_walker *walker, const tt_vkQueuePresentKHR *present);

/* signals.c */

/* Brings `signals` and `in_flight` up to date with a call from before the range. */
void tt_follow_signals(tt_dependencies *dependencies, tt_command_id command, void *arguments, bool in_prologue,
                       tt_error *error);

/* A frame has ended that is not the last before the range. */
void tt_forget_in_flight(tt_dependencies *dependencies);

/* Emits a poll that fails for each fence and timeline that the frame before the range signals. Replay skips those.
 * They tell `bench` which waits of the first frame would wait for the frame before. */
void tt_emit_in_flight(const tt_dependencies *dependencies, tt_encoder *out);
