#include "replay/fit/stand_ins/state.h"

tt_id tt_scratch_id(tt_stand_ins *self, tt_handle_type type)
{
    tt_current_body *body = &self->body;
    uint64_t purpose = TT_PURPOSE(VkCommandBuffer, "scratch", body->key, body->added_count);
    body->added_count++;
    return tt_added_new(&self->added, &self->stage, purpose, type, body->device, body->key);
}

static void allocate(tt_stand_ins *self, VkDeviceMemory memory, uint64_t size, uint32_t type)
{
    TT_ENCODE(&self->stage.out, vkAllocateMemory, TT_HANDLE(VkDevice, self->body.device),
              &(VkMemoryAllocateInfo){.allocationSize = size, .memoryTypeIndex = type}, NULL, &memory, VK_SUCCESS);
}

void tt_emit_scratch_buffer(tt_stand_ins *self, tt_id memory, tt_id buffer, uint64_t size, bool is_for_host)
{
    VkDevice device = TT_HANDLE(VkDevice, self->body.device);
    VkBuffer handle = TT_HANDLE(VkBuffer, buffer);
    VkBufferCreateInfo info = {.size = size, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    if (!is_for_host)
        info.usage |= VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
    allocate(self, TT_HANDLE(VkDeviceMemory, memory), size, is_for_host ? TT_ANY_HOST_MEMORY : TT_ANY_DEVICE_MEMORY);
    TT_ENCODE(&self->stage.out, vkCreateBuffer, device, &info, NULL, &handle, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkBindBufferMemory, device, handle, TT_HANDLE(VkDeviceMemory, memory), 0, VK_SUCCESS);
}

VkImage tt_scratch_image(tt_stand_ins *self, VkFormat format, VkExtent2D extent, uint32_t layers)
{
    VkDevice device = TT_HANDLE(VkDevice, self->body.device);
    VkDeviceMemory memory = TT_HANDLE(VkDeviceMemory, tt_scratch_id(self, TT_VkDeviceMemory));
    VkImage image = TT_HANDLE(VkImage, tt_scratch_id(self, TT_VkImage));
    VkImageCreateInfo info = {.imageType = VK_IMAGE_TYPE_2D,
                              .format = format,
                              .extent = {extent.width, extent.height, 1},
                              .mipLevels = 1,
                              .arrayLayers = layers,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    /* The replayer gives an image as much room as it needs. */
    allocate(self, memory, 1, TT_ANY_DEVICE_MEMORY);
    TT_ENCODE(&self->stage.out, vkCreateImage, device, &info, NULL, &image, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkBindImageMemory, device, image, memory, 0, VK_SUCCESS);
    return image;
}

bool tt_check_subresource(tt_stand_ins *self, const tt_image *image, VkImageSubresourceLayers *layers,
                          VkOffset3D offset, VkExtent3D *room)
{
    const VkImageCreateInfo *info = &image->info;
    VkExtent2D extent = tt_level_extent(image, layers->mipLevel);
    uint32_t depth = TT_MAX(info->extent.depth >> layers->mipLevel % 32, 1u);
    uint32_t x = (uint32_t)offset.x, y = (uint32_t)offset.y, z = (uint32_t)offset.z;
    if (layers->layerCount == VK_REMAINING_ARRAY_LAYERS)
        layers->layerCount = info->arrayLayers - layers->baseArrayLayer;
    *room = (VkExtent3D){extent.width - x, extent.height - y, depth - z};
    return (layers->mipLevel < info->mipLevels && layers->layerCount &&
            (uint64_t)layers->baseArrayLayer + layers->layerCount <= info->arrayLayers && x < extent.width &&
            y < extent.height && z < depth) ||
           tt_fail(self->stage.error, TT_BAD_FILE, "a region lies outside its image");
}
