/* For the files of this folder. */
#pragma once

#include "replay/fit/decoders/decoders.h"

/* The texels of a 4x4 block, row by row. A decoder sets the components that its format has. */
typedef struct {
    int32_t texels[16][4];
} tt_block_texels;

typedef void tt_block_decoder(const uint8_t *block, tt_block_texels *out);

/* etc2.c. The 11-bit formats give 16 bits, and the others 8. */
tt_block_decoder tt_decode_etc2_rgb, tt_decode_etc2_rgb_a1, tt_decode_etc2_rgba, tt_decode_eac_r,
    tt_decode_eac_r_signed, tt_decode_eac_rg, tt_decode_eac_rg_signed;

/* s3tc.c */
tt_block_decoder tt_decode_bc1_rgb, tt_decode_bc1_rgba, tt_decode_bc2, tt_decode_bc3, tt_decode_bc4,
    tt_decode_bc4_signed, tt_decode_bc5, tt_decode_bc5_signed;

/* bptc.c. BC6H gives the bits of half floats. */
tt_block_decoder tt_decode_bc6h, tt_decode_bc6h_signed, tt_decode_bc7;

/* astc.c */
bool tt_prepare_astc(tt_texture_decoder *decoder, VkFormat format, VkFormat decoded, tt_error *error);
bool tt_decode_astc(tt_texture_decoder *decoder, VkFormat format, VkFormat decoded, const uint8_t *blocks,
                    uint32_t count, uint8_t *texels, tt_error *error);

/* Widens a value of 4 to 8 bits to 8, by repeating its highest bits. */
static inline int32_t tt_widen(int32_t value, int width)
{
    return value << (8 - width) | value >> (2 * width - 8);
}

static inline int32_t tt_sign_extend(int32_t value, int width)
{
    int32_t sign = 1 << (width - 1);
    return ((value & (2 * sign - 1)) ^ sign) - sign;
}

static inline int32_t tt_divide_rounded(int32_t value, int32_t divisor)
{
    return (value + (value < 0 ? -divisor : divisor) / 2) / divisor;
}
