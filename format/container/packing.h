/* Packed chunks: smaller than data chunks, and far slower to make. docs/format.md has their layout.
 *
 * Uploads go through an LZMA2 stream of their own, in multiples of 16 bytes. There a byte's position tells which part
 * of a float, a vertex or a compressed block it is, and LZMA can model each part apart. */
#pragma once

#include "format/codec/record.h"
#include "format/util/buffer.h"

#define TT_CALLS_WINDOW ((uint32_t)8 << 20)
#define TT_UPLOADS_WINDOW ((uint32_t)32 << 20)
#define TT_PIECE_UNIT 16u
#define TT_PIECE_IS_FILTERED 1u

/* A piece's header, in the calls stream. `calls_size` bytes of that stream follow it. */
typedef struct {
    uint32_t calls_size;
    uint32_t upload_size; /* the bytes from the uploads stream that come next, plus TT_PIECE_IS_FILTERED */
} tt_piece;

static inline bool tt_carries_upload(tt_command_id command)
{
    return command == TT_ttWriteMemory || command == TT_ttReferencePicture || command == TT_vkCreateShaderModule;
}

/* Subtracts green from red and blue, and then each RGBA texel from the next, which leaves small values in smooth
 * images. */
void tt_filter_texels(const uint8_t *texels, size_t size, uint8_t *out);
void tt_restore_texels(uint8_t *texels, size_t size);

/* Subtracts each record's arguments from those of the next record with the same command and length. Ids and offsets
 * that grow with each frame then become constant. False if memory ran out. */
bool tt_filter_records(const tt_buffer *records, tt_buffer *out);
bool tt_restore_records(uint8_t *records, size_t size);

/* The writer calls the packer through this pointer, so that the layer need not link liblzma. */
typedef struct tt_packer tt_packer;
struct tt_packer {
    /* Appends the stored bytes of the next chunk, which holds these whole records. */
    bool (*pack)(tt_packer *packer, const tt_buffer *records, tt_buffer *stored, tt_error *error);
};

/* `total_size` is an estimate for all the records to come. The packer takes up to 500 MiB, and less for a small
 * total. */
tt_packer *tt_packer_open(bool thorough, uint64_t total_size, tt_error *error);
void tt_packer_free(tt_packer *base);

typedef struct tt_unpacker tt_unpacker;

tt_unpacker *tt_unpacker_open(tt_error *error);
void tt_unpacker_free(tt_unpacker *self);

/* Chunks must come in the file's order. False if this one is damaged, or does not hold exactly `size` bytes. */
bool tt_unpack(tt_unpacker *self, tt_cursor stored, uint8_t *records, size_t size);
