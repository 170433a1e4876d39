/* The cache of large byte arrays ("blobs") that a trace repeats. The writer and the reader run the same algorithm, so
 * the writer knows exactly which blobs the reader still has. Blobs are numbered from 1 as they are added, and the least
 * recently used are evicted first. */
#pragma once

#include "format/codec/record.h"
#include "format/util/map.h"

#define TT_BLOB_CACHE_SIZE ((size_t)24 << 20)
#define TT_SMALLEST_BLOB ((size_t)256)
#define TT_LARGEST_BLOB ((size_t)8 << 20)

typedef struct tt_blob tt_blob;

struct tt_blob {
    tt_blob *newer, *older;
    uint64_t key;   /* in the writer, half of the content hash; in the reader, the number */
    uint64_t check; /* the other half */
    uint64_t number;
    size_t size;
    uint8_t *data; /* only in the reader */
};

/* The reader has this much room before a blob's data, so that it can put a record together there. */
static inline size_t tt_blob_headroom(size_t size)
{
    return size >= TT_LONG_BODY ? 2 * TT_BODY_HEAD : 0;
}

/* All zeros is an empty cache. */
typedef struct {
    tt_map by_key;
    tt_blob *newest, *oldest;
    size_t total_size;
    uint64_t added;
} tt_blob_cache;

/* `key` must be new. `data` may be NULL, to keep only the size. NULL if memory ran out. */
tt_blob *tt_blob_add(tt_blob_cache *cache, uint64_t key, const void *data, size_t size);

void tt_blob_touch(tt_blob_cache *cache, tt_blob *blob);
void tt_blob_cache_free(tt_blob_cache *cache);
