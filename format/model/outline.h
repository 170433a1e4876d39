/* The outline of a command buffer: the calls that tell which objects it uses, and what it reads and writes. It leaves
 * out draws and state that name no object, and binds that name the same objects as an earlier one. */
#pragma once

#include "format/codec/decode.h"
#include "format/codec/filter.h"
#include "format/util/memo.h"

/* All zeros is ready for use. */
typedef struct {
    bool keeps_offsets; /* binds count as different where only their dynamic offsets are */
    bool has_filter;
    tt_call_filter filter;
    tt_memo known;
    tt_decoder decoder;
    tt_buffer calls;
} tt_outliner;

/* Valid until the next call. NULL on failure. */
const tt_buffer *tt_outline(tt_outliner *self, const tt_ttRecordCommands *recording, tt_error *error);

void tt_outliner_free(tt_outliner *self);
