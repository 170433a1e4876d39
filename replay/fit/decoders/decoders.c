#include "replay/fit/decoders/blocks.h"

#define ROW(format, decoded, decode) \
    { \
        VK_FORMAT_##format##_BLOCK, VK_FORMAT_##decoded, decode \
    }
#define WITH_SRGB(format, decode) ROW(format##_UNORM, R8G8B8A8_UNORM, decode), ROW(format##_SRGB, R8G8B8A8_SRGB, decode)

typedef struct {
    VkFormat format, decoded;
    tt_block_decoder *decode;
} block_format;

static const block_format block_formats[] = {
    WITH_SRGB(ETC2_R8G8B8, tt_decode_etc2_rgb),
    WITH_SRGB(ETC2_R8G8B8A1, tt_decode_etc2_rgb_a1),
    WITH_SRGB(ETC2_R8G8B8A8, tt_decode_etc2_rgba),
    ROW(EAC_R11_UNORM, R16_UNORM, tt_decode_eac_r),
    ROW(EAC_R11_SNORM, R16_SNORM, tt_decode_eac_r_signed),
    ROW(EAC_R11G11_UNORM, R16G16_UNORM, tt_decode_eac_rg),
    ROW(EAC_R11G11_SNORM, R16G16_SNORM, tt_decode_eac_rg_signed),
    WITH_SRGB(BC1_RGB, tt_decode_bc1_rgb),
    WITH_SRGB(BC1_RGBA, tt_decode_bc1_rgba),
    WITH_SRGB(BC2, tt_decode_bc2),
    WITH_SRGB(BC3, tt_decode_bc3),
    ROW(BC4_UNORM, R8_UNORM, tt_decode_bc4),
    ROW(BC4_SNORM, R8_SNORM, tt_decode_bc4_signed),
    ROW(BC5_UNORM, R8G8_UNORM, tt_decode_bc5),
    ROW(BC5_SNORM, R8G8_SNORM, tt_decode_bc5_signed),
    ROW(BC6H_UFLOAT, R16G16B16A16_SFLOAT, tt_decode_bc6h),
    ROW(BC6H_SFLOAT, R16G16B16A16_SFLOAT, tt_decode_bc6h_signed),
    WITH_SRGB(BC7, tt_decode_bc7),
};

/* NULL for ASTC. */
static const block_format *block_format_of(VkFormat format)
{
    for (size_t i = 0; i < TT_COUNT(block_formats); i++)
        if (block_formats[i].format == format)
            return &block_formats[i];
    return NULL;
}

VkFormat tt_decoded_format(VkFormat format)
{
    if (format >= VK_FORMAT_ASTC_4x4_UNORM_BLOCK && format <= VK_FORMAT_ASTC_12x12_SRGB_BLOCK)
        return (format - VK_FORMAT_ASTC_4x4_UNORM_BLOCK) % 2 ? VK_FORMAT_R8G8B8A8_SRGB : VK_FORMAT_R8G8B8A8_UNORM;
    if (format >= VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK && format <= VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK)
        return VK_FORMAT_R16G16B16A16_SFLOAT;
    const block_format *known = block_format_of(format);
    return known ? known->decoded : VK_FORMAT_UNDEFINED;
}

bool tt_prepare_decoder(tt_texture_decoder *decoder, VkFormat format, tt_error *error)
{
    return block_format_of(format) || tt_prepare_astc(decoder, format, tt_decoded_format(format), error);
}

bool tt_decode_block_row(tt_texture_decoder *decoder, VkFormat format, const uint8_t *blocks, uint32_t count,
                         uint8_t *texels, tt_error *error)
{
    const block_format *known = block_format_of(format);
    if (!known)
        return tt_decode_astc(decoder, format, tt_decoded_format(format), blocks, count, texels, error);
    const tt_texel_format *decoded = tt_texel_format_of(known->decoded);
    size_t block_size = tt_texel_format_of(format)->block_size;
    unsigned components = decoded->component_count;
    bool is_wide = decoded->components[0].bits == 16;
    for (size_t block = 0; block < count; block++) {
        tt_block_texels values;
        known->decode(blocks + block * block_size, &values);
        for (size_t i = 0; i < 16; i++) {
            uint8_t *out = texels + ((i / 4 * count + block) * 4 + i % 4) * decoded->block_size;
            for (unsigned c = 0; c < components; c++) {
                *out++ = (uint8_t)values.texels[i][c];
                if (is_wide)
                    *out++ = (uint8_t)((uint32_t)values.texels[i][c] >> 8);
            }
        }
    }
    return true;
}
