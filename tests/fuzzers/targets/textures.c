/* A row of compressed blocks, through the decoder of its format. The choices are the format. */
#include <stdlib.h>

#include "replay/fit/decoders/decoders.h"
#include "tests/fuzzers/fuzzer.h"

#define MOST_BLOCKS 8

static bool decode(const tt_texel_format *format, const uint8_t *data, uint32_t count, tt_error *error)
{
    /* Making ASTC's tables takes far longer than a run. */
    static tt_texture_decoder decoder;
    size_t size = (size_t)count * format->block_width * format->block_height *
                  tt_texel_format_of(tt_decoded_format(format->format))->block_size;
    uint8_t *blocks = exact_copy(data, (size_t)count * format->block_size), *first = malloc(size),
            *second = malloc(size);
    insist(first && second, "there is memory");
    memset(first, 0, size);
    memset(second, 0xFF, size);
    bool decoded = tt_prepare_decoder(&decoder, format->format, error) &&
                   tt_decode_block_row(&decoder, format->format, blocks, count, first, error) &&
                   tt_decode_block_row(&decoder, format->format, blocks, count, second, error);
    insist(!decoded || !memcmp(first, second, size), "every texel is written, and follows from its block alone");
    free(blocks);
    free(first);
    free(second);
    return decoded;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICES_SIZE)
        return 0;
    tt_error error = {0};
    const tt_texel_format *format = tt_texel_format_of((VkFormat)tt_load(data, CHOICES_SIZE));
    size_t count = format && tt_decoded_format(format->format) ? (size - CHOICES_SIZE) / format->block_size : 0;
    if (count)
        decode(format, data + CHOICES_SIZE, (uint32_t)TT_MIN(count, MOST_BLOCKS), &error);
    else
        tt_fail(&error, TT_UNSUPPORTED, "there is no block of a format that can be decoded");
    conclude(&error);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    dice d = {seed};
    if (size <= CHOICES_SIZE)
        return LLVMFuzzerMutate(data, size, max_size);
    if (roll(&d, 8))
        return CHOICES_SIZE + LLVMFuzzerMutate(data + CHOICES_SIZE, size - CHOICES_SIZE, max_size - CHOICES_SIZE);
    tt_store(data, CHOICES_SIZE, tt_known_formats[roll(&d, tt_known_format_count)].format);
    return size;
}
