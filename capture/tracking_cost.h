/* How this process's writes to mapped memory were found, and what that took. Any thread may call these. */
#pragma once

#include "format/codec/encode.h"

/* `name` is a tracker's, or "flushes". */
void tt_note_tracker(const char *name);

void tt_add_tracking_cost(uint64_t nanoseconds, uint64_t bytes_read);
void tt_count_cached_allocation(void);

/* Appends a ttDescribeTracking with the totals so far, unless no memory was mapped. */
void tt_encode_tracking_cost(tt_encoder *encoder, uint32_t frames);

/* For a forked child, which starts a trace of its own. */
void tt_reset_tracking_cost(void);
