/* Helpers for the replayer's inner loop, which generator/quick.py emits. That loop checks for the end of a record once
 * for each array element, and not for each byte, so TT_QUICK_SLACK bytes after the end must be readable. It decodes
 * arrays onto the stack. A record that it cannot decode goes to the decoder of decode.h, which also reports what is
 * wrong. */
#pragma once

#include "format/codec/decode.h"

#define TT_QUICK_SLACK 384
#define TT_QUICK_ELEMENTS 16
#define TT_QUICK_BYTES 256

/* Reads a varint. False if it is damaged, or does not fit in `size` bytes. */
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
    } else if (size == sizeof(uint32_t)) {
        bool has_fifth = bytes[3] >= 0x80;
        *value = (bytes[0] & 0x7Fu) | (bytes[1] & 0x7Fu) << 7 | (bytes[2] & 0x7Fu) << 14 | (bytes[3] & 0x7Fu) << 21 |
                 (has_fifth ? (uint64_t)bytes[4] << 28 : 0);
        *at += has_fifth ? 5 : 4;
    } else {
        tt_long_varint taken = tt_read_long_varint(bytes, TT_LONGEST_VARINT);
        *value = taken.value;
        *at += taken.size;
        if (!taken.size)
            return false;
    }
    return size >= sizeof *value || *value >> size * 8 == 0;
}

/* All zeros but for `live`, which must not change while this is in use. */
typedef struct {
    tt_map live;
    tt_map_entry latest[TT_HANDLE_TYPE_COUNT]; /* by type, with ids as keys: most calls name the last layout again */
} tt_quick_handles;

/* Reads an id and looks up its live handle. If `handles` is NULL, the value stays an id. */
static inline bool tt_quick_handle(const uint8_t **at, tt_quick_handles *handles, tt_handle_type type, bool required,
                                   uint64_t *value)
{
    if (!tt_quick_number(at, sizeof(tt_id), value))
        return false;
    if (!handles || (!*value && !required))
        return true;
    tt_map_entry *latest = &handles->latest[type];
    if (latest->key != *value)
        *latest = (tt_map_entry){*value, tt_map_get(&handles->live, tt_object_key(type, (tt_id)*value))};
    *value = latest->value;
    return *value != 0;
}
