/* The layout of a trace file, shared by its writer and its readers. docs/format.md describes it in full.
 *
 * A file is a header and then chunks, each of which holds whole records. Data chunks continue one zstd stream; for
 * packed chunks see packing.h. Two kinds of marker appear among the records, and only the container sees them:
 *   KEEP_BLOB (offset, size)            that part of the next record joins the blob cache
 *   REPEAT_BLOB (blob, offset, bytes)   a record with a cached blob cut out of it; blob 0 is the index's next note */
#pragma once

#include <stdint.h>

#include "format/codec/record.h"

#define TT_FORMAT_VERSION 2
#define TT_MAGIC "\x89TTR\r\n\x1A\n"
#define TT_NEXT_NOTE 0
#define TT_WINDOW_LOG 25
#define TT_CHUNK_TARGET ((size_t)1 << 20)
#define TT_CHUNK_LIMIT (TT_RECORD_LIMIT + 4 * TT_CHUNK_TARGET)
#define TT_NOTES_LIMIT ((size_t)16 << 20)

typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t check; /* of the bytes before it */
} tt_file_header;

typedef enum { TT_CHUNK_DATA = 1, TT_CHUNK_NOTES, TT_CHUNK_END, TT_CHUNK_PACKED, TT_CHUNK_PLANES } tt_chunk_kind;

/* The totals count all that the file holds up to the end of this chunk, so the last header sums up the file. */
typedef struct {
    uint64_t content_hash; /* of the stored bytes, seeded with the previous chunk's */
    uint64_t last_notes;   /* where the latest notes chunk before this one starts, or 0 */
    uint64_t calls;
    uint32_t presents;
    uint32_t submits;
    uint32_t kind;
    uint32_t stored_size;
    uint32_t raw_size;
    uint32_t check; /* of the bytes before it */
} tt_chunk_header;

_Static_assert(sizeof(tt_file_header) == 16 && sizeof(tt_chunk_header) == 48, "headers are stored byte for byte");

/* The value for the last four bytes of a header. */
uint32_t tt_header_check(const void *header, size_t size);

/* Sets both checksums of a header that still has the previous chunk's `content_hash`. */
void tt_seal_chunk(tt_chunk_header *header, const void *stored);

/* In a program that never presents, each submit is a frame. */
static inline uint32_t tt_frames_in(const tt_chunk_header *totals)
{
    return totals->presents ? totals->presents : totals->submits;
}

typedef struct {
    int descriptor;
    uint64_t size;
    const char *path;
} tt_file;

bool tt_file_read(const tt_file *file, uint64_t offset, void *out, size_t size, tt_error *error);

/* Reads a chunk's header, if the file holds the whole chunk. False with no error if the file is cut off before that
 * chunk's end. */
bool tt_read_chunk_header(const tt_file *file, uint64_t offset, tt_chunk_header *header, tt_error *error);

bool tt_fail_damaged(const tt_file *file, uint64_t offset, const char *what, tt_error *error);
