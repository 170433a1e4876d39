/* The turned copy out of transfers alone. A copy can take a column to a row, and lines in any order, but cannot
 * reverse a line. So the rows of the destination are put in place first, and then its columns, if those run backwards.
 */
#include "format/model/transfers.h"
#include "rotate/turned_copy.h"

typedef struct {
    const tt_side *side;
    VkRect2D rect;
    bool columns, reversed;
} lines;

typedef struct {
    tt_body *body;
    VkBuffer buffer;
    uint32_t layer;
    VkImageAspectFlagBits aspect;
    uint64_t texel_size;
} mover;

/* Offsets into a buffer must be a multiple of four, as well as of the texel size
 * (VUID-vkCmdCopyBufferToImage-srcImage-04053). */
static uint64_t padded(uint32_t texels)
{
    return ((uint64_t)texels + 3) / 4 * 4;
}

static VkBuffer buffer_for(tt_body *body, const tt_turned_copy *copy, uint64_t texel_size)
{
    tt_rotator *rotator = body->rotator;
    VkDevice device = TT_HANDLE(VkDevice, body->queue_info.device);
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = padded(copy->pivot.width) * padded(copy->pivot.height) * texel_size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    uint64_t purpose = TT_PURPOSE(VkBuffer, "lines", copy->to.image.id, info.size);
    tt_id id = tt_added_find(&rotator->added, purpose);
    if (!id) {
        id = tt_added_new(&rotator->added, &rotator->stage, purpose, TT_VkBuffer, body->queue_info.device,
                          copy->to.owner);
        TT_EMIT(rotator, vkCreateBuffer, device, &info, NULL, TT_MADE(VkBuffer, id), VK_SUCCESS);
        VkDeviceMemory memory = tt_added_memory(rotator, body->queue_info.device, tt_object_key(TT_VkBuffer, id));
        TT_EMIT(rotator, vkBindBufferMemory, device, TT_HANDLE(VkBuffer, id), memory, 0, VK_SUCCESS);
    }
    return TT_HANDLE(VkBuffer, id);
}

static void copy_lines(const mover *m, lines what, bool to_buffer)
{
    VkExtent2D extent = what.rect.extent;
    uint32_t count = what.columns ? extent.width : extent.height, length = what.columns ? extent.height : extent.width;
    VkBufferImageCopy *regions = tt_rewrite_scratch(&m->body->rotator->stage, count, sizeof *regions);
    if (!regions)
        return;
    for (uint32_t i = 0; i < count; i++) {
        int32_t line = (int32_t)(what.reversed ? count - 1 - i : i);
        regions[i] =
            (VkBufferImageCopy){.bufferOffset = i * padded(length) * m->texel_size,
                                .imageSubresource = {m->aspect, what.side->level, what.side->first_layer + m->layer, 1},
                                .imageOffset = {what.rect.offset.x + (what.columns ? line : 0),
                                                what.rect.offset.y + (what.columns ? 0 : line), 0},
                                .imageExtent = {what.columns ? 1 : length, what.columns ? length : 1, 1}};
    }
    VkImage image = TT_HANDLE(VkImage, what.side->image.id);
    if (to_buffer)
        TT_PUT(m->body, vkCmdCopyImageToBuffer, image, TT_TRANSFER_LAYOUT, m->buffer, count, regions);
    else
        TT_PUT(m->body, vkCmdCopyBufferToImage, m->buffer, image, TT_TRANSFER_LAYOUT, count, regions);
    tt_encode_full_barrier(&m->body->out, 0, NULL);
    m->body->extra_passes++;
}

void tt_turn_by_transfers(tt_body *body, const tt_turned_copy *copy, uint32_t layer, VkImageAspectFlagBits aspect)
{
    mover m = {body, VK_NULL_HANDLE, layer, aspect, tt_buffer_texel_size(copy->from.format, aspect)};
    m.buffer = buffer_for(body, copy, m.texel_size);
    tt_affine map = tt_transform_affine(copy->turn, copy->pivot);
    VkRect2D destination = tt_transform_rect(copy->turn, copy->rect, copy->pivot);
    copy_lines(&m, (lines){&copy->from, copy->rect, tt_swaps_axes(copy->turn), false}, true);
    copy_lines(&m, (lines){&copy->to, destination, false, map.yx + map.yy < 0}, false);
    if (map.xx + map.xy > 0)
        return;
    copy_lines(&m, (lines){&copy->to, destination, true, false}, true);
    copy_lines(&m, (lines){&copy->to, destination, true, true}, false);
}
