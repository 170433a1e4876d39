/* What each call means for the objects of objects.h. */
#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/encode.h"
#include "format/model/objects.h"
#include "format/model/passes.h"
#include "format/model/shaders.h"
#include "format/model/swapchain.h"

typedef struct {
    tt_objects *objects;
    tt_command_id command;
    const void *arguments;
    uint32_t number;
    uint64_t key; /* of the first object that it creates */
} tracked_call;

static void describe_gpu(const tracked_call *call)
{
    const tt_ttDescribeGpu *a = call->arguments;
    call->objects->graphics_families = 0;
    for (uint32_t i = 0; i < TT_MIN(a->queueFamilyCount, 64u); i++)
        call->objects->graphics_families |= (uint64_t)(a->pQueueFamilies[i].queueFlags & VK_QUEUE_GRAPHICS_BIT) << i;
}

static void add_queue_or_pool(const tracked_call *call)
{
    const tt_vkGetDeviceQueue *queue = call->arguments;
    const tt_vkGetDeviceQueue2 *queue2 = call->arguments;
    const tt_vkCreateCommandPool *pool = call->arguments;
    uint32_t family = call->command == TT_vkGetDeviceQueue    ? queue->queueFamilyIndex
                      : call->command == TT_vkGetDeviceQueue2 ? queue2->pQueueInfo->queueFamilyIndex
                                                              : pool->pCreateInfo->queueFamilyIndex;
    tt_queue_info info = {.device = TT_ID(*(const VkDevice *)call->arguments),
                          .family = family,
                          .has_graphics = family < 64 && call->objects->graphics_families >> family & 1};
    tt_add_tracked(call->objects, call->key, &info, sizeof info);
}

static void add_command_buffers(const tracked_call *call)
{
    const tt_vkAllocateCommandBuffers *a = call->arguments;
    const tt_queue_info *pool = TT_REQUIRE(call->objects, VkCommandPool, a->pAllocateInfo->commandPool);
    if (!pool)
        return;
    tt_queue_info info = *pool;
    info.pool = TT_ID(a->pAllocateInfo->commandPool);
    info.is_secondary = a->pAllocateInfo->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
    TT_FOR_EACH_SUBJECT (key, call->command, a)
        tt_add_child(call->objects, tt_object_key(TT_VkCommandPool, info.pool), key, &info, sizeof info);
}

static void add_body(const tracked_call *call)
{
    const tt_ttRecordCommands *a = call->arguments;
    uint64_t key = TT_KEY(VkCommandBuffer, a->commandBuffer);
    free(tt_pointer(tt_map_remove(&call->objects->bodies, key)));
    const tt_buffer *calls = call->objects->tracking == TT_TRACK_OUTLINES
                                 ? tt_outline(&call->objects->outliner, a, call->objects->error)
                                 : &(tt_buffer){tt_mutable(a->pBody), .size = a->bodySize};
    tt_recorded_body *body =
        calls ? tt_map_require(call->objects->error, &call->objects->bodies, key, sizeof *body + calls->size) : NULL;
    if (body) {
        *body = (tt_recorded_body){call->number, calls->size};
        tt_put_bytes(body->calls, calls->data, calls->size);
    }
}

static void add_image_with(const tracked_call *call, tt_id swapchain, VkImageCreateInfo info)
{
    info.pNext = info.pQueueFamilyIndices = NULL;
    info.queueFamilyIndexCount = 0;
    info.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
    tt_image image = {(tt_id)call->key,
                      TT_ID(*(const VkDevice *)call->arguments),
                      swapchain,
                      (tt_id)call->key,
                      info,
                      .aspects = tt_format_aspects(info.format)};
    if ((uint64_t)info.mipLevels * info.arrayLayers > TT_SUBRESOURCE_LIMIT || info.mipLevels > 32)
        tt_fail(call->objects->error, TT_BAD_FILE, "an image is past the limit of %u levels and layers",
                TT_SUBRESOURCE_LIMIT);
    else
        tt_add_tracked(call->objects, call->key, &image, sizeof image);
}

static void add_image(const tracked_call *call)
{
    add_image_with(call, 0, *((const tt_vkCreateImage *)call->arguments)->pCreateInfo);
}

/* A swapchain is kept as the tt_image that each of its images is a copy of. */
static void add_swapchain(const tracked_call *call)
{
    VkSwapchainCreateInfoKHR info = *((const tt_vkCreateSwapchainKHR *)call->arguments)->pCreateInfo;
    info.pNext = NULL;
    add_image_with(call, (tt_id)call->key, tt_swapchain_image_info(&info));
}

static void add_swapchain_images(const tracked_call *call)
{
    const tt_vkGetSwapchainImagesKHR *a = call->arguments;
    const tt_image *swapchain = TT_REQUIRE(call->objects, VkSwapchainKHR, a->swapchain);
    for (uint32_t i = 0; swapchain && a->pSwapchainImages && i < *a->pSwapchainImageCount; i++) {
        tt_image image = *swapchain;
        image.id = image.first_alias = TT_ID(a->pSwapchainImages[i]);
        uint64_t key = tt_object_key(TT_VkImage, image.id);
        if (tt_swapchain_image(call->objects, a->swapchain, i) != key)
            tt_add_child(call->objects, TT_KEY(VkSwapchainKHR, a->swapchain), key, &image, sizeof image);
    }
}

static void describe_image(const tracked_call *call)
{
    const tt_ttDescribeImage *a = call->arguments;
    tt_image *image = TT_FIND(call->objects, VkImage, a->image);
    if (image)
        image->size = a->size;
}

static tt_memory_range range_of(const tt_memory_bind *bind, uint64_t size)
{
    return (tt_memory_range){TT_ID(bind->memory), tt_range_part((tt_range){0, UINT64_MAX}, bind->offset, size)};
}

static void bind_image(tt_objects *objects, tt_image *image, const tt_memory_bind *bind)
{
    const VkImageCreateInfo *info = &image->info;
    if (info->flags & VK_IMAGE_CREATE_ALIAS_BIT || info->tiling == VK_IMAGE_TILING_LINEAR)
        image->shared = range_of(bind, image->size ? image->size : VK_WHOLE_SIZE);
    if (!(info->flags & VK_IMAGE_CREATE_ALIAS_BIT) || !bind->memory)
        return;
    const uint64_t shape[] = {TT_BITS(bind->memory), bind->offset,    info->format,      info->extent.width,
                              info->extent.height,   info->mipLevels, info->arrayLayers, info->samples};
    uint64_t hash = XXH3_64bits(shape, sizeof shape), first = tt_map_get(&objects->first_aliases, hash);
    image->first_alias = first ? (tt_id)first : image->id;
    tt_map_put(objects->error, &objects->first_aliases, hash, image->first_alias);
}

static void bind_memory(const tracked_call *call)
{
    tt_memory_bind bind;
    for (uint32_t i = 0; tt_read_memory_bind(call->command, call->arguments, i, &bind); i++) {
        void *resource = tt_map_find(&call->objects->by_key, tt_object_key(bind.type, (tt_id)bind.resource));
        tt_buffer_object *buffer = resource;
        if (resource && bind.type == TT_VkImage)
            bind_image(call->objects, resource, &bind);
        else if (resource)
            buffer->bound = range_of(&bind, buffer->size);
    }
}

static void add_view(const tracked_call *call)
{
    const VkImageViewCreateInfo *info = ((const tt_vkCreateImageView *)call->arguments)->pCreateInfo;
    const tt_image *image = TT_REQUIRE(call->objects, VkImage, info->image);
    if (!image)
        return;
    tt_view view = {(tt_id)call->key, *image, info->format, info->subresourceRange};
    /* A 2D view of a 3D image counts its slices as layers. */
    if (view.range.layerCount == VK_REMAINING_ARRAY_LAYERS)
        view.range.layerCount = TT_MAX(image->info.arrayLayers, image->info.extent.depth) - view.range.baseArrayLayer;
    tt_add_tracked(call->objects, call->key, &view, sizeof view);
}

static void add_buffer(const tracked_call *call)
{
    uint64_t size = ((const tt_vkCreateBuffer *)call->arguments)->pCreateInfo->size;
    tt_add_tracked(call->objects, call->key, &(tt_buffer_object){(tt_id)call->key, .size = size},
                   sizeof(tt_buffer_object));
}

static void add_buffer_view(const tracked_call *call)
{
    const VkBufferViewCreateInfo *info = ((const tt_vkCreateBufferView *)call->arguments)->pCreateInfo;
    tt_buffer_object view = {TT_ID(info->buffer), info->offset, .size = info->range};
    tt_add_tracked(call->objects, call->key, &view, sizeof view);
}

static void add_framebuffer(const tracked_call *call)
{
    const VkFramebufferCreateInfo *info = ((const tt_vkCreateFramebuffer *)call->arguments)->pCreateInfo;
    uint32_t count = info->pAttachments ? info->attachmentCount : 0;
    tt_framebuffer *framebuffer =
        tt_add_tracked(call->objects, call->key, NULL, sizeof *framebuffer + count * sizeof(VkImageView));
    if (framebuffer) {
        *framebuffer = (tt_framebuffer){{info->width, info->height}, info->layers, count};
        tt_put_bytes((uint8_t *)framebuffer->views, info->pAttachments, count * sizeof(VkImageView));
    }
}

static void add_render_pass(const tracked_call *call)
{
    tt_render_pass *pass =
        tt_add_tracked(call->objects, call->key, NULL, tt_size_of_render_pass(call->command, call->arguments));
    if (!pass)
        return;
    tt_encoder encoder = {0};
    tt_encode(&encoder, call->command, call->arguments);
    tt_require_memory(call->objects->error, !encoder.out.failed);
    tt_read_render_pass(call->command, call->arguments, pass);
    pass->created_by = encoder.out;
}

static void add_set_layout(const tracked_call *call)
{
    const VkDescriptorSetLayoutCreateInfo *info =
        ((const tt_vkCreateDescriptorSetLayout *)call->arguments)->pCreateInfo;
    tt_descriptor_set *layout = tt_add_tracked(call->objects, call->key, NULL, tt_size_of_set(info->bindingCount));
    if (layout)
        tt_read_set_layout(info, layout);
}

static void add_sets(const tracked_call *call)
{
    const tt_vkAllocateDescriptorSets *a = call->arguments;
    const VkDescriptorSetAllocateInfo *info = a->pAllocateInfo;
    for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
        const tt_descriptor_set *layout = TT_REQUIRE(call->objects, VkDescriptorSetLayout, info->pSetLayouts[i]);
        if (layout)
            tt_add_child(call->objects, TT_KEY(VkDescriptorPool, info->descriptorPool),
                         TT_KEY(VkDescriptorSet, a->pDescriptorSets[i]), layout, tt_size_of_set(layout->binding_count));
    }
}

static void reset_descriptor_pool(const tracked_call *call)
{
    const tt_vkResetDescriptorPool *a = call->arguments;
    tt_forget_children(call->objects, TT_KEY(VkDescriptorPool, a->descriptorPool));
}

static bool is_within_limit(const tt_objects *objects, const tt_descriptor_set *set, uint32_t count)
{
    return set &&
           (TT_MAX(set->descriptors.count, count) <= TT_DESCRIPTOR_LIMIT ||
            tt_fail(objects->error, TT_BAD_FILE, "a set is past the limit of %u descriptors", TT_DESCRIPTOR_LIMIT));
}

static void write_set(const tracked_call *call, const VkWriteDescriptorSet *write)
{
    tt_descriptor_set *set = TT_FIND(call->objects, VkDescriptorSet, write->dstSet);
    /* The elements of an inline uniform block are bytes, in fours (VUID-VkWriteDescriptorSet-descriptorType-02219). */
    const TT_CHAINED(VkWriteDescriptorSetInlineUniformBlock, block, write);
    uint32_t count = block ? block->dataSize : tt_element_count(write);
    if (!is_within_limit(call->objects, set, count))
        return;
    uint64_t first = tt_descriptor_index(set, write->dstBinding, write->dstArrayElement);
    for (uint32_t i = 0; i < count; i += block ? 4 : 1) {
        tt_descriptor descriptor = block ? (tt_descriptor){0} : tt_descriptor_in(write, i);
        descriptor.written_by = call->number;
        tt_require_memory(call->objects->error, tt_store_descriptor(set, first + i, descriptor));
    }
}

static void update_sets(const tracked_call *call)
{
    const tt_vkUpdateDescriptorSets *a = call->arguments;
    for (uint32_t i = 0; i < a->descriptorWriteCount; i++)
        write_set(call, &a->pDescriptorWrites[i]);
    for (uint32_t i = 0; i < a->descriptorCopyCount; i++) {
        const VkCopyDescriptorSet *copy = &a->pDescriptorCopies[i];
        const tt_descriptor_set *from = TT_FIND(call->objects, VkDescriptorSet, copy->srcSet);
        tt_descriptor_set *to = TT_FIND(call->objects, VkDescriptorSet, copy->dstSet);
        if (from && is_within_limit(call->objects, to, copy->descriptorCount))
            tt_require_memory(call->objects->error, tt_copy_descriptors(to, from, copy, call->number));
    }
}

static void add_effects(const tracked_call *shader, uint64_t effects)
{
    tt_map *all = &shader->objects->shader_effects;
    tt_map_put(shader->objects->error, all, shader->key, tt_map_get(all, shader->key) | effects);
}

static void note_written_binding(void *shader, TT_UNUSED tt_spirv_binding binding)
{
    add_effects(shader, TT_WRITES_BY_DESCRIPTOR);
}

static void note_shader_part(void *context, tt_handle_type type, uint64_t handle)
{
    const tracked_call *shader = context;
    add_effects(shader, tt_map_get(&shader->objects->shader_effects, tt_object_key(type, (tt_id)handle)));
}

static void add_shaders(const tracked_call *call)
{
    tracked_call shader = *call;
    for (size_t i = 0; (shader.key = tt_subject_key(call->command, call->arguments, i)) != UINT64_MAX; i++) {
        tt_shader_visitor visitor = {&shader, note_written_binding, .on_part = note_shader_part};
        tt_require_memory(call->objects->error, tt_visit_written_bindings(&visitor, call->command, call->arguments, i));
        add_effects(&shader, tt_reach_of_code(call->command, call->arguments, i) |
                                 (visitor.is_binary ? TT_WRITES_BY_DESCRIPTOR : 0));
    }
}

static void add_buffer_address(const tracked_call *call)
{
    VkBuffer buffer = ((const tt_vkGetBufferDeviceAddress *)call->arguments)->pInfo->buffer;
    if (TT_FIND(call->objects, VkBuffer, buffer))
        tt_map_put(call->objects->error, &call->objects->addressed, TT_KEY(VkBuffer, buffer), TT_ADDRESSED_BUFFERS);
}

/* A generic one may become either. */
static void add_structure(const tracked_call *call)
{
    VkAccelerationStructureTypeKHR type =
        ((const tt_vkCreateAccelerationStructureKHR *)call->arguments)->pCreateInfo->type;
    tt_map_put(call->objects->error, &call->objects->addressed, call->key,
               (type != VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR ? TT_BOTTOM_LEVELS : 0u) |
                   (type != VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR ? TT_TOP_LEVELS : 0u));
}

static const struct {
    void (*track)(const tracked_call *call);
    tt_tracking level;
} handlers[TT_COMMAND_COUNT + 1] = {
    [TT_ttDescribeGpu] = {describe_gpu, TT_TRACK_QUEUES},
    [TT_vkGetDeviceQueue] = {add_queue_or_pool, TT_TRACK_QUEUES},
    [TT_vkGetDeviceQueue2] = {add_queue_or_pool, TT_TRACK_QUEUES},
    [TT_vkCreateCommandPool] = {add_queue_or_pool, TT_TRACK_QUEUES},
    [TT_vkAllocateCommandBuffers] = {add_command_buffers, TT_TRACK_QUEUES},
    [TT_vkCreateImage] = {add_image, TT_TRACK_IMAGES},
    [TT_vkCreateSwapchainKHR] = {add_swapchain, TT_TRACK_IMAGES},
    [TT_vkGetSwapchainImagesKHR] = {add_swapchain_images, TT_TRACK_IMAGES},
    [TT_ttDescribeImage] = {describe_image, TT_TRACK_IMAGES},
    [TT_vkBindImageMemory] = {bind_memory, TT_TRACK_IMAGES},
    [TT_vkBindImageMemory2] = {bind_memory, TT_TRACK_IMAGES},
    [TT_vkCreateImageView] = {add_view, TT_TRACK_IMAGES},
    [TT_vkCreateFramebuffer] = {add_framebuffer, TT_TRACK_IMAGES},
    [TT_vkCreateRenderPass] = {add_render_pass, TT_TRACK_IMAGES},
    [TT_vkCreateRenderPass2] = {add_render_pass, TT_TRACK_IMAGES},
    [TT_ttRecordCommands] = {add_body, TT_TRACK_ALL},
    [TT_vkCreateBuffer] = {add_buffer, TT_TRACK_ALL},
    [TT_vkCreateBufferView] = {add_buffer_view, TT_TRACK_ALL},
    [TT_vkBindBufferMemory] = {bind_memory, TT_TRACK_ALL},
    [TT_vkBindBufferMemory2] = {bind_memory, TT_TRACK_ALL},
    [TT_vkCreateDescriptorSetLayout] = {add_set_layout, TT_TRACK_ALL},
    [TT_vkAllocateDescriptorSets] = {add_sets, TT_TRACK_ALL},
    [TT_vkResetDescriptorPool] = {reset_descriptor_pool, TT_TRACK_ALL},
    [TT_vkUpdateDescriptorSets] = {update_sets, TT_TRACK_ALL},
    [TT_vkCreateShaderModule] = {add_shaders, TT_TRACK_ALL},
    [TT_vkCreateGraphicsPipelines] = {add_shaders, TT_TRACK_ALL},
    [TT_vkCreateComputePipelines] = {add_shaders, TT_TRACK_ALL},
    [TT_vkCreateRayTracingPipelinesKHR] = {add_shaders, TT_TRACK_ALL},
    [TT_vkGetBufferDeviceAddress] = {add_buffer_address, TT_TRACK_ALL},
    [TT_vkCreateAccelerationStructureKHR] = {add_structure, TT_TRACK_ALL},
#ifdef VK_EXT_shader_object
    [TT_vkCreateShadersEXT] = {add_shaders, TT_TRACK_ALL},
#endif
};

static bool is_handled(const tt_objects *objects, tt_command_id command)
{
    return handlers[command].track && handlers[command].level <= objects->tracking;
}

void tt_track_call(tt_objects *objects, tt_command_id command, const void *arguments, uint32_t number)
{
    if (is_handled(objects, command)) {
        uint64_t key = tt_command_is(command, TT_COMMAND_CREATES) ? tt_subject_key(command, arguments, 0) : 0;
        handlers[command].track(&(tracked_call){objects, command, arguments, number, key});
    } else if (tt_command_is(command, TT_COMMAND_DESTROYS)) {
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            tt_forget_tracked(objects, key);
    }
}

bool tt_track_record(tt_objects *objects, tt_decoder *decoder, const tt_record *record)
{
    bool matters = is_handled(objects, record->command) || tt_command_is(record->command, TT_COMMAND_DESTROYS);
    const void *arguments = matters && !tt_record_failed(record) ? tt_decode(decoder, record, objects->error) : NULL;
    if (arguments)
        tt_track_call(objects, record->command, arguments, 0);
    return !objects->error->status;
}
