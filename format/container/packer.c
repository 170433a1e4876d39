#include <lzma.h>
#include <math.h>
#include <stdlib.h>
#include <zstd.h>

#include "format/codec/decode.h"
#include "format/container/packing.h"

#define LARGEST_PIECE ((size_t)128 << 10) /* one upload may hold both textures and meshes */
#define SMALLEST_FILTERED ((size_t)4 << 10)
#define CONTEXT_BITS 4          /* LZMA2's lc + lp: the bits of context for a literal */
#define CONTEXT_CHANGE_COST 1e4 /* roughly what a change of lc and lp costs in output */

typedef struct {
    lzma_stream stream;
    lzma_options_lzma options;
    tt_buffer pending;
} part;

typedef struct {
    tt_packer packer;
    part calls, uploads;
    tt_buffer records; /* filtered */
    tt_decoder decoder;
    ZSTD_CCtx *trial_context;
    uint8_t filtered[LARGEST_PIECE], trial_output[ZSTD_COMPRESSBOUND(LARGEST_PIECE)];
    /* How often each byte occurs, by lp / 2 and by context. */
    uint32_t literals[CONTEXT_BITS / 2 + 1][1 << CONTEXT_BITS][256];
    uint32_t recent_words[1 << 16];
} packer;

_Static_assert(offsetof(packer, packer) == 0, "a tt_packer is cast to the packer that holds it");

#define FILTERS_OF(part) ((const lzma_filter[]){{LZMA_FILTER_LZMA2, &(part)->options}, {LZMA_VLI_UNKNOWN, NULL}})

static size_t trial_size(packer *self, const uint8_t *bytes, size_t size)
{
    return ZSTD_compressCCtx(self->trial_context, self->trial_output, sizeof self->trial_output, bytes, size, 1);
}

/* The filter must save 15%, because it also spoils matches with earlier uploads, which this short trial cannot see. */
static bool gains_by_filter(packer *self, const uint8_t *upload, size_t size)
{
    if (size < SMALLEST_FILTERED)
        return false;
    tt_filter_texels(upload, size, self->filtered);
    return trial_size(self, self->filtered, size) < trial_size(self, upload, size) / 20 * 17;
}

static void add_piece(packer *self, const uint8_t *calls, const uint8_t *upload, size_t upload_size)
{
    bool is_filtered = gains_by_filter(self, upload, upload_size);
    tt_piece piece = {(uint32_t)(upload - calls), (uint32_t)upload_size | (is_filtered ? TT_PIECE_IS_FILTERED : 0)};
    tt_buffer_append(&self->calls.pending, &piece, sizeof piece);
    tt_buffer_append(&self->calls.pending, calls, piece.calls_size);
    tt_buffer_append(&self->uploads.pending, is_filtered ? self->filtered : upload, upload_size);
}

static bool split(packer *self, const tt_buffer *records, tt_error *error)
{
    tt_cursor in = tt_cursor_over(records->data, records->size);
    const uint8_t *done = in.at;
    for (tt_record record; tt_take_record(&in, &record);) {
        if (!tt_carries_upload(record.command))
            continue;
        tt_arena_reset(&self->decoder.arena);
        if (!tt_decode_by_tables(&self->decoder, &record, error))
            return false;
        for (tt_cursor upload = self->decoder.largest_bytes; tt_remaining(&upload) >= TT_PIECE_UNIT; done = upload.at) {
            size_t size = TT_MIN(tt_remaining(&upload) / TT_PIECE_UNIT * TT_PIECE_UNIT, LARGEST_PIECE);
            add_piece(self, done, tt_take_part(&upload, size).at, size);
        }
    }
    if (done < in.end)
        add_piece(self, done, in.end, 0);
    return true;
}

/* Estimates which literals LZMA will code. A word that was seen recently is skipped, since it will be part of a
 * match. */
static void count_literals(packer *self, const tt_buffer *uploads)
{
    memset(self->literals, 0, sizeof self->literals);
    for (size_t at = sizeof(uint32_t); at < uploads->size; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, uploads->data + at, sizeof word);
        uint32_t *recent = &self->recent_words[word * 0x9E3779B1u >> 16];
        for (size_t i = at; *recent != word && i < at + sizeof word; i++) {
            for (unsigned position_bits = 0; position_bits <= CONTEXT_BITS; position_bits += 2) {
                unsigned byte_bits = CONTEXT_BITS - position_bits;
                size_t context =
                    i % (1u << position_bits) << byte_bits | (size_t)uploads->data[i - 1] >> (8 - byte_bits);
                self->literals[position_bits / 2][context][uploads->data[i]]++;
            }
        }
        *recent = word;
    }
}

static double entropy_bits(const packer *self, unsigned position_bits)
{
    double bits = 0;
    for (size_t context = 0; context < 1 << CONTEXT_BITS; context++) {
        const uint32_t *counts = self->literals[position_bits / 2][context];
        double total = 0;
        for (size_t byte = 0; byte < 256; byte++)
            total += counts[byte];
        for (size_t byte = 0; byte < 256; byte++)
            bits += counts[byte] ? counts[byte] * log2(total / counts[byte]) : 0;
    }
    return bits;
}

static void set_literal_context(lzma_options_lzma *options, unsigned position_bits)
{
    options->lp = position_bits;
    options->lc = CONTEXT_BITS - position_bits;
}

/* Chooses lc and lp for the pending uploads. The previous byte predicts best in a video's planes, and the position
 * predicts best in floats and compressed textures. */
static bool adapt_to_uploads(packer *self)
{
    lzma_options_lzma *options = &self->uploads.options;
    count_literals(self, &self->uploads.pending);
    unsigned before = options->lp;
    double least = entropy_bits(self, before) - CONTEXT_CHANGE_COST;
    for (unsigned position_bits = 0; position_bits <= CONTEXT_BITS; position_bits += 2) {
        double bits = entropy_bits(self, position_bits);
        if (bits < least) {
            least = bits;
            set_literal_context(options, position_bits);
        }
    }
    return options->lp == before || lzma_filters_update(&self->uploads.stream, FILTERS_OF(&self->uploads)) == LZMA_OK;
}

static bool flush(part *part, tt_buffer *stored)
{
    const size_t room = (size_t)64 << 10;
    part->stream.next_in = part->pending.data;
    part->stream.avail_in = part->pending.size;
    lzma_ret result = part->pending.size ? LZMA_OK : LZMA_STREAM_END;
    while (result == LZMA_OK && (part->stream.next_out = tt_buffer_reserve(stored, room))) {
        part->stream.avail_out = room;
        result = lzma_code(&part->stream, LZMA_SYNC_FLUSH);
        stored->size += room - part->stream.avail_out;
    }
    part->pending.size = 0;
    return result == LZMA_STREAM_END && !part->pending.failed;
}

static bool pack(tt_packer *base, const tt_buffer *records, tt_buffer *stored, tt_error *error)
{
    packer *self = (packer *)base;
    size_t start = stored->size;
    uint32_t calls_size = 0;
    if (!tt_filter_records(records, &self->records))
        return tt_out_of_memory(error);
    if (!split(self, &self->records, error))
        return false;
    if (!tt_buffer_append(stored, &calls_size, sizeof calls_size) || !flush(&self->calls, stored))
        return tt_out_of_memory(error);
    calls_size = (uint32_t)(stored->size - start - sizeof calls_size);
    memcpy(stored->data + start, &calls_size, sizeof calls_size);
    return (adapt_to_uploads(self) && flush(&self->uploads, stored)) || tt_out_of_memory(error);
}

static lzma_options_lzma options_for(bool thorough, uint64_t window)
{
    return (lzma_options_lzma){.dict_size = (uint32_t)TT_MAX(window, LZMA_DICT_SIZE_MIN),
                               .lc = 2,
                               .mode = LZMA_MODE_NORMAL,
                               .mf = thorough ? LZMA_MF_BT4 : LZMA_MF_HC4,
                               .nice_len = thorough ? 273 : 64,
                               .depth = thorough ? 48 : 6};
}

tt_packer *tt_packer_open(bool thorough, uint64_t total_size, tt_error *error)
{
    packer *self = tt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->packer.pack = pack;
    self->decoder.skips_unknown_structs = true;
    self->calls.options = options_for(thorough, TT_MIN(total_size, TT_CALLS_WINDOW));
    self->uploads.options = options_for(thorough, TT_MIN(total_size, TT_UPLOADS_WINDOW));
    set_literal_context(&self->uploads.options, CONTEXT_BITS / 2);
    /* pb makes the odds of a match depend on its position too. A small trace has too little data to learn 16
     * positions. */
    self->uploads.options.pb = total_size > TT_CALLS_WINDOW ? 4 : 2;
    if ((self->trial_context = ZSTD_createCCtx()) &&
        lzma_raw_encoder(&self->calls.stream, FILTERS_OF(&self->calls)) == LZMA_OK &&
        lzma_raw_encoder(&self->uploads.stream, FILTERS_OF(&self->uploads)) == LZMA_OK)
        return &self->packer;
    tt_out_of_memory(error);
    tt_packer_free(&self->packer);
    return NULL;
}

static void free_part(part *part)
{
    lzma_end(&part->stream);
    tt_buffer_free(&part->pending);
}

void tt_packer_free(tt_packer *base)
{
    packer *self = (packer *)base;
    if (!self)
        return;
    free_part(&self->calls);
    free_part(&self->uploads);
    tt_buffer_free(&self->records);
    tt_arena_free(&self->decoder.arena);
    ZSTD_freeCCtx(self->trial_context);
    free(self);
}
