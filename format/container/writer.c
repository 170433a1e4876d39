#include "format/container/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zstd.h>

#include "format/codec/decode.h"
#include "format/container/blobs.h"
#include "format/container/container.h"
#include "format/container/planes.h"
#include "format/util/hash.h"
#include "format/util/memo.h"

/* While a game runs, uploads of this size are treated apart from calls, since they seldom repeat. */
#define SMALLEST_STREAMED ((size_t)192 << 10)
#define MOST_SCATTERED_NOTES 32u
#define TRIAL_SIZE ((size_t)16 << 10)
#define SHORTEST_MATCH_IN_PLANES 7 /* shorter ones are noise, and slow to write and to read */

struct tt_writer {
    int descriptor;
    const char *name;
    uint64_t file_size;
    tt_chunk_header header; /* the last one written */
    struct {
        uint64_t calls;
        uint32_t presents, submits;
    } totals;
    tt_buffer records, notes; /* waiting for their chunks */
    tt_buffer all_notes;
    unsigned notes_chunk_count;
    bool in_prologue;
    tt_buffer chunk, planes;
    ZSTD_CCtx *stream;
    int level;
    bool is_in_frame;     /* of zstd */
    size_t streamed_size; /* of the uploads among `records` */
    tt_packer *packer;
    tt_blob_cache blobs;
    tt_sightings bodies;
    uint64_t seen_once[4096];
    tt_decoder decoder;
};

bool tt_write_all(int descriptor, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(descriptor, (const char *)data + done, size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

static bool write_out(tt_writer *writer, const void *data, size_t size, tt_error *error)
{
    writer->file_size += size;
    return tt_write_all(writer->descriptor, data, size) ||
           tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", writer->name, strerror(errno));
}

/* Compresses to the end of `out`, and leaves its position. Returns the size, or an error of zstd's. */
static size_t compress_frame(tt_writer *writer, const void *bytes, size_t size, const ZSTD_outBuffer *out)
{
    ZSTD_CCtx_setParameter(writer->stream, ZSTD_c_minMatch,
                           bytes == writer->planes.data ? SHORTEST_MATCH_IN_PLANES : 0);
    size = ZSTD_compress2(writer->stream, (char *)out->dst + out->pos, out->size - out->pos, bytes, size);
    ZSTD_CCtx_reset(writer->stream, ZSTD_reset_session_only);
    ZSTD_CCtx_setParameter(writer->stream, ZSTD_c_minMatch, 0);
    return size;
}

static bool gains_by_planes(tt_writer *writer, const tt_buffer *raw, const ZSTD_outBuffer *out)
{
    const uint8_t *sample = raw->data + (raw->size - TRIAL_SIZE) / 2;
    tt_split_planes(sample, TRIAL_SIZE, writer->planes.data);
    return compress_frame(writer, writer->planes.data, TRIAL_SIZE, out) <
           compress_frame(writer, sample, TRIAL_SIZE, out) / 16 * 15;
}

/* A zstd frame of its own is decompressed straight into the reader's buffer. */
static bool compress_uploads(tt_writer *writer, const tt_buffer *raw, ZSTD_outBuffer *out)
{
    if (!tt_buffer_reserve(&writer->planes, raw->size) ||
        (writer->is_in_frame && ZSTD_compressStream2(writer->stream, out, &(ZSTD_inBuffer){0}, ZSTD_e_end)))
        return false;
    const uint8_t *bytes = raw->data;
    if (gains_by_planes(writer, raw, out)) {
        writer->header.kind = TT_CHUNK_PLANES;
        tt_split_planes(raw->data, raw->size, writer->planes.data);
        bytes = writer->planes.data;
    }
    size_t size = compress_frame(writer, bytes, raw->size, out);
    out->pos += ZSTD_isError(size) ? 0 : size;
    return !ZSTD_isError(size);
}

static bool holds_uploads(const tt_writer *writer)
{
    return writer->streamed_size > writer->records.size / 4 * 3;
}

static bool compress(tt_writer *writer, tt_chunk_kind kind, const tt_buffer *raw, tt_error *error)
{
    if (kind == TT_CHUNK_PACKED)
        return writer->packer->pack(writer->packer, raw, &writer->chunk, error);
    size_t bound = ZSTD_compressBound(raw->size) + 64;
    ZSTD_outBuffer out = {tt_buffer_reserve(&writer->chunk, bound), bound, 0};
    ZSTD_CCtx *stream = kind == TT_CHUNK_DATA ? writer->stream : ZSTD_createCCtx();
    /* A notes chunk is read without the chunks before it, so the chained content hash cannot check it. zstd's own
     * checksum does. */
    if (stream && kind == TT_CHUNK_NOTES)
        ZSTD_CCtx_setParameter(stream, ZSTD_c_checksumFlag, 1);
    bool has_uploads = kind == TT_CHUNK_DATA && holds_uploads(writer);
    bool compressed = stream && out.dst &&
                      (has_uploads ? compress_uploads(writer, raw, &out)
                                   : !ZSTD_compressStream2(stream, &out, &(ZSTD_inBuffer){raw->data, raw->size, 0},
                                                           kind == TT_CHUNK_DATA ? ZSTD_e_flush : ZSTD_e_end));
    if (kind == TT_CHUNK_DATA) {
        writer->is_in_frame = !has_uploads;
        writer->streamed_size = 0;
    }
    if (kind == TT_CHUNK_NOTES)
        ZSTD_freeCCtx(stream);
    writer->chunk.size += out.pos;
    return compressed || tt_out_of_memory(error);
}

/* Empties `raw` into one chunk. */
static bool write_chunk(tt_writer *writer, tt_chunk_kind kind, tt_buffer *raw, tt_error *error)
{
    tt_chunk_header *header = &writer->header;
    tt_buffer *chunk = &writer->chunk;
    chunk->size = 0;
    if (raw->failed || !tt_buffer_append(chunk, header, sizeof *header))
        return tt_out_of_memory(error);
    header->kind = kind;
    if (raw->size && !compress(writer, kind, raw, error))
        return false;
    header->raw_size = (uint32_t)raw->size;
    header->stored_size = (uint32_t)(chunk->size - sizeof *header);
    tt_seal_chunk(header, chunk->data + sizeof *header);
    memcpy(chunk->data, header, sizeof *header);
    if (kind == TT_CHUNK_NOTES)
        header->last_notes = writer->file_size;
    writer->notes_chunk_count += kind == TT_CHUNK_NOTES;
    raw->size = 0;
    return write_out(writer, chunk->data, chunk->size, error);
}

bool tt_writer_flush(tt_writer *writer, tt_error *error)
{
    /* The notes go first, since the records refer to them. */
    if (writer->notes.size && !write_chunk(writer, TT_CHUNK_NOTES, &writer->notes, error))
        return false;
    writer->header.calls = writer->totals.calls;
    writer->header.presents = writer->totals.presents;
    writer->header.submits = writer->totals.submits;
    return !writer->records.size ||
           write_chunk(writer, writer->packer ? TT_CHUNK_PACKED : TT_CHUNK_DATA, &writer->records, error);
}

/* The layer writes notes ten times a second. A last chunk that has them all spares a reader the others. */
static bool gather_notes(tt_writer *writer, tt_error *error)
{
    if (writer->notes_chunk_count <= MOST_SCATTERED_NOTES)
        return true;
    writer->header.last_notes = 0;
    return write_chunk(writer, TT_CHUNK_NOTES, &writer->all_notes, error);
}

bool tt_writer_finish(tt_writer *writer, tt_error *error)
{
    return tt_writer_flush(writer, error) && gather_notes(writer, error) &&
           write_chunk(writer, TT_CHUNK_END, &writer->records, error);
}

tt_writer_progress tt_progress_of(const tt_writer *writer)
{
    return (tt_writer_progress){tt_frames_in(&writer->header), writer->file_size};
}

tt_writer *tt_writer_open(int descriptor, const char *name, tt_effort effort, tt_error *error)
{
    tt_writer *writer = tt_allocate(1, sizeof *writer, error);
    if (!writer)
        return NULL;
    writer->descriptor = descriptor;
    writer->name = name;
    writer->level = effort.level;
    writer->packer = effort.packer;
    writer->decoder.skips_unknown_structs = true;
    writer->stream = ZSTD_createCCtx();
    tt_file_header header = {.version = TT_FORMAT_VERSION};
    memcpy(header.magic, TT_MAGIC, sizeof header.magic);
    header.check = tt_header_check(&header, sizeof header);
    if (!(writer->stream || tt_out_of_memory(error)) || !write_out(writer, &header, sizeof header, error)) {
        tt_writer_free(writer);
        return NULL;
    }
    ZSTD_CCtx_setParameter(writer->stream, ZSTD_c_compressionLevel, effort.level);
    ZSTD_CCtx_setParameter(writer->stream, ZSTD_c_windowLog, effort.window_log);
    if (effort.window_log > TT_LIVE_EFFORT.window_log)
        ZSTD_CCtx_setParameter(writer->stream, ZSTD_c_enableLongDistanceMatching, 1);
    return writer;
}

/* Starts a marker: two numbers, and `extra` bytes that the caller adds. */
static void add_marker(tt_buffer *records, uint8_t number, uint64_t first, uint64_t second, size_t extra)
{
    uint8_t numbers[2 * TT_LONGEST_VARINT], *at = tt_buffer_reserve(records, 1 + 3 * TT_LONGEST_VARINT);
    size_t size = (size_t)(tt_put_varint(tt_put_varint(numbers, first), second) - numbers);
    if (!at)
        return;
    *at = number;
    at = tt_put_varint(tt_put_varint(tt_put_varint(at + 1, size + extra), first), second);
    records->size = (size_t)(at - records->data);
}

static bool is_streamed(const tt_writer *writer, const tt_record *record, size_t blob_size)
{
    return writer->level == TT_LIVE_EFFORT.level && record->command == TT_ttWriteMemory &&
           blob_size >= SMALLEST_STREAMED && record->size - blob_size < blob_size / 16;
}

/* The reader must copy each blob that is kept. Most command buffer bodies, scattered memory writes and streamed uploads
 * never repeat, so those are kept only when they are seen a second time. */
static bool is_worth_keeping(tt_writer *writer, const tt_record *record, size_t blob_size, uint64_t hash)
{
    if (record->command != TT_ttRecordCommands && record->size - blob_size < TT_SMALLEST_BLOB &&
        !is_streamed(writer, record, blob_size))
        return true;
    uint64_t *seen = &writer->seen_once[hash % TT_COUNT(writer->seen_once)];
    bool comes_again = *seen == hash;
    *seen = hash;
    return comes_again;
}

static bool add_with_blob(tt_writer *writer, const tt_record *record, tt_cursor bytes)
{
    size_t offset = (size_t)(bytes.at - record->bytes), size = tt_remaining(&bytes);
    if (writer->level == TT_LIVE_EFFORT.level && record->command == TT_ttRecordCommands &&
        !tt_may_repeat(&writer->bodies, bytes.at, size))
        return tt_buffer_append(&writer->records, record->bytes, record->size);
    XXH128_hash_t hash = tt_hash_long_128(bytes.at, size);
    tt_blob *blob = tt_map_find(&writer->blobs.by_key, hash.low64);
    if (blob && blob->check == hash.high64 && blob->size == size) {
        tt_blob_touch(&writer->blobs, blob);
        add_marker(&writer->records, TT_NUMBER_REPEAT_BLOB, blob->number, offset, record->size - size);
        tt_buffer_append(&writer->records, record->bytes, offset);
        return tt_buffer_append(&writer->records, bytes.end, record->size - offset - size);
    }
    writer->streamed_size += is_streamed(writer, record, size) ? size : 0;
    if (!blob && is_worth_keeping(writer, record, size, hash.low64)) {
        if (!(blob = tt_blob_add(&writer->blobs, hash.low64, NULL, size)))
            return false;
        blob->check = hash.high64;
        add_marker(&writer->records, TT_NUMBER_KEEP_BLOB, offset, size, 0);
    }
    return tt_buffer_append(&writer->records, record->bytes, record->size);
}

static bool store(tt_writer *writer, const tt_record *record, tt_cursor bytes)
{
    if (tt_remaining(&bytes) >= TT_SMALLEST_BLOB && tt_remaining(&bytes) <= TT_LARGEST_BLOB)
        return add_with_blob(writer, record, bytes);
    if (!tt_command_is(record->command, TT_COMMAND_NOTE) || writer->all_notes.size + record->size > TT_NOTES_LIMIT)
        return tt_buffer_append(&writer->records, record->bytes, record->size);
    add_marker(&writer->records, TT_NUMBER_REPEAT_BLOB, TT_NEXT_NOTE, 0, 0);
    return tt_buffer_append(&writer->notes, record->bytes, record->size) &&
           tt_buffer_append(&writer->all_notes, record->bytes, record->size);
}

/* The head is measured from the end, since an id in the head may grow by a byte. */
static tt_cursor without_head(tt_cursor body)
{
    size_t size = tt_remaining(&body);
    if (size >= TT_LONG_BODY + 2 * TT_BODY_HEAD)
        body.at += TT_BODY_HEAD + size % (TT_BODY_HEAD / 2);
    return body;
}

bool tt_writer_add(tt_writer *writer, const tt_record *record, tt_error *error)
{
    tt_cursor bytes = {0};
    if (tt_command_is(record->command, TT_COMMAND_BLOB)) {
        tt_arena_reset(&writer->decoder.arena);
        const void *arguments = tt_decode_by_tables(&writer->decoder, record, error);
        if (!arguments)
            return false;
        bytes = writer->decoder.largest_bytes;
        if (record->command == TT_ttRecordCommands) {
            writer->totals.calls += ((const tt_ttRecordCommands *)arguments)->callCount;
            bytes = without_head(bytes);
        }
    }
    if (!store(writer, record, bytes))
        return tt_out_of_memory(error);
    writer->totals.calls += !tt_command_is(record->command, TT_COMMAND_OWN);
    writer->totals.presents += record->command == TT_vkQueuePresentKHR;
    writer->totals.submits += tt_counts_as_submit(&writer->in_prologue, record->command);
    return (writer->records.size < TT_CHUNK_TARGET && !holds_uploads(writer)) || tt_writer_flush(writer, error);
}

void tt_writer_free(tt_writer *writer)
{
    if (!writer)
        return;
    tt_buffer_free(&writer->records);
    tt_buffer_free(&writer->notes);
    tt_buffer_free(&writer->all_notes);
    tt_buffer_free(&writer->chunk);
    tt_buffer_free(&writer->planes);
    ZSTD_freeCCtx(writer->stream);
    tt_blob_cache_free(&writer->blobs);
    tt_arena_free(&writer->decoder.arena);
    free(writer);
}
