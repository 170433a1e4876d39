#include "capture/cached_memory.h"

#include "capture/memory.h"
#include "capture/stream.h"
#include "capture/tracking_cost.h"

#define CORE_BUFFER_USAGE ((VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1u)

static uint32_t cached_twin(const VkPhysicalDeviceMemoryProperties *memory, uint32_t type)
{
    const VkMemoryType *own = &memory->memoryTypes[type];
    if (!(own->propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) ||
        own->propertyFlags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
        return TT_NO_MEMORY_TYPE;
    for (uint32_t i = 0; i < memory->memoryTypeCount; i++)
        if (memory->memoryTypes[i].heapIndex == own->heapIndex &&
            memory->memoryTypes[i].propertyFlags == (own->propertyFlags | VK_MEMORY_PROPERTY_HOST_CACHED_BIT))
            return i;
    return TT_NO_MEMORY_TYPE;
}

/* The types that a resource allows. Those that cannot be made allow none. */

static uint32_t types_for_buffer(tt_layer_data *layer, VkBufferUsageFlags usage)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 256, .usage = usage};
    VkMemoryRequirements needs = {0};
    VkBuffer buffer;
    if (TT_NEXT(layer, vkCreateBuffer)(layer->device, &info, NULL, &buffer) == VK_SUCCESS) {
        TT_NEXT(layer, vkGetBufferMemoryRequirements)(layer->device, buffer, &needs);
        TT_NEXT(layer, vkDestroyBuffer)(layer->device, buffer, NULL);
    }
    return needs.memoryTypeBits;
}

static uint32_t types_for_image(tt_layer_data *layer, VkFormat format, VkImageTiling tiling, VkImageUsageFlags usage)
{
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              format,
                              {16, 16, 1},
                              1,
                              1,
                              VK_SAMPLE_COUNT_1_BIT,
                              tiling,
                              .usage = usage};
    VkMemoryRequirements needs = {0};
    VkImageFormatProperties limits;
    VkImage image;
    if (TT_NEXT(layer->instance, vkGetPhysicalDeviceImageFormatProperties)(layer->gpu, format, info.imageType, tiling,
                                                                           usage, 0, &limits) == VK_SUCCESS &&
        TT_NEXT(layer, vkCreateImage)(layer->device, &info, NULL, &image) == VK_SUCCESS) {
        TT_NEXT(layer, vkGetImageMemoryRequirements)(layer->device, image, &needs);
        TT_NEXT(layer, vkDestroyImage)(layer->device, image, NULL);
    }
    return needs.memoryTypeBits;
}

/* Drops each twin that a kind of resource cannot use, though it can use the type itself. */
static void keep_allowed(uint32_t *twins, uint32_t allowed)
{
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++)
        if (twins[type] != TT_NO_MEMORY_TYPE && allowed >> type & 1 && !(allowed >> twins[type] & 1))
            twins[type] = TT_NO_MEMORY_TYPE;
}

/* What will be bound to an allocation is not known when it is made. But "Resource Memory Association" promises the same
 * memoryTypeBits to all buffers of one usage, and to all images of one tiling and kind of format. */
static void find_twins(tt_layer_data *layer, uint32_t *twins)
{
    bool any = false;
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++) {
        twins[type] =
            type < layer->memory_types.memoryTypeCount ? cached_twin(&layer->memory_types, type) : TT_NO_MEMORY_TYPE;
        any |= twins[type] != TT_NO_MEMORY_TYPE;
    }
    if (!any)
        return;
    keep_allowed(twins, types_for_buffer(layer, CORE_BUFFER_USAGE));
    for (VkBufferUsageFlags usage = 1; usage & CORE_BUFFER_USAGE; usage <<= 1)
        keep_allowed(twins, types_for_buffer(layer, usage));
    for (VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL; tiling <= VK_IMAGE_TILING_LINEAR; tiling++) {
        /* R8G8B8A8_UNORM stands for the color formats, and each depth or stencil format for itself. */
        for (VkFormat format = VK_FORMAT_D16_UNORM - 1; format <= VK_FORMAT_D32_SFLOAT_S8_UINT; format++) {
            bool is_color = format < VK_FORMAT_D16_UNORM;
            VkFormat probed = is_color ? VK_FORMAT_R8G8B8A8_UNORM : format;
            VkImageUsageFlags attachment =
                is_color ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
            keep_allowed(twins, types_for_image(layer, probed, tiling, VK_IMAGE_USAGE_TRANSFER_SRC_BIT));
            keep_allowed(twins, types_for_image(layer, probed, tiling, attachment));
            keep_allowed(twins,
                         types_for_image(layer, probed, tiling, attachment | VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT));
        }
    }
}

/* Memory that is shared, or whose address a replay asks for again, has to be of the type that the trace states. An
 * image's own memory is seldom mapped. */
static bool may_change_type(const tt_layer_data *layer, const VkMemoryAllocateInfo *info)
{
    for (const VkBaseInStructure *node = info->pNext; node; node = node->pNext) {
        if (node->sType == VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO) {
            if (((const VkMemoryDedicatedAllocateInfo *)node)->image)
                return false;
        } else if (node->sType == VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO) {
            if (layer->captures_addresses)
                return false;
        } else if (node->sType != VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT) {
            return false;
        }
    }
    return true;
}

uint32_t tt_allocate_cached(const tt_call *call)
{
    tt_vkAllocateMemory *a = call->arguments;
    tt_layer_data *layer = call->layer;
    const VkMemoryAllocateInfo *asked = a->pAllocateInfo;
    if (!tt_is_recording(layer) || !may_change_type(layer, asked))
        return TT_NO_MEMORY_TYPE;
    pthread_mutex_lock(&layer->lock);
    if (!layer->memory->has_cached_types)
        find_twins(layer, layer->memory->cached_types);
    layer->memory->has_cached_types = true;
    pthread_mutex_unlock(&layer->lock);
    VkMemoryAllocateInfo info = *asked;
    info.memoryTypeIndex = layer->memory->cached_types[asked->memoryTypeIndex % VK_MAX_MEMORY_TYPES];
    if (info.memoryTypeIndex == TT_NO_MEMORY_TYPE)
        return TT_NO_MEMORY_TYPE;
    a->pAllocateInfo = &info;
    bool made = tt_call_next(call);
    a->pAllocateInfo = asked;
    if (!made)
        return TT_NO_MEMORY_TYPE;
    tt_record_made_call(call);
    tt_count_cached_allocation();
    return info.memoryTypeIndex;
}
