#include "format/container/container.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "format/util/hash.h"

uint32_t tt_header_check(const void *header, size_t size)
{
    return (uint32_t)XXH3_64bits(header, size - sizeof(uint32_t));
}

void tt_seal_chunk(tt_chunk_header *header, const void *stored)
{
    header->content_hash = tt_hash_long(stored, header->stored_size, header->content_hash);
    header->check = tt_header_check(header, sizeof *header);
}

bool tt_file_read(const tt_file *file, uint64_t offset, void *out, size_t size, tt_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(file->descriptor, (char *)out + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return tt_fail(error, TT_BAD_FILE, "cannot read %s: %s", file->path,
                           count ? strerror(errno) : "it became shorter");
    }
    return true;
}

bool tt_fail_damaged(const tt_file *file, uint64_t offset, const char *what, tt_error *error)
{
    return tt_fail(error, TT_BAD_FILE, "%s is damaged at byte %" PRIu64 ": %s", file->path, offset, what);
}

bool tt_read_chunk_header(const tt_file *file, uint64_t offset, tt_chunk_header *header, tt_error *error)
{
    if (offset > file->size || file->size - offset < sizeof *header ||
        !tt_file_read(file, offset, header, sizeof *header, error))
        return false;
    /* After a loss of power, a file system may leave zeros where the last writes were. */
    if (!memcmp(header, &(tt_chunk_header){0}, sizeof *header))
        return false;
    if (header->check != tt_header_check(header, sizeof *header))
        return tt_fail_damaged(file, offset, "a chunk's header does not match its checksum", error);
    if (header->kind < TT_CHUNK_DATA || header->kind > TT_CHUNK_PLANES)
        return tt_fail_damaged(file, offset, "a chunk is of no known kind", error);
    if (header->stored_size > TT_CHUNK_LIMIT || header->raw_size > TT_CHUNK_LIMIT)
        return tt_fail(error, TT_BAD_FILE, "%s has a chunk past the limit of %zu MiB", file->path,
                       TT_CHUNK_LIMIT >> 20);
    return file->size - offset - sizeof *header >= header->stored_size;
}
