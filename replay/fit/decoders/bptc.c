/* BC6H and BC7, which the specification calls BPTC. */
#include "replay/fit/decoders/blocks.h"
#include "replay/fit/decoders/bptc_tables.h"

#define HALF_ONE 0x3C00
#define HALF_SIGN 0x8000

typedef struct {
    uint64_t low, high;
} bit_reader;

static bit_reader reader_of(const uint8_t *block)
{
    return (bit_reader){tt_load(block, 8), tt_load(block + 8, 8)};
}

static int32_t take(bit_reader *in, int count)
{
    int32_t value = (int32_t)(in->low & ((1u << count) - 1));
    if (count)
        *in = (bit_reader){in->low >> count | in->high << (64 - count), in->high >> count};
    return value;
}

typedef struct {
    int subset_count;
    int32_t number;
} partition;

static int subset_of(partition shape, int texel)
{
    return shape.subset_count > 1 ? (int)(subsets[shape.subset_count - 2][shape.number] >> 2 * texel & 3) : 0;
}

/* Reads each texel's index, and gives its weight of the second endpoint, in 64ths. An anchor has one bit less. */
static void take_weights(bit_reader *in, partition shape, int width, int32_t weights[16])
{
    for (int i = 0; i < 16; i++) {
        int subset = subset_of(shape, i);
        int anchor = subset ? anchors[shape.subset_count + subset - 3][shape.number] : 0;
        weights[i] = tt_divide_rounded(64 * take(in, width - (i == anchor)), (1 << width) - 1);
    }
}

static int32_t interpolate(int32_t first, int32_t second, int32_t weight)
{
    return ((64 - weight) * first + weight * second + 32) >> 6;
}

static void take_bc7_endpoints(bit_reader *in, int mode, int32_t endpoints[3][2][4])
{
    int count = 2 * bc7_modes[mode].subsets, p_bits = bc7_modes[mode].p_bits;
    const int color = bc7_modes[mode].color_bits, widths[] = {color, color, color, bc7_modes[mode].alpha_bits};
    for (int c = 0; c < 4; c++)
        for (int i = 0; i < count; i++)
            endpoints[i / 2][i % 2][c] = take(in, widths[c]);
    int32_t p_bit = 0;
    for (int i = 0; i < count; i++) {
        int32_t *endpoint = endpoints[i / 2][i % 2];
        if (i % 2 < p_bits)
            p_bit = take(in, 1);
        for (int c = 0; c < 4; c++)
            endpoint[c] = !widths[c] ? 255
                          : p_bits   ? tt_widen(endpoint[c] << 1 | p_bit, widths[c] + 1)
                                     : tt_widen(endpoint[c], widths[c]);
    }
}

void tt_decode_bc7(const uint8_t *block, tt_block_texels *out)
{
    *out = (tt_block_texels){0};
    if (!block[0])
        return;
    int mode = __builtin_ctz(block[0]);
    bit_reader in = reader_of(block);
    take(&in, mode + 1);
    partition shape = {bc7_modes[mode].subsets, take(&in, bc7_modes[mode].partition_bits)};
    int32_t rotation = take(&in, bc7_modes[mode].rotation_bits);
    int32_t selection = take(&in, bc7_modes[mode].selection_bits);
    int32_t endpoints[3][2][4] = {0}, weights[2][16] = {0};
    bool has_two_indices = bc7_modes[mode].second_index_bits;
    take_bc7_endpoints(&in, mode, endpoints);
    take_weights(&in, shape, bc7_modes[mode].index_bits, weights[0]);
    if (has_two_indices)
        take_weights(&in, shape, bc7_modes[mode].second_index_bits, weights[1]);
    for (int i = 0; i < 16; i++) {
        int subset = subset_of(shape, i);
        for (int c = 0; c < 4; c++) {
            int place = !rotation ? c : c == 3 ? rotation - 1 : c == rotation - 1 ? 3 : c;
            int32_t weight = weights[has_two_indices && (c == 3) != selection][i];
            out->texels[i][place] = interpolate(endpoints[subset][0][c], endpoints[subset][1][c], weight);
        }
    }
}

static int hexadecimal(char digit)
{
    return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

static void take_bc6h_fields(bit_reader *in, const char *layout, int32_t endpoints[4][3])
{
    for (const char *field = layout; *field; field += 5) {
        int32_t *value = &endpoints[field[1] - '0'][field[0] == 'r' ? 0 : field[0] == 'g' ? 1 : 2];
        int first = hexadecimal(field[2]), last = hexadecimal(field[3]), step = first <= last ? 1 : -1;
        for (int bit = first; bit != last + step; bit += step)
            *value |= take(in, 1) << bit;
    }
}

/* Scales an endpoint to 16 bits. */
static int32_t unquantize(int32_t value, int width, bool is_signed)
{
    value = is_signed ? tt_sign_extend(value, width) : value & ((1 << width) - 1);
    if (width == 16 || !value)
        return value;
    int32_t magnitude = value < 0 ? -value : value;
    if (magnitude >= (1 << (width - is_signed)) - 1)
        magnitude = is_signed ? INT16_MAX : UINT16_MAX;
    else
        magnitude = ((magnitude << 15) + 0x4000) >> (width - 1);
    return value < 0 ? -magnitude : magnitude;
}

static int32_t half_of(int32_t value, bool is_signed)
{
    int32_t scaled = value * 31 / (is_signed ? 32 : 64);
    return scaled < 0 ? -scaled | HALF_SIGN : scaled;
}

static void decode_bc6h(const uint8_t *block, bool is_signed, tt_block_texels *out)
{
    bit_reader in = reader_of(block);
    int32_t mode = take(&in, block[0] & 2 ? 5 : 2), endpoints[4][3] = {0}, weights[16];
    for (int i = 0; i < 16; i++)
        memcpy(out->texels[i], (const int32_t[]){0, 0, 0, HALF_ONE}, sizeof out->texels[i]);
    if (!bc6h_modes[mode].layout)
        return;
    take_bc6h_fields(&in, bc6h_modes[mode].layout, endpoints);
    bool has_two_subsets = mode % 4 != 3;
    partition shape = {1 + has_two_subsets, take(&in, has_two_subsets ? 5 : 0)};
    take_weights(&in, shape, has_two_subsets ? 3 : 4, weights);
    for (int c = 0; c < 3; c++) {
        int delta_bits = bc6h_modes[mode].delta_bits[c];
        int32_t ends[2][2];
        for (int i = 0; i < 4; i++) {
            int32_t value =
                i && delta_bits ? endpoints[0][c] + tt_sign_extend(endpoints[i][c], delta_bits) : endpoints[i][c];
            ends[i / 2][i % 2] = unquantize(value, bc6h_modes[mode].endpoint_bits, is_signed);
        }
        for (int i = 0; i < 16; i++) {
            const int32_t *pair = ends[subset_of(shape, i) != 0];
            out->texels[i][c] = half_of(interpolate(pair[0], pair[1], weights[i]), is_signed);
        }
    }
}

void tt_decode_bc6h(const uint8_t *block, tt_block_texels *out)
{
    decode_bc6h(block, false, out);
}

void tt_decode_bc6h_signed(const uint8_t *block, tt_block_texels *out)
{
    decode_bc6h(block, true, out);
}
