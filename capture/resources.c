#include "capture/resources.h"

#include <stdlib.h>

#include "capture/addresses.h"
#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/stream.h"
#include "capture/timelines.h"
#include "capture/unpresented.h"
#include "format/codec/chain.h"
#include "format/model/addresses.h"

typedef struct {
    tt_object_header state;
    uint64_t object_key;
    uint64_t size; /* 0 if it cannot be had, or the image lies in several places */
    bool opaque;
    bool has_address;
    VkFormat format;
    tt_memory_range bound;
    uint32_t layer_count;
} resource_state;

uint32_t tt_layer_count_of_image(const tt_layer_data *layer, tt_id image)
{
    const resource_state *resource = tt_state_by_id(layer, TT_VkImage, image);
    return resource && resource->layer_count ? resource->layer_count : 1;
}

VkFormat tt_format_of_image(const tt_layer_data *layer, tt_id image)
{
    const resource_state *resource = tt_state_by_id(layer, TT_VkImage, image);
    return resource ? resource->format : VK_FORMAT_UNDEFINED;
}

tt_memory_range tt_memory_range_of(tt_layer_data *layer, tt_handle_type type, tt_id id, uint64_t offset, uint64_t size)
{
    const resource_state *resource = tt_state_by_id(layer, type, id);
    if (!resource || resource->opaque || !resource->bound.memory)
        return (tt_memory_range){0};
    return (tt_memory_range){resource->bound.memory, tt_range_part(resource->bound.range, offset, size)};
}

void tt_note_written(tt_written_list *writes, tt_memory_range bound)
{
    if (!bound.memory || tt_range_is_empty(bound.range))
        return;
    /* Repeats and neighbours nearly always follow closely. */
    for (size_t i = writes->count; i-- > 0 && writes->count - i <= 8;) {
        tt_range *known = &writes->items[i].range;
        if (writes->items[i].memory == bound.memory && bound.range.begin <= known->end &&
            known->begin <= bound.range.end) {
            *known = (tt_range){TT_MIN(known->begin, bound.range.begin), TT_MAX(known->end, bound.range.end)};
            return;
        }
    }
    tt_check_memory(TT_APPEND(writes, bound));
}

static void unbind(tt_layer_data *layer, void *state)
{
    const resource_state *resource = state;
    pthread_mutex_lock(&layer->lock);
    tt_tracked_allocation *allocation = tt_state_by_id(layer, TT_VkDeviceMemory, resource->bound.memory);
    if (allocation)
        tt_remove_binding(allocation, resource->object_key);
    pthread_mutex_unlock(&layer->lock);
}

static resource_state *add_resource(tt_layer_data *layer, tt_handle_type type, uint64_t handle, uint64_t size,
                                    bool opaque, VkFormat format)
{
    tt_id id = tt_id_of(layer, type, handle);
    resource_state *resource = tt_add_state(layer, type, id, sizeof *resource);
    if (resource)
        *resource = (resource_state){
            .state = {unbind}, .object_key = tt_object_key(type, id), .size = size, .opaque = opaque, .format = format};
    return resource;
}

void tt_note_image_format(tt_layer_data *layer, VkImage image, VkFormat format)
{
    add_resource(layer, TT_VkImage, TT_BITS(image), 0, true, format);
}

void tt_create_buffer(const tt_call *call)
{
    const tt_vkCreateBuffer *a = call->arguments;
    if (!tt_forward_buffer(call))
        return;
    resource_state *buffer =
        add_resource(call->layer, TT_VkBuffer, TT_BITS(*a->pBuffer), a->pCreateInfo->size, false, VK_FORMAT_UNDEFINED);
    if (buffer)
        buffer->has_address = tt_buffer_has_address(a->pCreateInfo);
}

typedef TT_ARRAY(TtSubresourceLayout) layout_list;

static void list_layouts(tt_layer_data *layer, VkImage image, const VkImageCreateInfo *info, layout_list *layouts)
{
    const tt_texel_format *format = tt_texel_format_of(info->format);
    VkImageAspectFlags aspects = format && format->plane_count
                                     ? ((1u << format->plane_count) - 1) * VK_IMAGE_ASPECT_PLANE_0_BIT
                                     : tt_format_aspects(info->format);
    for (; aspects; aspects &= aspects - 1) {
        for (uint32_t i = 0; i < info->mipLevels * info->arrayLayers; i++) {
            TtSubresourceLayout each = {.subresource = {aspects & -aspects, i % info->mipLevels, i / info->mipLevels}};
            TT_NEXT(layer, vkGetImageSubresourceLayout)(layer->device, image, &each.subresource, &each.layout);
            tt_check_memory(TT_APPEND(layouts, each));
        }
    }
}

/* A disjoint image has no one size (VUID-vkGetImageMemoryRequirements-image-01588), and one for an Android hardware
 * buffer has none before it is bound (04004). */
static bool has_size(const VkImageCreateInfo *info)
{
    const TT_CHAINED(VkExternalMemoryImageCreateInfo, external, info);
    return !(info->flags & VK_IMAGE_CREATE_DISJOINT_BIT) &&
           !(external && external->handleTypes & VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID);
}

/* Replay needs to know how much room the image had, and where the texels of a linear one lay. Returns the room. */
static uint64_t describe_image(tt_layer_data *layer, VkImage image, const VkImageCreateInfo *info)
{
    VkMemoryRequirements needs;
    TT_NEXT(layer, vkGetImageMemoryRequirements)(layer->device, image, &needs);
    layout_list layouts = {0};
    if (info->tiling == VK_IMAGE_TILING_LINEAR)
        list_layouts(layer, image, info, &layouts);
    TT_RECORD(layer, ttDescribeImage, layer->device, image, needs.size, (uint32_t)layouts.count, layouts.items);
    free(layouts.items);
    return needs.size;
}

void tt_create_image(const tt_call *call)
{
    const tt_vkCreateImage *a = call->arguments;
    const VkImageCreateInfo *info = a->pCreateInfo;
    if (!tt_forward_image(call))
        return;
    bool linear = info->tiling == VK_IMAGE_TILING_LINEAR;
    uint64_t size = has_size(info) ? describe_image(call->layer, *a->pImage, info) : 0;
    if (linear && !size)
        tt_warn(call->layer, "a linear image is disjoint or is an Android hardware buffer, so its layout is not "
                             "recorded: what the program writes to it will not replay");
    add_resource(call->layer, TT_VkImage, TT_BITS(*a->pImage), size, !linear, info->format);
    resource_state *image = TT_STATE(call->layer, VkImage, *a->pImage);
    if (image)
        image->layer_count = info->arrayLayers;
}

void tt_create_view(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    if (!tt_forward(call))
        return;
    const tt_vkCreateBufferView *of_buffer = call->arguments;
    const tt_vkCreateImageView *of_image = call->arguments;
    bool is_buffer = call->command == TT_vkCreateBufferView;
    pthread_mutex_lock(&layer->lock);
    tt_memory_range bound =
        is_buffer ? tt_memory_range_of(layer, TT_VkBuffer, TT_ID_OF(layer, VkBuffer, of_buffer->pCreateInfo->buffer),
                                       of_buffer->pCreateInfo->offset, of_buffer->pCreateInfo->range)
                  : tt_memory_range_of(layer, TT_VkImage, TT_ID_OF(layer, VkImage, of_image->pCreateInfo->image), 0,
                                       VK_WHOLE_SIZE);
    resource_state *view = !bound.memory ? NULL
                           : is_buffer   ? TT_ADD_STATE(layer, VkBufferView, *of_buffer->pView, sizeof *view)
                                         : TT_ADD_STATE(layer, VkImageView, *of_image->pView, sizeof *view);
    if (view)
        view->bound = bound;
    pthread_mutex_unlock(&layer->lock);
}

static void bind(tt_layer_data *layer, resource_state *resource, VkDeviceMemory memory, VkDeviceSize offset)
{
    tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, memory);
    if (!resource || !allocation)
        return;
    if (!resource->size) {
        if (!resource->opaque)
            tt_bind_anywhere(allocation);
        return;
    }
    resource->bound = (tt_memory_range){allocation->id,
                                        tt_range_part((tt_range){0, allocation->changes.size}, offset, resource->size)};
    tt_binding_kind kind = resource->opaque                           ? TT_BINDS_OPAQUE_IMAGE
                           : resource->object_key >> 32 == TT_VkImage ? TT_BINDS_LINEAR_IMAGE
                           : resource->has_address                    ? TT_BINDS_ADDRESSED_BUFFER
                                                                      : TT_BINDS_BUFFER;
    tt_add_binding(allocation, resource->object_key, (tt_binding){resource->bound.range, kind});
}

void tt_bind_memory(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    tt_memory_bind each;
    if (!tt_forward(call))
        return;
    pthread_mutex_lock(&layer->lock);
    for (uint32_t i = 0; tt_read_memory_bind(call->command, call->arguments, i, &each); i++)
        bind(layer, tt_state_by_id(layer, each.type, tt_id_of(layer, each.type, each.resource)), each.memory,
             each.offset);
    pthread_mutex_unlock(&layer->lock);
}

/* Sparse images are never linear, so only buffers matter. */
void tt_bind_sparse(const tt_call *call)
{
    const tt_vkQueueBindSparse *a = call->arguments;
    tt_layer_data *layer = call->layer;
    pthread_mutex_lock(&layer->lock);
    for (uint32_t batch = 0; batch < a->bindInfoCount; batch++) {
        tt_note_timelines(layer, a->queue, tt_lists_of_sparse((VkBindSparseInfo *)&a->pBindInfo[batch]));
        for (uint32_t buffer = 0; buffer < a->pBindInfo[batch].bufferBindCount; buffer++) {
            const VkSparseBufferMemoryBindInfo *info = &a->pBindInfo[batch].pBufferBinds[buffer];
            for (uint32_t i = 0; i < info->bindCount; i++) {
                tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, info->pBinds[i].memory);
                if (allocation)
                    tt_bind_anywhere(allocation);
            }
        }
    }
    tt_record_mapped_writes(layer);
    pthread_mutex_unlock(&layer->lock);
    tt_forward(call);
}
