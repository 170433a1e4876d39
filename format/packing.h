/* Packed chunks: smaller than data chunks, and far slower to make. docs/format.md has their layout.
 *
 * Uploads go through an LZMA2 stream of their own, in multiples of 16 bytes. There a byte's position tells which part
 * of a float, a vertex or a compressed block it is, and LZMA can model each part apart. */
#pragma once

#include "format/buffer.h"
#include "format/error.h"

#define TT_CALLS_WINDOW ((uint32_t)8 << 20)
#define TT_UPLOADS_WINDOW ((uint32_t)32 << 20)
#define TT_PIECE_UNIT 16u
#define TT_PIECE_IS_FILTERED 1u

/* In the stream of calls, before the bytes that it counts. */
typedef struct {
    uint32_t calls_size;
    uint32_t upload_size; /* of what follows those in the chunk, plus TT_PIECE_IS_FILTERED */
} tt_piece;

/* Takes green out of red and blue, and each RGBA texel out of the next. */
static inline void tt_filter_texels(const uint8_t *texels, size_t size, uint8_t *out)
{
    const uint8_t *last = (const uint8_t[4]){0};
    for (const uint8_t *end = texels + size; texels < end; last = texels, texels += 4, out += 4) {
        int green = texels[1] - last[1];
        out[0] = (uint8_t)(texels[0] - last[0] - green);
        out[1] = (uint8_t)green;
        out[2] = (uint8_t)(texels[2] - last[2] - green);
        out[3] = (uint8_t)(texels[3] - last[3]);
    }
}

static inline void tt_restore_texels(uint8_t *texels, size_t size)
{
    const uint8_t *last = (const uint8_t[4]){0};
    for (const uint8_t *end = texels + size; texels < end; last = texels, texels += 4) {
        texels[0] = (uint8_t)(texels[0] + last[0] + texels[1]);
        texels[2] = (uint8_t)(texels[2] + last[2] + texels[1]);
        texels[1] = (uint8_t)(texels[1] + last[1]);
        texels[3] = (uint8_t)(texels[3] + last[3]);
    }
}

/* The writer reaches it through a pointer, so that the layer need not link liblzma. */
typedef struct tt_packer tt_packer;
struct tt_packer {
    /* Appends the stored bytes of the next chunk, which holds these whole records. */
    bool (*pack)(tt_packer *packer, const tt_buffer *records, tt_buffer *stored, tt_error *error);
};

/* `total_size` is about that of all records to come; a small one saves memory, of which it takes up to 500 MiB. */
tt_packer *tt_packer_open(bool thorough, uint64_t total_size, tt_error *error);
void tt_packer_free(tt_packer *base);

typedef struct tt_unpacker tt_unpacker;

tt_unpacker *tt_unpacker_open(tt_error *error);
void tt_unpacker_free(tt_unpacker *self);

/* Chunks must come in the file's order. False if this one is damaged, or does not hold just `size` bytes. */
bool tt_unpack(tt_unpacker *self, tt_cursor stored, uint8_t *records, size_t size);
