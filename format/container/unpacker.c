#include <lzma.h>
#include <stdlib.h>

#include "format/container/packing.h"

struct tt_unpacker {
    lzma_stream calls, uploads;
};

static bool start(lzma_stream *stream, uint32_t window)
{
    lzma_options_lzma options = {.dict_size = window};
    const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
    return lzma_raw_decoder(stream, filters) == LZMA_OK;
}

tt_unpacker *tt_unpacker_open(tt_error *error)
{
    tt_unpacker *self = tt_allocate(1, sizeof *self, error);
    if (!self || (start(&self->calls, TT_CALLS_WINDOW) && start(&self->uploads, TT_UPLOADS_WINDOW)))
        return self;
    tt_out_of_memory(error);
    tt_unpacker_free(self);
    return NULL;
}

void tt_unpacker_free(tt_unpacker *self)
{
    if (!self)
        return;
    lzma_end(&self->calls);
    lzma_end(&self->uploads);
    free(self);
}

static void feed(lzma_stream *stream, tt_cursor stored)
{
    stream->next_in = stored.at;
    stream->avail_in = tt_remaining(&stored);
}

static bool take(lzma_stream *stream, void *out, size_t size)
{
    stream->next_out = out;
    stream->avail_out = size;
    return !size || (lzma_code(stream, LZMA_RUN) == LZMA_OK && !stream->avail_out);
}

/* Consumes what is left of the chunk's input, which may be the end of an LZMA flush. False if that gives any output. */
static bool drain_input(lzma_stream *stream)
{
    uint8_t more;
    return !stream->avail_in || (!take(stream, &more, 1) && stream->avail_out && !stream->avail_in);
}

/* Unpacks the next piece. Returns its size, or 0 if it is damaged. */
static size_t take_piece(tt_unpacker *self, uint8_t *out, size_t room)
{
    tt_piece piece;
    if (!take(&self->calls, &piece, sizeof piece))
        return 0;
    uint32_t upload_size = piece.upload_size & ~TT_PIECE_IS_FILTERED;
    if ((uint64_t)piece.calls_size + upload_size > room || upload_size % TT_PIECE_UNIT ||
        !take(&self->calls, out, piece.calls_size) || !take(&self->uploads, out + piece.calls_size, upload_size))
        return 0;
    if (piece.upload_size & TT_PIECE_IS_FILTERED)
        tt_restore_texels(out + piece.calls_size, upload_size);
    return (size_t)piece.calls_size + upload_size;
}

bool tt_unpack(tt_unpacker *self, tt_cursor stored, uint8_t *records, size_t size)
{
    uint32_t calls_size;
    tt_take_copy(&stored, &calls_size, sizeof calls_size);
    feed(&self->calls, tt_take_part(&stored, calls_size));
    feed(&self->uploads, stored);
    for (size_t done = 0, piece_size; done < size; done += piece_size)
        if (!(piece_size = take_piece(self, records + done, size - done)))
            return false;
    return !stored.failed && drain_input(&self->calls) && drain_input(&self->uploads);
}
