/* XXH3 for long inputs, by the processor's widest vectors. The values are the usual ones. */
#pragma once

#include <stdint.h>
#include <xxhash.h>

uint64_t tt_hash_long(const void *data, size_t size, uint64_t seed);
XXH128_hash_t tt_hash_long_128(const void *data, size_t size);
