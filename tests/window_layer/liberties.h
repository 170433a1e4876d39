/* What the specification lets a driver do, and the drivers at hand never do. A part of window_layer.c. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>
#include <vulkan/vulkan_core.h>

#define NEXT(name) ((PFN_##name)next_device_address(device, #name))

static PFN_vkGetDeviceProcAddr next_device_address;

static bool takes_liberties(void)
{
    return getenv("WINDOW_LIBERTIES") != NULL;
}

/* Of several pipelines, the first fails and the others are made. */
static VkResult fail_first(VkDevice device, VkResult result, uint32_t count, VkPipeline *pipelines)
{
    if (result != VK_SUCCESS || count < 2)
        return result;
    NEXT(vkDestroyPipeline)(device, pipelines[0], NULL);
    pipelines[0] = VK_NULL_HANDLE;
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_graphics_pipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                                                const VkGraphicsPipelineCreateInfo *infos,
                                                                const VkAllocationCallbacks *allocator,
                                                                VkPipeline *made)
{
    return fail_first(device, NEXT(vkCreateGraphicsPipelines)(device, cache, count, infos, allocator, made), count,
                      made);
}

static VKAPI_ATTR VkResult VKAPI_CALL create_compute_pipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                                               const VkComputePipelineCreateInfo *infos,
                                                               const VkAllocationCallbacks *allocator, VkPipeline *made)
{
    return fail_first(device, NEXT(vkCreateComputePipelines)(device, cache, count, infos, allocator, made), count,
                      made);
}

/* An image for an Android hardware buffer has no size until it is bound, and no scene asks after that. */
static VkImage image_without_size;

static VKAPI_ATTR VkResult VKAPI_CALL create_image(VkDevice device, const VkImageCreateInfo *info,
                                                   const VkAllocationCallbacks *allocator, VkImage *made)
{
    VkResult result = NEXT(vkCreateImage)(device, info, allocator, made);
    const VkExternalMemoryImageCreateInfo *external = info->pNext;
    if (external && external->sType == VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO &&
        external->handleTypes & VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID)
        image_without_size = *made;
    return result;
}

static VKAPI_ATTR void VKAPI_CALL get_image_needs(VkDevice device, VkImage image, VkMemoryRequirements *needs)
{
    if (image == image_without_size)
        abort();
    NEXT(vkGetImageMemoryRequirements)(device, image, needs);
}

static VKAPI_ATTR VkResult VKAPI_CALL set_event(VkDevice device, VkEvent event)
{
    (void)device, (void)event;
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}
