/* ETC2 and EAC. Each half of 64 bits is big-endian, and its indices run column by column. */
#include "replay/fit/decoders/blocks.h"

static uint64_t load(const uint8_t *bytes)
{
    uint64_t word = 0;
    for (int i = 0; i < 8; i++)
        word = word << 8 | bytes[i];
    return word;
}

static int32_t bits(uint64_t word, int highest, int lowest)
{
    return (int32_t)(word >> lowest & ((1u << (highest - lowest + 1)) - 1));
}

static int32_t clamp(int32_t value, int32_t least, int32_t most)
{
    return TT_MIN(TT_MAX(value, least), most);
}

static int column_order(int texel)
{
    return texel % 4 * 4 + texel / 4;
}

static int32_t index_of(uint64_t word, int texel)
{
    int place = column_order(texel);
    return bits(word, 16 + place, 16 + place) << 1 | bits(word, place, place);
}

static void paint(int32_t *texel, const int32_t *base, int width, int32_t offset, bool is_transparent)
{
    for (int c = 0; c < 3; c++)
        texel[c] = is_transparent ? 0 : clamp(tt_widen(base[c], width) + offset, 0, 255);
    texel[3] = is_transparent ? 0 : 255;
}

/* The individual and the differential mode. */
static void decode_subblocks(uint64_t word, int32_t bases[2][3], int width, bool is_opaque, tt_block_texels *out)
{
    static const int32_t modifiers[8][2] = {{2, 8},   {5, 17},  {9, 29},   {13, 42},
                                            {18, 60}, {24, 80}, {33, 106}, {47, 183}};
    for (int i = 0; i < 16; i++) {
        int half = (bits(word, 32, 32) ? i / 4 : i % 4) / 2;
        int32_t index = index_of(word, i), table = bits(word, 39 - 3 * half, 37 - 3 * half);
        int32_t modifier = is_opaque || index & 1 ? modifiers[table][index & 1] : 0;
        paint(out->texels[i], bases[half], width, index & 2 ? -modifier : modifier, !is_opaque && index == 2);
    }
}

static const int32_t distances[8] = {3, 6, 11, 16, 23, 32, 41, 64};

static void decode_t_mode(uint64_t word, bool is_opaque, tt_block_texels *out)
{
    const int32_t bases[2][3] = {{bits(word, 60, 59) << 2 | bits(word, 57, 56), bits(word, 55, 52), bits(word, 51, 48)},
                                 {bits(word, 47, 44), bits(word, 43, 40), bits(word, 39, 36)}};
    int32_t distance = distances[bits(word, 35, 34) << 1 | bits(word, 32, 32)];
    const int32_t offsets[] = {0, distance, 0, -distance};
    for (int i = 0; i < 16; i++) {
        int32_t index = index_of(word, i);
        paint(out->texels[i], bases[index > 0], 4, offsets[index], !is_opaque && index == 2);
    }
}

static void decode_h_mode(uint64_t word, bool is_opaque, tt_block_texels *out)
{
    const int32_t bases[2][3] = {{bits(word, 62, 59), bits(word, 58, 56) << 1 | bits(word, 52, 52),
                                  bits(word, 51, 51) << 3 | bits(word, 49, 47)},
                                 {bits(word, 46, 43), bits(word, 42, 39), bits(word, 38, 35)}};
    bool descends = (bases[0][0] << 8 | bases[0][1] << 4 | bases[0][2]) >= bits(word, 46, 35);
    int32_t distance = distances[bits(word, 34, 34) << 2 | bits(word, 32, 32) << 1 | descends];
    for (int i = 0; i < 16; i++) {
        int32_t index = index_of(word, i);
        paint(out->texels[i], bases[index / 2], 4, index & 1 ? -distance : distance, !is_opaque && index == 2);
    }
}

static void decode_planar_mode(uint64_t word, tt_block_texels *out)
{
    const int32_t origin[] = {bits(word, 62, 57), bits(word, 56, 56) << 6 | bits(word, 54, 49),
                              bits(word, 48, 48) << 5 | bits(word, 44, 43) << 3 | bits(word, 41, 39)};
    const int32_t right[] = {bits(word, 38, 34) << 1 | bits(word, 32, 32), bits(word, 31, 25), bits(word, 24, 19)};
    const int32_t below[] = {bits(word, 18, 13), bits(word, 12, 6), bits(word, 5, 0)};
    for (int c = 0; c < 3; c++) {
        int width = c == 1 ? 7 : 6;
        int32_t start = tt_widen(origin[c], width);
        int32_t across = tt_widen(right[c], width) - start, down = tt_widen(below[c], width) - start;
        for (int i = 0; i < 16; i++) {
            out->texels[i][c] = clamp((i % 4 * across + i / 4 * down + 4 * start + 2) / 4, 0, 255);
            out->texels[i][3] = 255;
        }
    }
}

/* A differential block in which a second base colour overflows has another mode, by which channel that is. */
static void decode_colors(uint64_t word, bool is_differential, bool is_opaque, tt_block_texels *out)
{
    int32_t bases[2][3];
    bool overflows[3];
    for (int c = 0, top = 63; c < 3; c++, top -= 8) {
        bases[0][c] = bits(word, top, top - 3 - is_differential);
        bases[1][c] = is_differential ? bases[0][c] + tt_sign_extend(bits(word, top - 5, top - 7), 3)
                                      : bits(word, top - 4, top - 7);
        overflows[c] = bases[1][c] < 0 || bases[1][c] > 31;
    }
    if (overflows[0])
        decode_t_mode(word, is_opaque, out);
    else if (overflows[1])
        decode_h_mode(word, is_opaque, out);
    else if (overflows[2])
        decode_planar_mode(word, out);
    else
        decode_subblocks(word, bases, 4 + is_differential, is_opaque, out);
}

static int32_t eac_modifier(uint64_t word, int texel)
{
    static const int32_t modifiers[16][4] = {{2, 5, 8, 14}, {2, 6, 9, 12}, {1, 4, 7, 12}, {1, 3, 5, 12},
                                             {2, 5, 7, 11}, {2, 6, 8, 10}, {3, 6, 7, 10}, {2, 4, 7, 10},
                                             {1, 5, 7, 9},  {1, 4, 7, 9},  {1, 3, 7, 9},  {1, 4, 6, 9},
                                             {2, 3, 6, 9},  {0, 1, 2, 9},  {3, 5, 7, 8},  {2, 4, 6, 8}};
    int top = 47 - 3 * column_order(texel);
    int32_t modifier = modifiers[bits(word, 51, 48)][bits(word, top - 1, top - 2)];
    return bits(word, top, top) ? modifier : -modifier - 1;
}

static void decode_11_bits(const uint8_t *block, bool is_signed, int component, tt_block_texels *out)
{
    uint64_t word = load(block);
    int32_t base = is_signed ? 8 * TT_MAX(tt_sign_extend(block[0], 8), -127) : 8 * block[0] + 4;
    int32_t multiplier = TT_MAX(8 * bits(word, 55, 52), 1), most = is_signed ? 1023 : 2047;
    for (int i = 0; i < 16; i++) {
        int32_t value = clamp(base + multiplier * eac_modifier(word, i), is_signed ? -most : 0, most);
        out->texels[i][component] = tt_divide_rounded(value * (is_signed ? INT16_MAX : UINT16_MAX), most);
    }
}

void tt_decode_etc2_rgb(const uint8_t *block, tt_block_texels *out)
{
    uint64_t word = load(block);
    decode_colors(word, bits(word, 33, 33), true, out);
}

void tt_decode_etc2_rgb_a1(const uint8_t *block, tt_block_texels *out)
{
    uint64_t word = load(block);
    decode_colors(word, true, bits(word, 33, 33), out);
}

void tt_decode_etc2_rgba(const uint8_t *block, tt_block_texels *out)
{
    uint64_t alpha = load(block);
    tt_decode_etc2_rgb(block + 8, out);
    for (int i = 0; i < 16; i++)
        out->texels[i][3] = clamp(block[0] + bits(alpha, 55, 52) * eac_modifier(alpha, i), 0, 255);
}

void tt_decode_eac_r(const uint8_t *block, tt_block_texels *out)
{
    decode_11_bits(block, false, 0, out);
}

void tt_decode_eac_r_signed(const uint8_t *block, tt_block_texels *out)
{
    decode_11_bits(block, true, 0, out);
}

void tt_decode_eac_rg(const uint8_t *block, tt_block_texels *out)
{
    decode_11_bits(block, false, 0, out);
    decode_11_bits(block + 8, false, 1, out);
}

void tt_decode_eac_rg_signed(const uint8_t *block, tt_block_texels *out)
{
    decode_11_bits(block, true, 0, out);
    decode_11_bits(block + 8, true, 1, out);
}
