/* Copies, blits and resolves, each in its second form whichever form the call had. */
#pragma once

#include "format/codec/encode.h"
#include "format/model/commands.h"
#include "format/util/arena.h"

typedef enum {
    TT_COPY_BUFFER,
    TT_COPY_TO_IMAGE,
    TT_COPY_TO_BUFFER,
    TT_COPY_IMAGE,
    TT_BLIT,
    TT_RESOLVE
} tt_transfer_kind;

typedef struct {
    tt_transfer_kind kind;
    union {
        VkCopyBufferInfo2 buffers;
        VkCopyBufferToImageInfo2 upload;
        VkCopyImageToBufferInfo2 download;
        VkCopyImageInfo2 copy;
        VkBlitImageInfo2 blit;
        VkResolveImageInfo2 resolve;
    };
} tt_transfer;

/* Whether it is one of these kinds. Other commands of TT_CLASS_TRANSFER, such as clears, are not. */
bool tt_is_transfer(tt_command_id command);

/* The regions are the caller's to change, and live in `arena` or in the decoded call. False if memory ran out. */
bool tt_read_transfer(tt_command_id command, const void *arguments, tt_arena *arena, tt_transfer *transfer);

/* In the first form, which every device has, unless a pNext chain needs the second. */
void tt_encode_transfer(tt_encoder *encoder, const tt_transfer *transfer, tt_arena *arena);

/* Makes `single` a transfer of just one region, and returns that region. NULL past the last. */
void *tt_single_region(const tt_transfer *transfer, uint32_t index, tt_transfer *single);

/* Null where that side is a buffer. */
VkImage tt_transfer_source(const tt_transfer *transfer);
VkImage tt_transfer_destination(const tt_transfer *transfer);

/* The size of a texel block of one aspect, as it lies in a buffer. 0 for an unknown format. */
uint32_t tt_buffer_texel_size(VkFormat format, VkImageAspectFlags aspect);

/* How many bytes of the buffer a region reaches over. */
uint64_t tt_buffer_span(const VkBufferImageCopy2 *region, VkFormat format);
