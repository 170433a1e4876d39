#include "tools/results/pictures.h"

#include <stdlib.h>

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

json_t *tt_picture_json(const tt_picture *picture, uint32_t frame, uint32_t window, tt_error *error)
{
    tt_buffer png = {0}, text = {0};
    json_t *json = NULL;
    if (tt_encode_png(picture, &png, error))
        tt_encode_base64(&text, png.data, png.size);
    if (!error->status && (!text.failed || tt_out_of_memory(error)))
        json = json_pack("{sI sI ss%}", "frame", (json_int_t)frame, "window", (json_int_t)window, "png", text.data,
                         text.size);
    tt_buffer_free(&png);
    tt_buffer_free(&text);
    return json;
}

bool tt_picture_from_json(tt_picture *picture, const json_t *json, tt_error *error)
{
    tt_buffer png = {0};
    *picture = (tt_picture){0};
    if (tt_decode_base64(&png, tt_json_text_at(json, "png")) ||
        tt_fail(error, TT_BAD_FILE, "a picture in a result is not base64"))
        tt_decode_png(picture, &png, "a picture in a result", error);
    tt_buffer_free(&png);
    return !error->status;
}

static bool agree(const json_t *a, const json_t *b, const char *path)
{
    return json_equal(tt_json_at(a, path), tt_json_at(b, path));
}

const json_t *tt_matching_picture(const json_t *entry, const json_t *picture)
{
    TT_FOR_EACH_JSON (each, tt_json_at(entry, "pictures"))
        if (agree(each, picture, "frame") && agree(each, picture, "window"))
            return each;
    return NULL;
}

tt_tolerance tt_tolerance_between(const json_t *a, const json_t *b)
{
    if (!agree(a, b, "gpu.vendor_id") || !agree(a, b, "gpu.device_id") || !agree(a, b, "gpu.driver"))
        return TT_OTHER_DRIVER_TOLERANCE;
    return agree(a, b, "gpu") && agree(a, b, "transform") && agree(a, b, "strategy") ? TT_EXACT : TT_TURNED_TOLERANCE;
}
