/* Replaces a few calls of a command buffer. A body in which none is replaced is never copied. */
#pragma once

#include "format/codec/filter.h"
#include "format/stream/rewrite.h"

typedef struct {
    tt_encoder out; /* its `record_count` is what the edits add to the body's, modulo 2^32 */
    const tt_ttRecordCommands *recording;
    const uint8_t *copied; /* the body up to here is in `out` */
    bool is_changed;
} tt_body_edit;

static inline void tt_start_edit(tt_body_edit *edit, const tt_ttRecordCommands *recording)
{
    tt_encoder_clear(&edit->out);
    *edit = (tt_body_edit){edit->out, recording, recording->pBody, false};
}

/* Takes the call out, and returns the encoder for what stands in its place. Calls must come in their order. */
static inline tt_encoder *tt_replace_call(tt_body_edit *edit, const tt_record *call)
{
    if (edit->copied <= call->bytes) {
        tt_buffer_append(&edit->out.out, edit->copied, (size_t)(call->bytes - edit->copied));
        edit->copied = call->bytes + call->size;
        edit->out.record_count--;
        edit->is_changed = true;
    }
    return &edit->out;
}

/* The same for calls that are encoded already. It empties their encoder. */
static inline void tt_replace_call_by(tt_body_edit *edit, const tt_record *call, tt_encoder *calls)
{
    tt_encoder *out = tt_replace_call(edit, call);
    tt_buffer_append(&out->out, calls->out.data, calls->out.size);
    out->out.failed |= calls->out.failed;
    out->record_count += calls->record_count;
    tt_encoder_clear(calls);
}

static inline tt_verdict tt_finish_edit(tt_body_edit *edit, tt_rewrite *stage)
{
    const tt_ttRecordCommands *recording = edit->recording;
    if (!edit->is_changed)
        return TT_KEEP;
    tt_buffer_append(&edit->out.out, edit->copied, (size_t)(recording->pBody + recording->bodySize - edit->copied));
    edit->out.record_count += recording->callCount;
    tt_rewrite_emit_body(stage, recording->commandBuffer, &edit->out);
    return TT_REPLACE;
}
