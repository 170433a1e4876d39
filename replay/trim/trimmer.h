/* The state of the second reading, for trim.c and prologue.c. */
#pragma once

#include "format/stream/added_objects.h"
#include "replay/trim/dependencies.h"
#include "replay/trim/host_bytes.h"

typedef struct {
    tt_rewrite stage;
    tt_frame_range frames;
    const tt_frame_list *shown; /* see tt_skim */
    tt_dependencies dependencies;
    tt_walker walker;
    tt_host_bytes held;
    tt_map existing; /* in the trimmed trace, by key; for what can be reset, `kept_count` at the latest reset */
    uint64_t kept_count;
    tt_added_objects added;
    tt_id queue;     /* of the submission at hand */
    tt_encoder body; /* what has to run before it, or in its place */
    uint64_t records_read;
    bool has_ended; /* the prologue */
} tt_trimmer;

/* Sets the walker up to write the prologue. */
void tt_listen_for_prologue(tt_walker *walker);

/* Emits what is needed of a submission from before the range. */
void tt_repeat_submission(tt_trimmer *self, tt_command_id command, void *arguments);

/* Emits a present from before the range. The work before it is complete by then, so it waits for nothing. */
void tt_repeat_present(tt_trimmer *self, tt_vkQueuePresentKHR *present);

/* Emits the bytes and the layouts that the range finds. */
void tt_finish_prologue(tt_trimmer *self);
