/* The frame of a stage that turns each record of one source into any number of records. */
#pragma once

#include "format/codec/decode.h"
#include "format/codec/encode.h"
#include "format/stream/source.h"

typedef struct tt_rewrite tt_rewrite;

typedef enum { TT_KEEP, TT_REPLACE } tt_verdict;

/* The first member of a stage's own struct. */
struct tt_rewrite {
    tt_source source;
    tt_source *inner;
    /* Encodes to `out` what comes before the record, or in its place. Fails through `error`, whose message then
     * gets the frame and the call. */
    tt_verdict (*rewrite)(tt_rewrite *stage, const tt_record *record);
    /* Frees all that the stage has learnt from the records so far. May be NULL. */
    void (*forget)(tt_rewrite *stage);
    /* Frees the rest, when the stage is closed. May be NULL. */
    void (*release)(tt_rewrite *stage);

    uint32_t last_frame; /* of `inner` that is read, or 0 for all there is */

    tt_decoder decoder; /* its arena is reset for each record */
    tt_encoder out;
    tt_error *error;
    uint32_t frame;
    uint64_t record_count; /* that have been read from `inner` */
    tt_command_id command; /* being rewritten; the stage sets it for the calls of a body */

    tt_cursor pending;
    tt_record kept;
    bool has_kept;
};

/* Makes a stage whose own struct has `size` bytes, and starts with the callbacks and `last_frame` of `kind`. It takes
 * `inner` over, even on failure, and is NULL if that is. */
void *tt_rewrite_new(size_t size, const tt_rewrite *kind, tt_source *inner, tt_error *error);

/* Emits the changed call in the place of the record at hand. */
static inline tt_verdict tt_replace(tt_rewrite *stage, const void *arguments)
{
    tt_encode(&stage->out, stage->command, arguments);
    return TT_REPLACE;
}

static inline void *tt_rewrite_decode(tt_rewrite *stage, const tt_record *record)
{
    return tt_decode(&stage->decoder, record, stage->error);
}

/* Zeroed memory that lasts until the next record. NULL, with the error set, if there is none. */
void *tt_rewrite_scratch(tt_rewrite *stage, size_t count, size_t size);

/* Shows `look` each later record, and comes back. The record at hand is then `kept`, and has to be decoded again. */
bool tt_rewrite_look_ahead(tt_rewrite *stage, void (*look)(tt_rewrite *stage, const tt_record *record));

/* Emits the record for a rewritten body. */
void tt_rewrite_emit_body(tt_rewrite *stage, VkCommandBuffer commands, const tt_encoder *body);

/* Reads a source to its end, for what its stages learn or refuse, and rewinds it. */
bool tt_drain(tt_source *source, tt_error *error);
