#include "tools/pictures/picture.h"

#include <math.h>
#include <spng.h>
#include <stdlib.h>
#include <string.h>

#include "tools/os/output.h"
#include "tools/os/text.h"

#define LARGEST_SIDE 16384

static size_t pixel_count(const tt_picture *picture)
{
    return (size_t)picture->extent.width * picture->extent.height;
}

static bool make_picture(tt_picture *picture, VkExtent2D extent, tt_error *error)
{
    *picture = (tt_picture){.extent = extent};
    if (!extent.width || !extent.height || extent.width > LARGEST_SIDE || extent.height > LARGEST_SIDE)
        return tt_fail(error, TT_BAD_FILE, "a picture of %ux%u is past the limit of %d on a side, or empty",
                       extent.width, extent.height, LARGEST_SIDE);
    picture->pixels = tt_allocate(pixel_count(picture), 3, error);
    return picture->pixels != NULL;
}

/* Half floats, and the 10 and 11 bit ones, all have five bits of exponent. */
static double small_float(uint32_t bits, unsigned width)
{
    unsigned mantissa_width = width == 16 ? 10 : width - 5;
    uint32_t exponent = bits >> mantissa_width & 31, mantissa = bits & ((1u << mantissa_width) - 1);
    double magnitude =
        ldexp(mantissa | (exponent ? 1u << mantissa_width : 0), (int)TT_MAX(exponent, 1u) - 15 - (int)mantissa_width);
    return width == 16 && bits >> 15 ? -magnitude : magnitude;
}

/* A floating-point swapchain holds linear light, which this encodes as sRGB. */
static uint8_t encoded(double linear)
{
    linear = linear > 0 ? TT_MIN(linear, 1) : 0;
    return (uint8_t)lround(255 * (linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055));
}

static uint8_t level_of(uint32_t bits, unsigned width, const char *numeric)
{
    float single;
    memcpy(&single, &bits, sizeof single);
    if (numeric[1] == 'F')
        return encoded(width == 32 ? single : small_float(bits, width));
    uint64_t most = ((uint64_t)1 << width) - 1;
    return (uint8_t)(width == 8 ? bits : (bits * (uint64_t)255 + most / 2) / most);
}

static void convert_component(tt_picture *picture, const uint8_t *texels, const tt_texel_format *format, unsigned index,
                              unsigned first_bit)
{
    unsigned width = format->components[index].bits;
    const char *channel = strchr("RGB", format->components[index].name);
    if (!channel)
        return;
    uint8_t *out = picture->pixels + (*channel == 'R' ? 0 : *channel == 'G' ? 1 : 2);
    size_t bytes = (first_bit % 8 + width + 7) / 8;
    for (size_t i = 0; i < pixel_count(picture); i++) {
        const uint8_t *at = texels + i * format->block_size + first_bit / 8;
        uint64_t bits = (bytes == 1 ? *at : tt_load(at, bytes)) >> first_bit % 8 & (((uint64_t)1 << width) - 1);
        out[i * 3] = level_of((uint32_t)bits, width, format->components[index].numeric);
    }
}

bool tt_picture_from_texels(tt_picture *picture, const tt_texels *texels, tt_error *error)
{
    const tt_texel_format *format = tt_texel_format_of(texels->format);
    unsigned total = 0;
    *picture = (tt_picture){0};
    for (unsigned i = 0; format && i < format->component_count; i++)
        total +=
            format->components[i].bits >= 1 && format->components[i].bits <= 32 ? format->components[i].bits : 1000;
    if (!format || total != format->block_size * 8u || format->block_width != 1 || format->plane_count)
        return tt_fail(error, TT_UNSUPPORTED, "cannot make a picture of %s",
                       tt_enum_name(TT_VkFormat, (int32_t)texels->format));
    if (texels->size / format->block_size != (uint64_t)texels->extent.width * texels->extent.height)
        return tt_fail(error, TT_BAD_FILE, "a picture is not of its stated size");
    if (!make_picture(picture, texels->extent, error))
        return false;
    for (unsigned i = 0, before = 0; i < format->component_count; before += format->components[i++].bits)
        convert_component(picture, texels->texels, format, i,
                          format->packed ? total - before - format->components[i].bits : before);
    return true;
}

bool tt_turn_picture(tt_picture *picture, tt_transform transform, tt_error *error)
{
    tt_picture turned;
    if (tt_is_identity(transform))
        return true;
    if (!make_picture(&turned, tt_transform_extent(transform, picture->extent), error))
        return false;
    /* The size is one less on each axis, so that the map takes pixel indices to pixel indices. */
    tt_affine map = tt_transform_affine(transform, (VkExtent2D){picture->extent.width - 1, picture->extent.height - 1});
    const uint8_t *from = picture->pixels;
    for (int64_t y = 0; y < picture->extent.height; y++)
        for (int64_t x = 0; x < picture->extent.width; x++, from += 3)
            memcpy(turned.pixels + 3 * ((map.yx * x + map.yy * y + map.y0) * turned.extent.width + map.xx * x +
                                        map.xy * y + map.x0),
                   from, 3);
    free(picture->pixels);
    *picture = turned;
    return true;
}

bool tt_encode_png(const tt_picture *picture, tt_buffer *encoded, tt_error *error)
{
    struct spng_ihdr header = {.width = picture->extent.width,
                               .height = picture->extent.height,
                               .bit_depth = 8,
                               .color_type = SPNG_COLOR_TYPE_TRUECOLOR};
    spng_ctx *png = spng_ctx_new(SPNG_CTX_ENCODER);
    int problem = !png || spng_set_option(png, SPNG_ENCODE_TO_BUFFER, 1) || spng_set_ihdr(png, &header) ||
                  spng_encode_image(png, picture->pixels, pixel_count(picture) * 3, SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE);
    *encoded = (tt_buffer){0};
    if (!problem)
        encoded->data = spng_get_png_buffer(png, &encoded->size, &problem);
    encoded->capacity = encoded->size;
    spng_ctx_free(png);
    return !problem || tt_out_of_memory(error);
}

bool tt_write_png(const tt_picture *picture, const char *path, tt_error *error)
{
    tt_buffer encoded;
    bool written = tt_encode_png(picture, &encoded, error) && tt_write_file(path, encoded.data, encoded.size, error);
    tt_buffer_free(&encoded);
    return written;
}

bool tt_decode_png(tt_picture *picture, const tt_buffer *encoded, const char *name, tt_error *error)
{
    *picture = (tt_picture){0};
    struct spng_ihdr header;
    spng_ctx *png = spng_ctx_new(0);
    int problem = png ? spng_set_png_buffer(png, encoded->data, encoded->size) : SPNG_EMEM;
    problem = problem ? problem : spng_get_ihdr(png, &header);
    if (!problem && make_picture(picture, (VkExtent2D){header.width, header.height}, error))
        problem = spng_decode_image(png, picture->pixels, pixel_count(picture) * 3, SPNG_FMT_RGB8, 0);
    if (problem)
        tt_fail(error, TT_BAD_FILE, "cannot read %s as a PNG: %s", name, spng_strerror(problem));
    spng_ctx_free(png);
    return !error->status;
}

bool tt_read_png(tt_picture *picture, const char *path, tt_error *error)
{
    tt_buffer encoded = {0};
    *picture = (tt_picture){0};
    bool read = tt_read_file(path, &encoded, error) && tt_decode_png(picture, &encoded, path, error);
    tt_buffer_free(&encoded);
    return read;
}

static bool is_off(const uint8_t *a, const uint8_t *b, unsigned levels)
{
    return (unsigned)abs(a[0] - b[0]) > levels || (unsigned)abs(a[1] - b[1]) > levels ||
           (unsigned)abs(a[2] - b[2]) > levels;
}

double tt_percent_off(const tt_picture *a, const tt_picture *b, unsigned levels)
{
    if (!tt_same_extent(a->extent, b->extent))
        return 100;
    size_t off = 0;
    for (size_t i = 0; i < pixel_count(a); i++)
        off += is_off(a->pixels + i * 3, b->pixels + i * 3, levels);
    return 100.0 * (double)off / (double)pixel_count(a);
}

bool tt_difference_picture(tt_picture *difference, const tt_picture *a, const tt_picture *b, unsigned levels,
                           tt_error *error)
{
    if (!make_picture(difference, a->extent, error))
        return false;
    for (size_t i = 0; i < pixel_count(a) * 3; i += 3) {
        const uint8_t *own = a->pixels + i;
        uint8_t grey = (uint8_t)((own[0] + 2 * own[1] + own[2]) / 12);
        bool off = !tt_same_extent(a->extent, b->extent) || is_off(own, b->pixels + i, levels);
        memcpy(difference->pixels + i, off ? (uint8_t[]){255, 0, 255} : (uint8_t[]){grey, grey, grey}, 3);
    }
    return true;
}
