#include "format/device/readback.h"

#include <stdlib.h>

typedef struct {
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
} readback_objects;

#define VK(name) TT_CALL(job->functions, name)

static VkResult allocate(const tt_readback *job, VkMemoryRequirements requirements, VkMemoryPropertyFlags properties,
                         VkDeviceMemory *memory)
{
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, requirements.size,
                                 tt_find_memory_type(job->memory, requirements.memoryTypeBits, properties)};
    return info.memoryTypeIndex == UINT32_MAX ? VK_ERROR_OUT_OF_DEVICE_MEMORY
                                              : VK(vkAllocateMemory)(job->device, &info, NULL, memory);
}

static VkResult make_buffer(const tt_readback *job, readback_objects *objects, VkDeviceSize size)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkResult result = VK(vkCreateBuffer)(job->device, &info, NULL, &objects->buffer);
    if (result)
        return result;
    VkMemoryRequirements requirements;
    VK(vkGetBufferMemoryRequirements)(job->device, objects->buffer, &requirements);
    result = allocate(job, requirements, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
                      &objects->memory);
    return result ? result : VK(vkBindBufferMemory)(job->device, objects->buffer, objects->memory, 0);
}

static VkResult make_commands(const tt_readback *job, readback_objects *objects)
{
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = job->family};
    VkResult result = VK(vkCreateCommandPool)(job->device, &pool, NULL, &objects->pool);
    VkCommandBufferAllocateInfo commands = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = objects->pool, .commandBufferCount = 1};
    if (!result)
        result = VK(vkAllocateCommandBuffers)(job->device, &commands, &objects->commands);
    if (!result && job->adopt)
        result = job->adopt(job->device, objects->commands);
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    return result ? result : VK(vkBeginCommandBuffer)(objects->commands, &begin);
}

static void change_layout(const tt_readback *job, VkCommandBuffer commands, VkImageLayout from, VkImageLayout to)
{
    VkMemoryBarrier to_host = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                               VK_ACCESS_HOST_READ_BIT};
    VkImageMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                    .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                    .oldLayout = from,
                                    .newLayout = to,
                                    .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                    .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                    .image = job->image,
                                    .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, job->level, 1, job->layer, 1}};
    VK(vkCmdPipelineBarrier)
    (commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0,
     1, &to_host, 0, NULL, 1, &barrier);
}

static VkResult submit_copy(const tt_readback *job, readback_objects *objects)
{
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, job->level, job->layer, 1},
                                .imageExtent = {job->extent.width, job->extent.height, 1}};
    change_layout(job, objects->commands, job->layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    VK(vkCmdCopyImageToBuffer)
    (objects->commands, job->image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, objects->buffer, 1, &region);
    change_layout(job, objects->commands, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, job->layout);
    VkResult result = VK(vkEndCommandBuffer)(objects->commands);
    if (!result)
        result = VK(vkCreateFence)(job->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO},
                                   NULL, &objects->fence);
    VkPipelineStageFlags *stages = result ? NULL : calloc(job->wait_count + 1, sizeof *stages);
    if (!stages)
        return result ? result : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < job->wait_count; i++)
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                           .waitSemaphoreCount = job->wait_count,
                           .pWaitSemaphores = job->waits,
                           .pWaitDstStageMask = stages,
                           .commandBufferCount = 1,
                           .pCommandBuffers = &objects->commands};
    result = VK(vkQueueSubmit)(job->queue, 1, &submit, objects->fence);
    free(stages);
    return result;
}

static VkResult read_after(const tt_readback *job, void (*work)(const tt_readback *, const readback_objects *),
                           tt_buffer *texels, bool *submitted)
{
    const tt_texel_format *format = tt_texel_format_of(job->format);
    *submitted = false;
    if (!format || format->block_width != 1 || format->plane_count)
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    VkDeviceSize size = (VkDeviceSize)job->extent.width * job->extent.height * format->block_size;
    readback_objects objects = {0};
    void *mapping = NULL;
    VkResult result = make_buffer(job, &objects, size);
    if (!result)
        result = make_commands(job, &objects);
    if (!result && work)
        work(job, &objects);
    if (!result)
        result = submit_copy(job, &objects);
    *submitted = !result;
    if (!result)
        result = VK(vkWaitForFences)(job->device, 1, &objects.fence, VK_TRUE, UINT64_MAX);
    if (!result)
        result = VK(vkMapMemory)(job->device, objects.memory, 0, VK_WHOLE_SIZE, 0, &mapping);
    texels->size = 0;
    if (!result && !tt_buffer_append(texels, mapping, (size_t)size))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    VK(vkDestroyFence)(job->device, objects.fence, NULL);
    VK(vkDestroyCommandPool)(job->device, objects.pool, NULL);
    VK(vkDestroyBuffer)(job->device, objects.buffer, NULL);
    VK(vkFreeMemory)(job->device, objects.memory, NULL);
    return result;
}

VkResult tt_read_image(const tt_readback *job, tt_buffer *texels, bool *submitted)
{
    return read_after(job, NULL, texels, submitted);
}

#define PROBE_SIDE 4

/* Clears the image, and then sets one texel by a copy to offset (2, 2) that is rotated by 180 degrees. It lands on (2,
 * 2) if the offset names a texel, and on (1, 1) if it names a corner. */
static void record_probe(const tt_readback *job, const readback_objects *objects)
{
    VkCopyCommandTransformInfoQCOM half_turn = {VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM, NULL,
                                                VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR};
    const VkImageSubresourceLayers color = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkStructureType stype = VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2;
    VkBufferImageCopy2 regions[] = {
        {stype, .imageSubresource = color, .imageExtent = {PROBE_SIDE, PROBE_SIDE, 1}},
        {stype, &half_turn, .imageSubresource = color, .imageOffset = {2, 2, 0}, .imageExtent = {1, 1, 1}}};
    for (size_t i = 0; i < 2; i++) {
        VK(vkCmdFillBuffer)(objects->commands, objects->buffer, 0, VK_WHOLE_SIZE, i ? UINT32_MAX : 0);
        change_layout(job, objects->commands, i ? job->layout : VK_IMAGE_LAYOUT_UNDEFINED, job->layout);
        VK(vkCmdCopyBufferToImage2)
        (objects->commands, &(VkCopyBufferToImageInfo2){VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, NULL,
                                                        objects->buffer, job->image, job->layout, 1, &regions[i]});
        change_layout(job, objects->commands, job->layout, job->layout);
    }
}

VkResult tt_probe_rotated_copies(const tt_readback *device, bool *offset_is_texel)
{
    tt_readback probe = *device, *job = &probe;
    probe.layout = VK_IMAGE_LAYOUT_GENERAL;
    probe.format = VK_FORMAT_R8G8B8A8_UNORM;
    probe.extent = (VkExtent2D){PROBE_SIDE, PROBE_SIDE};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = probe.format,
                              .extent = {PROBE_SIDE, PROBE_SIDE, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkResult result = VK(vkCmdCopyBufferToImage2) ? VK(vkCreateImage)(probe.device, &info, NULL, &probe.image)
                                                  : VK_ERROR_EXTENSION_NOT_PRESENT;
    if (result)
        return result;
    VkMemoryRequirements requirements;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    tt_buffer texels = {0};
    bool submitted;
    VK(vkGetImageMemoryRequirements)(probe.device, probe.image, &requirements);
    result = allocate(job, requirements, 0, &memory);
    if (!result)
        result = VK(vkBindImageMemory)(probe.device, probe.image, memory, 0);
    if (!result)
        result = read_after(job, record_probe, &texels, &submitted);
    if (!result) {
        bool at_corner = texels.data[(size_t)4 * (PROBE_SIDE + 1)];
        *offset_is_texel = texels.data[(size_t)4 * (2 * PROBE_SIDE + 2)];
        result = at_corner == *offset_is_texel ? VK_ERROR_UNKNOWN : VK_SUCCESS;
    }
    tt_buffer_free(&texels);
    VK(vkDestroyImage)(probe.device, probe.image, NULL);
    VK(vkFreeMemory)(probe.device, memory, NULL);
    return result;
}
