/* A source of calls: what joins the stages. The reader is one, and so is each rewrite of another source. */
#pragma once

#include "format/codec/record.h"
#include "format/util/buffer.h"

typedef struct tt_source tt_source;

struct tt_source {
    /* The next record, which stays valid until the next call. False at the end, or with `error` set. */
    bool (*next)(tt_source *source, tt_record *record, tt_error *error);
    /* Starts again from the first record. */
    bool (*rewind)(tt_source *source, tt_error *error);
    /* Frees the source, and the one that it reads from. */
    void (*close)(tt_source *source);
    uint32_t frame_count;
    bool submits_are_frames; /* the program never presents */
    bool in_prologue;        /* of a trimmed trace, where no submit is a frame */
};

/* Ask this of every record in turn. */
static inline bool tt_ends_frame(tt_source *source, tt_command_id command)
{
    bool submits = tt_counts_as_submit(&source->in_prologue, command);
    return source->submits_are_frames ? submits : command == TT_vkQueuePresentKHR;
}

static inline void tt_source_close(tt_source *source)
{
    if (source)
        source->close(source);
}

/* A source that runs `inner` on a thread of its own, a few megabytes ahead. It takes `inner` over, even on failure. */
tt_source *tt_read_ahead(tt_source *inner, tt_error *error);

/* A source over records in memory, which must outlive it. */
tt_source *tt_source_over(const void *records, size_t size, tt_error *error);

/* Appends all that is left of a source, and closes it. A source that failed to open may be given as NULL. */
bool tt_collect(tt_source *source, tt_buffer *records, tt_error *error);
