/* Looking inside a frame. A probe is a trace that stops after some draw, and shows what that draw's pass has drawn so
 * far. It is a trace like any other, so any device can run it at any transform. */
#pragma once

#include "format/model/labels.h"
#include "format/stream/source.h"

#define TT_MOST_OUTPUTS 8

typedef struct {
    tt_pass_name name;
    uint32_t first_draw, draw_count; /* draws count from 1, in the order of their submission */
    uint32_t output_count;           /* of its colour attachments that can be shown */
} tt_probed_pass;

typedef TT_ARRAY(tt_probed_pass) tt_probed_passes;

typedef struct {
    uint32_t draw; /* 0 for no probe */
    uint32_t output;
    const char *command; /* becomes that draw's name */
} tt_probe;

/* `frame` is a trimmed trace of one frame. Lists its passes up to the probe, and appends the probe's records to `out`.
 */
bool tt_probe_frame(const tt_buffer *frame, tt_probe *probe, tt_probed_passes *passes, tt_buffer *out, tt_error *error);
