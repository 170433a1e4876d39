/* ASTC, by astcenc. The library is loaded on first use, so that a device with ASTC of its own need not have it. */
#include <dlfcn.h>
#include <stdlib.h>

#include "replay/fit/decoders/blocks.h"

#ifdef TT_ASTCENC_LIBRARY

#include <astcenc_for_c.h>

#define ASTCENC_FUNCTIONS(X) X(config_init) X(context_free) X(decompress_image) X(decompress_reset) X(get_error_string)

struct tt_astcenc {
#define X(name) __typeof__(astcenc_##name) *name;
    ASTCENC_FUNCTIONS(X)
#undef X
    /* Versions that do not have the last parameter yet never look at it. */
    astcenc_error (*context_alloc)(const astcenc_config *config, unsigned thread_count, astcenc_context **context,
                                   const astcenc_context *parent);
    tt_map contexts; /* by format */
};

static bool load(tt_texture_decoder *decoder, VkFormat format, tt_error *error)
{
    struct tt_astcenc astcenc = {0};
    void *library = dlopen(TT_ASTCENC_LIBRARY, RTLD_NOW);
    bool found = library;
#define X(name) found = found && (*(void **)&astcenc.name = dlsym(library, "astcenc_" #name));
    ASTCENC_FUNCTIONS(X)
    X(context_alloc)
#undef X
    if (!found)
        return tt_fail(error, TT_UNSUPPORTED,
                       "this GPU lacks %s, and decoding that needs " TT_ASTCENC_LIBRARY ", which cannot be loaded",
                       tt_enum_name(TT_VkFormat, (int32_t)format));
    if ((decoder->astcenc = tt_allocate(1, sizeof astcenc, error)))
        *decoder->astcenc = astcenc;
    return decoder->astcenc != NULL;
}

static bool check(const struct tt_astcenc *astcenc, astcenc_error result, tt_error *error)
{
    return tt_require_memory(error, result != ASTCENC_ERR_OUT_OF_MEM) &&
           (!result || tt_fail(error, TT_UNSUPPORTED, "astcenc failed with %s", astcenc->get_error_string(result)));
}

bool tt_prepare_astc(tt_texture_decoder *decoder, VkFormat format, VkFormat decoded, tt_error *error)
{
    if (!decoder->astcenc && !load(decoder, format, error))
        return false;
    struct tt_astcenc *astcenc = decoder->astcenc;
    if (tt_map_get(&astcenc->contexts, format))
        return true;
    const tt_texel_format *block = tt_texel_format_of(format);
    astcenc_profile profile = decoded == VK_FORMAT_R8G8B8A8_SRGB    ? ASTCENC_PRF_LDR_SRGB
                              : decoded == VK_FORMAT_R8G8B8A8_UNORM ? ASTCENC_PRF_LDR
                                                                    : ASTCENC_PRF_HDR;
    astcenc_config config;
    astcenc_context *context;
    if (!check(astcenc,
               astcenc->config_init(profile, block->block_width, block->block_height, 1, ASTCENC_PRE_FASTEST,
                                    ASTCENC_FLG_DECOMPRESS_ONLY, &config),
               error) ||
        !check(astcenc, astcenc->context_alloc(&config, 1, &context, NULL), error))
        return false;
    if (tt_map_put(error, &astcenc->contexts, format, (uintptr_t)context))
        return true;
    astcenc->context_free(context);
    return false;
}

bool tt_decode_astc(tt_texture_decoder *decoder, VkFormat format, VkFormat decoded, const uint8_t *blocks,
                    uint32_t count, uint8_t *texels, tt_error *error)
{
    if (!tt_prepare_astc(decoder, format, decoded, error))
        return false;
    const struct tt_astcenc *astcenc = decoder->astcenc;
    const tt_texel_format *block = tt_texel_format_of(format);
    astcenc_context *context = tt_map_find(&astcenc->contexts, format);
    void *slice = texels;
    astcenc_image image = {count * block->block_width, block->block_height, 1,
                           decoded == VK_FORMAT_R16G16B16A16_SFLOAT ? ASTCENC_TYPE_F16 : ASTCENC_TYPE_U8, &slice};
    const astcenc_swizzle rgba = {ASTCENC_SWZ_R, ASTCENC_SWZ_G, ASTCENC_SWZ_B, ASTCENC_SWZ_A};
    return check(astcenc, astcenc->decompress_reset(context), error) &&
           check(astcenc,
                 astcenc->decompress_image(context, blocks, (size_t)count * block->block_size, &image, &rgba, 0),
                 error);
}

void tt_texture_decoder_free(tt_texture_decoder *decoder)
{
    if (!decoder->astcenc)
        return;
    TT_FOR_EACH_ENTRY (entry, &decoder->astcenc->contexts)
        decoder->astcenc->context_free(tt_pointer(entry->value));
    tt_map_free(&decoder->astcenc->contexts, NULL);
    free(decoder->astcenc);
    decoder->astcenc = NULL;
}

#else

bool tt_prepare_astc(TT_UNUSED tt_texture_decoder *decoder, VkFormat format, TT_UNUSED VkFormat decoded,
                     tt_error *error)
{
    return tt_fail(error, TT_UNSUPPORTED,
                   "this GPU lacks %s, and decoding that needs a build of Turntable with astcenc (libastcenc-dev)",
                   tt_enum_name(TT_VkFormat, (int32_t)format));
}

bool tt_decode_astc(tt_texture_decoder *decoder, VkFormat format, VkFormat decoded, TT_UNUSED const uint8_t *blocks,
                    TT_UNUSED uint32_t count, TT_UNUSED uint8_t *texels, tt_error *error)
{
    return tt_prepare_astc(decoder, format, decoded, error);
}

void tt_texture_decoder_free(TT_UNUSED tt_texture_decoder *decoder)
{
}

#endif
