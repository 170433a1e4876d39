#include "format/container/trace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>
#include <zstd_errors.h>

static bool open_file(tt_file *file, tt_error *error)
{
    struct stat status;
    file->descriptor = open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file->descriptor < 0 || fstat(file->descriptor, &status) != 0)
        return tt_fail(error, TT_BAD_FILE, "cannot open %s: %s", file->path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return tt_fail(error, TT_BAD_FILE, "%s is %s", file->path,
                       S_ISDIR(status.st_mode) ? "a folder, not a trace" : "not a regular file");
    file->size = (uint64_t)status.st_size;
    return true;
}

static bool read_file_header(tt_trace *trace, tt_error *error)
{
    const tt_file *file = &trace->file;
    tt_file_header header = {0};
    if (!file->size)
        return tt_fail(error, TT_BAD_FILE, "%s is empty", file->path);
    if (!tt_file_read(file, 0, &header, (size_t)TT_MIN(file->size, sizeof header), error))
        return false;
    if (!memcmp(header.magic, "GFXR", 4))
        return tt_fail(error, TT_BAD_FILE, "%s is a gfxreconstruct file, not a Turntable trace", file->path);
    if (memcmp(header.magic, TT_MAGIC, sizeof header.magic) != 0)
        return tt_fail(error, TT_BAD_FILE, "%s is not a Turntable trace", file->path);
    if (header.check != tt_header_check(&header, sizeof header) || !header.version)
        return tt_fail_damaged(file, 0, "the file's header does not match its checksum", error);
    if (header.version > TT_FORMAT_VERSION)
        return tt_fail(error, TT_BAD_FILE,
                       "%s has format version %u, and this Turntable reads up to %d: use a newer one", file->path,
                       header.version, TT_FORMAT_VERSION);
    trace->version = header.version;
    return true;
}

static bool read_totals(tt_trace *trace, tt_error *error)
{
    const tt_file *file = &trace->file;
    tt_chunk_header header;
    trace->whole = file->size >= sizeof(tt_file_header) + sizeof header &&
                   tt_read_chunk_header(file, file->size - sizeof header, &header, &(tt_error){0}) &&
                   header.kind == TT_CHUNK_END;
    if (trace->whole) {
        trace->totals = header;
        trace->chunks_end = file->size;
        return true;
    }
    trace->chunks_end = sizeof(tt_file_header);
    for (uint64_t offset = sizeof(tt_file_header); tt_read_chunk_header(file, offset, &header, error);) {
        trace->totals = header;
        if (header.kind == TT_CHUNK_NOTES)
            trace->totals.last_notes = offset;
        trace->chunks_end = offset += sizeof header + header.stored_size;
        if (header.kind == TT_CHUNK_END)
            return tt_fail_damaged(file, offset, "there are bytes after its end", error);
    }
    return !error->status;
}

static bool append_notes(tt_trace *trace, uint64_t offset, tt_error *error)
{
    tt_chunk_header header;
    if (!tt_read_chunk_header(&trace->file, offset, &header, error))
        return tt_fail_damaged(&trace->file, offset, "its index is incomplete", error);
    if (trace->notes.size + header.raw_size > TT_NOTES_LIMIT)
        return tt_fail(error, TT_BAD_FILE, "%s has an index past the limit of %zu MiB", trace->file.path,
                       TT_NOTES_LIMIT >> 20);
    void *stored = tt_allocate(header.stored_size, 1, error);
    uint8_t *raw = tt_buffer_reserve(&trace->notes, header.raw_size);
    bool read = stored && (raw || tt_out_of_memory(error)) &&
                tt_file_read(&trace->file, offset + sizeof header, stored, header.stored_size, error);
    size_t size = read ? ZSTD_decompress(raw, header.raw_size, stored, header.stored_size) : 0;
    if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation)
        tt_out_of_memory(error);
    read = read && (size == header.raw_size ||
                    tt_fail_damaged(&trace->file, offset, "its index does not match its checksum", error));
    trace->notes.size += read ? header.raw_size : 0;
    free(stored);
    return read;
}

/* Each notes chunk points to the one before it. */
static bool read_notes(tt_trace *trace, tt_error *error)
{
    TT_ARRAY(uint64_t) offsets = {0};
    tt_chunk_header header;
    for (uint64_t offset = trace->totals.last_notes; offset && !error->status; offset = header.last_notes) {
        if (!tt_read_chunk_header(&trace->file, offset, &header, error) || header.kind != TT_CHUNK_NOTES ||
            header.last_notes >= offset) {
            tt_fail_damaged(&trace->file, offset, "its index leads astray", error);
            break;
        }
        TT_ADD(error, &offsets, offset);
    }
    while (offsets.count && !error->status)
        append_notes(trace, offsets.items[--offsets.count], error);
    free(offsets.items);
    return !error->status;
}

bool tt_trace_open(tt_trace *trace, const char *path, tt_error *error)
{
    *trace = (tt_trace){.file = {.descriptor = -1, .path = path}};
    if (!open_file(&trace->file, error) || !read_file_header(trace, error) || !read_totals(trace, error))
        return false;
    if (tt_trace_frames(trace) > TT_FRAME_LIMIT)
        return tt_fail(error, TT_BAD_FILE, "%s is past the limit of %u frames", path, TT_FRAME_LIMIT);
    return read_notes(trace, error);
}

bool tt_finish_trace(const tt_trace *trace, tt_error *error)
{
    tt_chunk_header end = trace->totals;
    end.kind = TT_CHUNK_END;
    end.stored_size = end.raw_size = 0;
    tt_seal_chunk(&end, "");
    int descriptor = open(trace->file.path, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0 || ftruncate(descriptor, (off_t)trace->chunks_end) != 0 ||
        pwrite(descriptor, &end, sizeof end, (off_t)trace->chunks_end) != sizeof end)
        tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", trace->file.path, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return !error->status;
}

void tt_trace_close(tt_trace *trace)
{
    if (trace->file.path && trace->file.descriptor >= 0)
        close(trace->file.descriptor);
    tt_buffer_free(&trace->notes);
    *trace = (tt_trace){0};
}
