/* The barrier that a rewrite adds around work of its own: it orders all that came before with all that follows. */
#pragma once

#include "format/codec/encode.h"

#define TT_ANY_ACCESS (VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT)

static inline VkImageMemoryBarrier tt_full_image_barrier(tt_id image, VkImageSubresourceRange range, VkImageLayout from,
                                                         VkImageLayout to)
{
    return (VkImageMemoryBarrier){.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                  .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                  .dstAccessMask = TT_ANY_ACCESS,
                                  .oldLayout = from,
                                  .newLayout = to,
                                  .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                  .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                  .image = TT_HANDLE(VkImage, image),
                                  .subresourceRange = range};
}

static inline void tt_encode_full_barrier(tt_encoder *body, uint32_t image_count, const VkImageMemoryBarrier *images)
{
    VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT, TT_ANY_ACCESS};
    TT_ENCODE(body, vkCmdPipelineBarrier, NULL, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
              0, 1, &memory, 0, NULL, image_count, images);
}
