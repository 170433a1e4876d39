#include "format/util/hash.h"

/* They are weak, since a program may be copied to a system whose library lacks them. */
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#define XXH_DISPATCH_DISABLE_REPLACE
#include <xxh_x86dispatch.h>
#pragma weak XXH3_64bits_withSeed_dispatch
#pragma weak XXH3_128bits_dispatch
#define FASTEST(hash) (hash##_dispatch ? hash##_dispatch : hash)
#else
#define FASTEST(hash) hash
#endif

uint64_t tt_hash_long(const void *data, size_t size, uint64_t seed)
{
    return FASTEST(XXH3_64bits_withSeed)(data, size, seed);
}

XXH128_hash_t tt_hash_long_128(const void *data, size_t size)
{
    return FASTEST(XXH3_128bits)(data, size);
}
