/* The state of the second reading, for trim.c and prologue.c. */
#pragma once

#include "format/stream/rewrite.h"
#include "replay/trim/host_bytes.h"
#include "replay/trim/needs.h"
#include "replay/trim/work.h"

typedef struct {
    tt_rewrite stage;
    tt_frame_range frames;
    tt_dependencies needs;
    tt_work work;
    tt_host_bytes held;
    tt_map existing; /* in the trimmed trace, by key; for what can be reset, `kept_count` at the latest reset */
    uint64_t kept_count;
    tt_map pools; /* the prologue's own command pools, by queue id; each has one command buffer, of the same id */
    tt_id next_id;
    tt_id queue;     /* of the submission at hand */
    tt_encoder body; /* what has to run before it, or in its place */
    uint64_t records_read;
    bool has_ended; /* the prologue */
} tt_trimmer;

/* Makes `work` tell the prologue. */
void tt_listen_for_prologue(tt_work *work);

/* Emits what is needed of a submission from before the range. */
void tt_repeat_submission(tt_trimmer *self, tt_command_id command, void *arguments);

/* Emits the bytes and the layouts that the range finds. */
void tt_finish_prologue(tt_trimmer *self);
