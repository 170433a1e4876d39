/* Host image copies. The layer stores each region of vkCopyMemoryToImage as a ttCopyMemoryToImage, with its texels. */
#pragma once

#include "format/model/objects.h"
#include "format/model/transfers.h"

/* Whether the call reads or writes images from the host. vkCopyImageToMemory only tells the program something, and
 * like its reads of mapped memory is not replayed. */
static inline bool tt_is_host_copy(tt_command_id command)
{
#ifdef VK_EXT_host_image_copy
    if (command == TT_vkCopyImageToImageEXT || command == TT_vkTransitionImageLayoutEXT)
        return true;
#endif
    return command == TT_ttCopyMemoryToImage;
}

/* The size that `pTexels` has: rows and slices follow each other with no gap. */
static inline uint64_t tt_size_of_texels(const tt_ttCopyMemoryToImage *copy, VkFormat format)
{
    return tt_buffer_span(
        &(VkBufferImageCopy2){.imageSubresource = copy->imageSubresource, .imageExtent = copy->imageExtent}, format);
}

/* With a number in the place of VK_REMAINING_ARRAY_LAYERS. */
static inline VkImageSubresourceLayers tt_counted_layers(const tt_image *image, VkImageSubresourceLayers layers)
{
    if (layers.layerCount == VK_REMAINING_ARRAY_LAYERS)
        layers.layerCount = image->info.arrayLayers - layers.baseArrayLayer;
    return layers;
}
