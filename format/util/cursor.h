/* The file format's variable-length integers, and a bounds-checked cursor to read them. A read past the end gives zeros
 * and sets `failed`, so a decoder can read all its fields and check once at the end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "floats, SPIR-V and mapped memory are stored byte for byte");

#define TT_LONGEST_VARINT 10

static inline uint8_t *tt_put_varint(uint8_t *at, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at = (uint8_t)value;
    return at + 1;
}

/* memcpy, inlined for 16 to 32 bytes, which is the usual size of push constants and of changed uniforms. */
static inline void tt_copy_bytes(void *to, const void *from, size_t size)
{
    if (size >= 16 && size <= 32) {
        memcpy(to, from, 16);
        memcpy((char *)to + size - 16, (const char *)from + size - 16, 16);
    } else if (size) {
        memcpy(to, from, size);
    }
}

static inline uint8_t *tt_put_bytes(uint8_t *at, const void *data, size_t size)
{
    tt_copy_bytes(at, data, size);
    return at + size;
}

static inline uint64_t tt_zigzag(int64_t value)
{
    return value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
}

static inline int64_t tt_unzigzag(uint64_t value)
{
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

typedef struct {
    const uint8_t *at;
    const uint8_t *end;
    bool failed;
} tt_cursor;

static inline tt_cursor tt_cursor_over(const void *data, size_t size)
{
    return (tt_cursor){data, size ? (const uint8_t *)data + size : data, false};
}

static inline size_t tt_remaining(const tt_cursor *in)
{
    return (size_t)(in->end - in->at);
}

typedef struct {
    uint64_t value;
    size_t size; /* 0 if it is damaged */
} tt_long_varint;

/* It takes no cursor pointer, so that the caller's cursor can stay in registers. */
__attribute__((noinline, unused)) static tt_long_varint tt_read_long_varint(const uint8_t *at, size_t remaining)
{
    uint64_t value = 0;
#pragma GCC unroll 10
    for (size_t i = 0; i < TT_LONGEST_VARINT; i++) {
        if (i == remaining)
            break;
        value |= (uint64_t)(at[i] & 0x7F) << 7 * i;
        if (at[i] < 0x80)
            return (tt_long_varint){value, i + 1};
    }
    return (tt_long_varint){0, 0};
}

static inline uint64_t tt_take_varint(tt_cursor *in)
{
    if (__builtin_expect(in->at < in->end && *in->at < 0x80, 1))
        return *in->at++;
    if (tt_remaining(in) >= 2 && in->at[1] < 0x80) {
        in->at += 2;
        return (in->at[-2] & 0x7Fu) | (uint64_t)in->at[-1] << 7;
    }
    tt_long_varint taken = tt_read_long_varint(in->at, tt_remaining(in));
    in->at += taken.size;
    in->failed |= !taken.size;
    return taken.value;
}

/* Reads a varint, and fails if it does not fit in `size` bytes. */
static inline uint64_t tt_take_sized(tt_cursor *in, size_t size)
{
    uint64_t value = tt_take_varint(in);
    in->failed |= size < 8 && value >> (size * 8) != 0;
    return value;
}

/* Reads the length of an array. Each element takes at least a byte, so a count above the remaining bytes fails. */
static inline size_t tt_take_count(tt_cursor *in)
{
    uint64_t count = tt_take_varint(in);
    if (count <= tt_remaining(in))
        return (size_t)count;
    in->failed = true;
    return 0;
}

/* The next `size` bytes as a cursor of their own. */
static inline tt_cursor tt_take_part(tt_cursor *in, uint64_t size)
{
    if (size > tt_remaining(in)) {
        in->failed = true;
        size = 0;
    }
    tt_cursor part = tt_cursor_over(in->at, (size_t)size);
    part.failed = in->failed;
    in->at = part.end;
    return part;
}

static inline void tt_take_copy(tt_cursor *in, void *out, size_t size)
{
    if (size > tt_remaining(in)) {
        in->failed = true;
        memset(out, 0, size);
    } else if (size) {
        tt_copy_bytes(out, in->at, size);
        in->at += size;
    }
}
