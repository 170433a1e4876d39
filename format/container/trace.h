/* An open trace file, and what its index says. Opening reads no data. Only if the program did not
 * finish the file does it have to go from chunk to chunk. */
#pragma once

#include "format/container/container.h"
#include "format/util/buffer.h"

typedef struct {
    tt_file file;
    uint32_t version;
    bool whole;             /* its writer finished it */
    tt_chunk_header totals; /* the header of the last complete chunk */
    uint64_t chunks_end;    /* the offset after that chunk */
    tt_buffer notes;        /* the records of TT_COMMAND_NOTE commands, in order */
} tt_trace;

/* `path` must outlive the trace. Close it whatever the result. */
bool tt_trace_open(tt_trace *trace, const char *path, tt_error *error);
void tt_trace_close(tt_trace *trace);

/* Marks a cut-off file as whole, ending it after its last complete chunk. Its writer must have ended. If this fails,
 * the file stays cut off. `trace` still describes the file as it was. */
bool tt_finish_trace(const tt_trace *trace, tt_error *error);

static inline uint32_t tt_trace_frames(const tt_trace *trace)
{
    return tt_frames_in(&trace->totals);
}
