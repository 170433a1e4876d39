/* A trace file as a source of calls, and the reverse. */
#pragma once

#include "format/container/trace.h"
#include "format/container/writer.h"
#include "format/stream/source.h"

typedef enum {
    TT_READ_WHOLE_FRAMES, /* a cut-off file ends with its last whole frame */
    TT_READ_EVERYTHING,
} tt_read_extent;

/* The trace's calls, checked chunk by chunk. The trace must outlive the source. */
tt_source *tt_trace_read(const tt_trace *trace, tt_read_extent extent, tt_error *error);

/* Writes all that is left of a source as a trace, which is whole or else cut off. */
bool tt_write_source(tt_source *source, int descriptor, const char *name, tt_effort effort, bool is_whole,
                     tt_error *error);
