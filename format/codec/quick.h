/* Decoding for the replayer's inner loop, which generator/quick.py emits. It looks at a record's end once for each
 * array element instead of for each byte, so TT_QUICK_SLACK bytes after that end must be readable. Arrays go to the
 * stack. Whatever it cannot take is left to the decoder of decode.h, which also says what is wrong. */
#pragma once

#include "format/codec/decode.h"

#define TT_QUICK_SLACK 384
#define TT_QUICK_ELEMENTS 16
#define TT_QUICK_BYTES 256

/* A number that has to fit in `size` bytes. */
static inline bool tt_quick_number(const uint8_t **at, size_t size, uint64_t *value)
{
    const uint8_t *bytes = *at;
    if (__builtin_expect(bytes[0] < 0x80, 1)) {
        *value = bytes[0];
        *at += 1;
        return true;
    }
    if (bytes[1] < 0x80) {
        *value = (bytes[0] & 0x7Fu) | (uint64_t)bytes[1] << 7;
        *at += 2;
    } else if (bytes[2] < 0x80) {
        *value = (bytes[0] & 0x7Fu) | (bytes[1] & 0x7Fu) << 7 | (uint64_t)bytes[2] << 14;
        *at += 3;
    } else {
        tt_long_varint taken = tt_read_long_varint(bytes, TT_LONGEST_VARINT);
        *value = taken.value;
        *at += taken.size;
        if (!taken.size)
            return false;
    }
    return size >= sizeof *value || *value >> size * 8 == 0;
}

/* With no `handles`, it stays an id. */
static inline bool tt_quick_handle(const uint8_t **at, const tt_map *handles, tt_handle_type type, bool required,
                                   uint64_t *value)
{
    if (!tt_quick_number(at, sizeof(tt_id), value))
        return false;
    if (!handles || (!*value && !required))
        return true;
    *value = tt_map_get(handles, tt_object_key(type, (tt_id)*value));
    return *value != 0;
}
