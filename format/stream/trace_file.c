#include "format/stream/trace_file.h"

#include <stdlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "format/container/blobs.h"
#include "format/container/planes.h"
#include "format/util/hash.h"

typedef struct {
    tt_source source;
    const tt_trace *trace;
    bool stops_at_last_frame;
    ZSTD_DCtx *stream;
    tt_unpacker *unpacker; /* from the first packed chunk on */
    tt_buffer stored, raw, rebuilt;
    tt_blob_cache blobs;
    struct position {
        uint64_t chunk, next_chunk;
        uint64_t content_hash;
        uint32_t frames;
        tt_cursor rest, notes;
    } at;
} reader;

static bool damaged(const reader *self, const char *what, tt_error *error)
{
    return tt_fail_damaged(&self->trace->file, self->at.chunk, what, error);
}

static bool decompress(reader *self, const tt_chunk_header *header, tt_error *error)
{
    /* One byte more than stated, to notice a chunk that holds more. */
    ZSTD_outBuffer out = {tt_buffer_reserve(&self->raw, header->raw_size + 1u), header->raw_size + 1u, 0};
    ZSTD_inBuffer in = {self->stored.data, header->stored_size, 0};
    if (!out.dst)
        return tt_out_of_memory(error);
    while (in.pos < in.size && out.pos < out.size) {
        size_t result = ZSTD_decompressStream(self->stream, &out, &in);
        if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation)
            return tt_out_of_memory(error);
        if (ZSTD_isError(result))
            return damaged(self, "a chunk cannot be decompressed", error);
    }
    self->at.rest = tt_cursor_over(out.dst, out.pos);
    return out.pos == header->raw_size || damaged(self, "a chunk is not of its stated size", error);
}

/* The stored bytes have been used up by then, so their buffer takes the records. */
static bool join_planes(reader *self, tt_error *error)
{
    size_t size = tt_remaining(&self->at.rest);
    if (!tt_buffer_reserve(&self->stored, size))
        return tt_out_of_memory(error);
    tt_join_planes(self->at.rest.at, size, self->stored.data);
    self->at.rest = tt_cursor_over(self->stored.data, size);
    return true;
}

static bool unpack(reader *self, const tt_chunk_header *header, tt_error *error)
{
    if (!self->unpacker && !(self->unpacker = tt_unpacker_open(error)))
        return false;
    if (!tt_buffer_reserve(&self->raw, header->raw_size))
        return tt_out_of_memory(error);
    if (!tt_unpack(self->unpacker, tt_cursor_over(self->stored.data, header->stored_size), self->raw.data,
                   header->raw_size))
        return damaged(self, "a chunk cannot be unpacked", error);
    if (!tt_restore_records(self->raw.data, header->raw_size))
        return tt_out_of_memory(error);
    self->at.rest = tt_cursor_over(self->raw.data, header->raw_size);
    return true;
}

static bool check_end(const reader *self, bool at_end_chunk, tt_error *error)
{
    if (at_end_chunk != self->trace->whole || (at_end_chunk && self->at.next_chunk != self->trace->file.size))
        return damaged(self, "its chunks do not lead to its end", error);
    return self->at.frames == self->source.frame_count ||
           damaged(self, "it has not the frames that its index states", error);
}

/* False at the end too. */
static bool read_chunk(reader *self, tt_error *error)
{
    const tt_file *file = &self->trace->file;
    tt_chunk_header header;
    self->at.chunk = self->at.next_chunk;
    if (!tt_read_chunk_header(file, self->at.chunk, &header, error)) {
        check_end(self, false, error);
        return false;
    }
    self->at.next_chunk += sizeof header + header.stored_size;
    if (!tt_buffer_reserve(&self->stored, header.stored_size))
        return tt_out_of_memory(error);
    if (!tt_file_read(file, self->at.chunk + sizeof header, self->stored.data, header.stored_size, error))
        return false;
    self->at.content_hash = tt_hash_long(self->stored.data, header.stored_size, self->at.content_hash);
    if (self->at.content_hash != header.content_hash)
        return damaged(self, "a chunk does not match its checksum", error);
    if (header.kind == TT_CHUNK_END) {
        check_end(self, true, error);
        return false;
    }
    if (header.kind == TT_CHUNK_PACKED)
        return unpack(self, &header, error);
    return header.kind == TT_CHUNK_NOTES ||
           (decompress(self, &header, error) && (header.kind == TT_CHUNK_DATA || join_planes(self, error)));
}

/* Takes the record that follows a KEEP_BLOB marker. */
static bool keep_blob(reader *self, tt_cursor marker, tt_record *record, tt_error *error)
{
    uint64_t offset = tt_take_varint(&marker), size = tt_take_varint(&marker);
    if (marker.failed || !tt_take_record(&self->at.rest, record) || size < TT_SMALLEST_BLOB || size > TT_LARGEST_BLOB ||
        size > record->size || offset > record->size - size)
        return damaged(self, "a blob lies outside its record", error);
    return tt_blob_add(&self->blobs, self->blobs.added + 1, record->bytes + offset, (size_t)size) ||
           tt_out_of_memory(error);
}

static bool repeat_blob(reader *self, tt_cursor marker, tt_record *record, tt_error *error)
{
    uint64_t number = tt_take_varint(&marker);
    if (number == TT_NEXT_NOTE)
        return tt_take_record(&self->at.notes, record) || damaged(self, "its index lacks a note", error);
    tt_blob *blob = tt_map_find(&self->blobs.by_key, number);
    tt_cursor before = tt_take_part(&marker, tt_take_varint(&marker));
    if (!blob || marker.failed)
        return damaged(self, "a record repeats a blob that is not there", error);
    tt_blob_touch(&self->blobs, blob);
    size_t head_size = tt_remaining(&before);
    tt_cursor whole;
    if (!tt_remaining(&marker) && head_size <= tt_blob_headroom(blob->size)) {
        whole = tt_cursor_over(memcpy(blob->data - head_size, before.at, head_size), head_size + blob->size);
    } else {
        self->rebuilt.size = 0;
        tt_buffer_append(&self->rebuilt, before.at, head_size);
        tt_buffer_append(&self->rebuilt, blob->data, blob->size);
        tt_buffer_append(&self->rebuilt, marker.at, tt_remaining(&marker));
        if (self->rebuilt.failed)
            return tt_out_of_memory(error);
        whole = tt_cursor_over(self->rebuilt.data, self->rebuilt.size);
    }
    return (tt_take_record(&whole, record) && !tt_remaining(&whole)) ||
           damaged(self, "a blob does not fit its record", error);
}

static bool next(tt_source *source, tt_record *record, tt_error *error)
{
    reader *self = (reader *)source;
    if (self->stops_at_last_frame && self->at.frames == source->frame_count)
        return false;
    while (!tt_take_record(&self->at.rest, record)) {
        if (self->at.rest.failed)
            return damaged(self, "a record runs past its chunk", error);
        if (!read_chunk(self, error))
            return false;
    }
    if (record->bytes[0] == TT_NUMBER_KEEP_BLOB && !keep_blob(self, record->arguments, record, error))
        return false;
    if (record->bytes[0] == TT_NUMBER_REPEAT_BLOB && !repeat_blob(self, record->arguments, record, error))
        return false;
    self->at.frames += tt_ends_frame(source, record->command);
    return self->at.frames <= source->frame_count || damaged(self, "it has more frames than its index states", error);
}

static bool start_again(tt_source *source, TT_UNUSED tt_error *error)
{
    reader *self = (reader *)source;
    source->in_prologue = false;
    ZSTD_DCtx_reset(self->stream, ZSTD_reset_session_only);
    tt_blob_cache_free(&self->blobs);
    tt_unpacker_free(self->unpacker);
    self->unpacker = NULL;
    self->at = (struct position){.next_chunk = sizeof(tt_file_header),
                                 .notes = tt_cursor_over(self->trace->notes.data, self->trace->notes.size)};
    return true;
}

static void close_source(tt_source *source)
{
    reader *self = (reader *)source;
    ZSTD_freeDCtx(self->stream);
    tt_unpacker_free(self->unpacker);
    tt_buffer_free(&self->stored);
    tt_buffer_free(&self->raw);
    tt_buffer_free(&self->rebuilt);
    tt_blob_cache_free(&self->blobs);
    free(self);
}

tt_source *tt_trace_read(const tt_trace *trace, tt_read_extent extent, tt_error *error)
{
    reader *self = tt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->source = (tt_source){next, start_again, close_source, tt_trace_frames(trace), !trace->totals.presents, false};
    self->trace = trace;
    self->stops_at_last_frame = !trace->whole && extent == TT_READ_WHOLE_FRAMES;
    self->stream = ZSTD_createDCtx();
    if (!tt_require_memory(error, self->stream != NULL)) {
        free(self);
        return NULL;
    }
    ZSTD_DCtx_setParameter(self->stream, ZSTD_d_windowLogMax, TT_WINDOW_LOG);
    start_again(&self->source, error);
    return &self->source;
}

bool tt_write_source(tt_source *source, int descriptor, const char *name, tt_effort effort, bool is_whole,
                     tt_error *error)
{
    tt_writer *writer = tt_writer_open(descriptor, name, effort, error);
    for (tt_record record; writer && source->next(source, &record, error) && tt_writer_add(writer, &record, error);)
        continue;
    bool written = writer && !error->status && (is_whole ? tt_writer_finish : tt_writer_flush)(writer, error);
    tt_writer_free(writer);
    return written;
}
