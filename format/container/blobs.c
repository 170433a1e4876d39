#include "format/container/blobs.h"

#include <stdlib.h>
#include <string.h>

static void unlink_blob(tt_blob_cache *cache, tt_blob *blob)
{
    *(blob == cache->newest ? &cache->newest : &blob->newer->older) = blob->older;
    *(blob == cache->oldest ? &cache->oldest : &blob->older->newer) = blob->newer;
}

static void link_newest(tt_blob_cache *cache, tt_blob *blob)
{
    blob->newer = NULL;
    blob->older = cache->newest;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = blob;
    cache->newest = blob;
}

tt_blob *tt_blob_add(tt_blob_cache *cache, uint64_t key, const void *data, size_t size)
{
    while (cache->oldest && cache->total_size + size > TT_BLOB_CACHE_SIZE) {
        tt_blob *oldest = cache->oldest;
        unlink_blob(cache, oldest);
        tt_map_remove(&cache->by_key, oldest->key);
        cache->total_size -= oldest->size;
        free(oldest);
    }
    tt_blob *blob = malloc(sizeof *blob + (data ? tt_blob_headroom(size) + size : 0));
    if (!blob || !tt_map_set(&cache->by_key, key, (uintptr_t)blob)) {
        free(blob);
        return NULL;
    }
    *blob = (tt_blob){.key = key, .number = ++cache->added, .size = size};
    if (data)
        blob->data = memcpy((uint8_t *)(blob + 1) + tt_blob_headroom(size), data, size);
    cache->total_size += size;
    link_newest(cache, blob);
    return blob;
}

void tt_blob_touch(tt_blob_cache *cache, tt_blob *blob)
{
    unlink_blob(cache, blob);
    link_newest(cache, blob);
}

void tt_blob_cache_free(tt_blob_cache *cache)
{
    tt_map_free(&cache->by_key, free);
    *cache = (tt_blob_cache){0};
}
