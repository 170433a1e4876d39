/* Decoders for compressed textures, after the Khronos Data Format Specification. Any bytes are valid input. */
#pragma once

#include "format/codec/schema.h"
#include "format/util/map.h"

/* The format that a compressed one is decoded to, or VK_FORMAT_UNDEFINED if there is no decoder for it. */
VkFormat tt_decoded_format(VkFormat format);

/* All zeros is ready for use, by one thread at a time. */
typedef struct {
    struct tt_astcenc *astcenc;
} tt_texture_decoder;

/* Fails if the format needs a library that is not there. */
bool tt_prepare_decoder(tt_texture_decoder *decoder, VkFormat format, tt_error *error);

/* Decodes one row of `count` blocks to tightly packed rows of texels, as many as a block is high. */
bool tt_decode_block_row(tt_texture_decoder *decoder, VkFormat format, const uint8_t *blocks, uint32_t count,
                         uint8_t *texels, tt_error *error);

void tt_texture_decoder_free(tt_texture_decoder *decoder);
