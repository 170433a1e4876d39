/* BC1 to BC5, which the specification calls S3TC and RGTC. */
#include "replay/fit/decoders/blocks.h"

/* Only in BC1 does the order of the two colours choose a mode with three, where the fourth index is black. */
static void decode_colors(const uint8_t *block, bool has_modes, int32_t alpha_of_black, tt_block_texels *out)
{
    const int32_t packed[] = {block[0] | block[1] << 8, block[2] | block[3] << 8};
    bool has_black = has_modes && packed[0] <= packed[1];
    int32_t colors[4][4] = {[0][3] = 255, [1][3] = 255, [2][3] = 255, [3][3] = has_black ? alpha_of_black : 255};
    for (int c = 0; c < 3; c++) {
        static const int shifts[] = {11, 5, 0}, widths[] = {5, 6, 5};
        for (int i = 0; i < 2; i++)
            colors[i][c] = tt_widen(packed[i] >> shifts[c] & ((1 << widths[c]) - 1), widths[c]);
        int32_t sum = colors[0][c] + colors[1][c];
        colors[2][c] = has_black ? tt_divide_rounded(sum, 2) : tt_divide_rounded(sum + colors[0][c], 3);
        colors[3][c] = has_black ? 0 : tt_divide_rounded(sum + colors[1][c], 3);
    }
    for (int i = 0; i < 16; i++)
        memcpy(out->texels[i], colors[block[4 + i / 4] >> i % 4 * 2 & 3], sizeof out->texels[i]);
}

static void decode_component(const uint8_t *block, bool is_signed, int component, tt_block_texels *out)
{
    int32_t least = is_signed ? -127 : 0, values[8] = {[6] = least, [7] = is_signed ? 127 : 255};
    for (int i = 0; i < 2; i++)
        values[i] = is_signed ? tt_sign_extend(block[i], 8) : block[i];
    int32_t steps = values[0] > values[1] ? 7 : 5, first = TT_MAX(values[0], least), last = TT_MAX(values[1], least);
    for (int32_t i = 1; i < steps; i++)
        values[i + 1] = tt_divide_rounded((steps - i) * first + i * last, steps);
    uint64_t indices = tt_load(block, 8) >> 16;
    for (int i = 0; i < 16; i++)
        out->texels[i][component] = values[indices >> 3 * i & 7];
}

void tt_decode_bc1_rgb(const uint8_t *block, tt_block_texels *out)
{
    decode_colors(block, true, 255, out);
}

void tt_decode_bc1_rgba(const uint8_t *block, tt_block_texels *out)
{
    decode_colors(block, true, 0, out);
}

void tt_decode_bc2(const uint8_t *block, tt_block_texels *out)
{
    decode_colors(block + 8, false, 255, out);
    for (int i = 0; i < 16; i++)
        out->texels[i][3] = tt_widen(block[i / 2] >> i % 2 * 4 & 15, 4);
}

void tt_decode_bc3(const uint8_t *block, tt_block_texels *out)
{
    decode_colors(block + 8, false, 255, out);
    decode_component(block, false, 3, out);
}

void tt_decode_bc4(const uint8_t *block, tt_block_texels *out)
{
    decode_component(block, false, 0, out);
}

void tt_decode_bc4_signed(const uint8_t *block, tt_block_texels *out)
{
    decode_component(block, true, 0, out);
}

void tt_decode_bc5(const uint8_t *block, tt_block_texels *out)
{
    decode_component(block, false, 0, out);
    decode_component(block + 8, false, 1, out);
}

void tt_decode_bc5_signed(const uint8_t *block, tt_block_texels *out)
{
    decode_component(block, true, 0, out);
    decode_component(block + 8, true, 1, out);
}
