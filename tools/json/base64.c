#include "tools/json/base64.h"

#include <string.h>

#include "format/util/error.h"

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void tt_encode_base64(tt_buffer *text, const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at += 3) {
        size_t count = TT_MIN(size - at, 3u);
        uint32_t bits =
            (uint32_t)data[at] << 16 | (count > 1 ? (uint32_t)data[at + 1] << 8 : 0) | (count > 2 ? data[at + 2] : 0u);
        for (size_t i = 0; i < 4; i++)
            tt_buffer_append(text, i <= count ? &digits[bits >> (18 - 6 * i) & 63] : "=", 1);
    }
}

bool tt_decode_base64(tt_buffer *data, const char *text)
{
    uint32_t bits = 0, count = 0;
    for (; *text; text++) {
        const char *digit = strchr(digits, *text);
        if (!digit && !strchr("= \t\r\n", *text))
            return false;
        bits = digit ? bits << 6 | (uint32_t)(digit - digits) : bits;
        count += digit ? 6 : 0;
        if (count >= 8)
            tt_buffer_append(data, &(uint8_t){(uint8_t)(bits >> (count -= 8))}, 1);
    }
    return !data->failed;
}
