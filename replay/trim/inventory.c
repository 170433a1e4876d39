#include "replay/trim/inventory.h"

#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/swapchain.h"

static void *add_state(tt_inventory *self, uint64_t key, size_t size)
{
    free(tt_pointer(tt_map_remove(&self->state, key)));
    void *state = tt_map_ensure(&self->state, key, size);
    if (!state)
        tt_out_of_memory(self->error);
    return state;
}

static void add_image(tt_inventory *self, uint64_t key, const VkImageCreateInfo *info)
{
    uint64_t count = (uint64_t)info->mipLevels * info->arrayLayers;
    if (count > TT_SUBRESOURCE_LIMIT || info->mipLevels > 32) {
        tt_fail(self->error, TT_BAD_FILE, "an image is past the limit of %u levels and layers", TT_SUBRESOURCE_LIMIT);
        return;
    }
    tt_resource *image = add_state(self, key, sizeof *image + (size_t)count * sizeof *image->subresources);
    if (!image)
        return;
    image->range = (VkImageSubresourceRange){tt_format_aspects(info->format), 0, info->mipLevels, 0, info->arrayLayers};
    image->extent = info->extent;
    image->format = info->format;
    image->is_multisampled = info->samples != VK_SAMPLE_COUNT_1_BIT;
    image->is_linear = info->tiling == VK_IMAGE_TILING_LINEAR;
    image->is_aliased = info->flags & VK_IMAGE_CREATE_ALIAS_BIT;
    VkImageLayout first = info->initialLayout;
    for (size_t i = 0; i < count; i++)
        image->subresources[i] = (tt_subresource){{0}, {first, first}, {first, first}};
}

/* A swapchain's state are the shape of its images. */
static void add_swapchain_images(tt_inventory *self, const tt_vkGetSwapchainImagesKHR *a)
{
    const VkImageCreateInfo *shape = TT_TRACKED(self, VkSwapchainKHR, a->swapchain);
    for (uint32_t i = 0; shape && a->pSwapchainImages && i < *a->pSwapchainImageCount; i++) {
        if (!TT_TRACKED(self, VkImage, a->pSwapchainImages[i]))
            add_image(self, TT_KEY(VkImage, a->pSwapchainImages[i]), shape);
        if (!tt_map_set(&self->shown, TT_BITS(a->swapchain) << 32 | i, TT_ID(a->pSwapchainImages[i])))
            tt_out_of_memory(self->error);
    }
}

static void forget_swapchain_images(tt_inventory *self, VkSwapchainKHR swapchain)
{
    for (uint64_t place = TT_BITS(swapchain) << 32, id; (id = tt_map_remove(&self->shown, place)); place++)
        free(tt_pointer(tt_map_remove(&self->state, tt_object_key(TT_VkImage, (tt_id)id))));
}

static void add_plain(tt_inventory *self, uint64_t key, const void *state, size_t size)
{
    void *kept = add_state(self, key, size);
    if (kept)
        memcpy(kept, state, size);
}

#define ADD(self, type, handle, state_type, ...) \
    add_plain(self, TT_KEY(type, handle), &(state_type){__VA_ARGS__}, sizeof(state_type))

static void bind(tt_resource *resource, bool is_image, VkDeviceMemory memory, VkDeviceSize offset)
{
    if (!resource || (is_image && !resource->is_linear && !resource->is_aliased))
        return;
    resource->memory = TT_ID(memory);
    resource->bytes = tt_range_part((tt_range){0, UINT64_MAX}, offset, resource->size ? resource->size : VK_WHOLE_SIZE);
}

static bool note_bind(void *self, const tt_struct *layout, void *data)
{
    const VkBindBufferMemoryInfo *buffer = data;
    const VkBindImageMemoryInfo *image = data;
    if (layout == &tt_structs[TT_VkBindBufferMemoryInfo])
        bind(TT_TRACKED((tt_inventory *)self, VkBuffer, buffer->buffer), false, buffer->memory, buffer->memoryOffset);
    if (layout == &tt_structs[TT_VkBindImageMemoryInfo])
        bind(TT_TRACKED((tt_inventory *)self, VkImage, image->image), true, image->memory, image->memoryOffset);
    return true;
}

#define ATTACHMENT_OF(description) \
    ((tt_attachment_use){ \
        .discards = {tt_keeps_nothing((description)->loadOp), tt_keeps_nothing((description)->stencilLoadOp)}, \
        .starts_undefined = (description)->initialLayout == VK_IMAGE_LAYOUT_UNDEFINED, \
        .final = {(description)->finalLayout, (description)->finalLayout}})

static uint32_t map_named_by(const tt_struct *layout, const void *data)
{
    const VkRenderPassFragmentDensityMapCreateInfoEXT *density = data;
    const VkFragmentShadingRateAttachmentInfoKHR *rates = data;
    if (layout == &tt_structs[TT_VkRenderPassFragmentDensityMapCreateInfoEXT])
        return density->fragmentDensityMapAttachment.attachment;
    return layout == &tt_structs[TT_VkFragmentShadingRateAttachmentInfoKHR] && rates->pFragmentShadingRateAttachment
               ? rates->pFragmentShadingRateAttachment->attachment
               : VK_ATTACHMENT_UNUSED;
}

/* The load operation of an attachment that no subpass uses is ignored. */
static bool note_reference(void *context, const tt_struct *layout, void *data)
{
    tt_pass_state *pass = context;
    uint32_t index = layout == &tt_structs[TT_VkAttachmentReference]    ? ((VkAttachmentReference *)data)->attachment
                     : layout == &tt_structs[TT_VkAttachmentReference2] ? ((VkAttachmentReference2 *)data)->attachment
                                                                        : VK_ATTACHMENT_UNUSED;
    if (index < pass->count)
        pass->attachments[index].is_used = true;
    if ((index = map_named_by(layout, data)) < pass->count)
        pass->attachments[index].is_map = true;
    pass->has_views |= layout == &tt_structs[TT_VkRenderPassMultiviewCreateInfo] ||
                       (layout == &tt_structs[TT_VkSubpassDescription2] && ((VkSubpassDescription2 *)data)->viewMask);
    return true;
}

static void add_pass(tt_inventory *self, tt_command_id command, tt_vkCreateRenderPass *a)
{
    const VkRenderPassCreateInfo2 *second = command == TT_vkCreateRenderPass2 ? (const void *)a->pCreateInfo : NULL;
    uint32_t count = second ? second->attachmentCount : a->pCreateInfo->attachmentCount;
    tt_pass_state *pass =
        add_state(self, TT_KEY(VkRenderPass, *a->pRenderPass), sizeof *pass + count * sizeof *pass->attachments);
    if (!pass)
        return;
    for (pass->count = 0; pass->count < count; pass->count++) {
        uint32_t i = pass->count;
        pass->attachments[i] =
            second ? ATTACHMENT_OF(&second->pAttachments[i]) : ATTACHMENT_OF(&a->pCreateInfo->pAttachments[i]);
        const VkAttachmentDescriptionStencilLayout *stencil =
            second ? tt_chain_find(&second->pAttachments[i], VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT)
                   : NULL;
        if (stencil) {
            pass->attachments[i].final[1] = stencil->stencilFinalLayout;
            pass->attachments[i].starts_undefined &= stencil->stencilInitialLayout == VK_IMAGE_LAYOUT_UNDEFINED;
        }
    }
    tt_visit_call(&(tt_visitor){.on_struct = note_reference, .context = pass}, command, a);
}

static void add_framebuffer(tt_inventory *self, const tt_vkCreateFramebuffer *a)
{
    uint32_t count = a->pCreateInfo->pAttachments ? a->pCreateInfo->attachmentCount : 0;
    tt_framebuffer_state *state =
        add_state(self, TT_KEY(VkFramebuffer, *a->pFramebuffer), sizeof *state + count * sizeof(tt_id));
    if (state)
        *state = (tt_framebuffer_state){a->pCreateInfo->layers, count};
    for (uint32_t i = 0; state && i < count; i++)
        state->views[i] = TT_ID(a->pCreateInfo->pAttachments[i]);
}

static void add_body(tt_inventory *self, const tt_ttRecordCommands *a, tt_node node)
{
    tt_body_state *body = add_state(self, TT_KEY(VkCommandBuffer, a->commandBuffer), sizeof *body + a->bodySize);
    if (body) {
        *body = (tt_body_state){node, a->bodySize};
        tt_put_bytes(body->calls, a->pBody, a->bodySize);
    }
}

void tt_track_call(tt_inventory *self, tt_command_id command, void *arguments, tt_node node)
{
    union {
        tt_vkCreateBuffer buffer;
        tt_vkCreateBufferView buffer_view;
        tt_vkCreateImage image;
        tt_vkCreateImageView view;
        tt_vkCreateSwapchainKHR swapchain;
        tt_ttDescribeImage description;
        tt_vkBindBufferMemory buffer_bind;
        tt_vkBindImageMemory image_bind;
        tt_vkGetDeviceQueue queue;
        tt_vkGetDeviceQueue2 queue2;
    } *a = arguments;
    tt_resource *image;
    switch (command) {
    case TT_vkCreateBuffer:
        ADD(self, VkBuffer, *a->buffer.pBuffer, tt_resource, .size = a->buffer.pCreateInfo->size);
        break;
    case TT_vkCreateBufferView:
        ADD(self, VkBufferView, *a->buffer_view.pView, tt_resource,
            .viewed = TT_ID(a->buffer_view.pCreateInfo->buffer));
        break;
    case TT_vkCreateImage:
        add_image(self, TT_KEY(VkImage, *a->image.pImage), a->image.pCreateInfo);
        break;
    case TT_vkCreateImageView:
        ADD(self, VkImageView, *a->view.pView, tt_resource, .viewed = TT_ID(a->view.pCreateInfo->image),
            .range = a->view.pCreateInfo->subresourceRange);
        break;
    case TT_vkCreateSwapchainKHR:
        add_plain(self, TT_KEY(VkSwapchainKHR, *a->swapchain.pSwapchain),
                  (VkImageCreateInfo[]){tt_swapchain_image_info(a->swapchain.pCreateInfo)}, sizeof(VkImageCreateInfo));
        break;
    case TT_vkGetSwapchainImagesKHR:
        add_swapchain_images(self, arguments);
        break;
    case TT_ttDescribeImage:
        if ((image = TT_TRACKED(self, VkImage, a->description.image)))
            image->size = a->description.size;
        break;
    case TT_vkBindBufferMemory:
        bind(TT_TRACKED(self, VkBuffer, a->buffer_bind.buffer), false, a->buffer_bind.memory,
             a->buffer_bind.memoryOffset);
        break;
    case TT_vkBindImageMemory:
        bind(TT_TRACKED(self, VkImage, a->image_bind.image), true, a->image_bind.memory, a->image_bind.memoryOffset);
        break;
    case TT_vkBindBufferMemory2:
    case TT_vkBindImageMemory2:
        tt_visit_call(&(tt_visitor){.on_struct = note_bind, .context = self}, command, arguments);
        break;
    case TT_vkCreateRenderPass:
    case TT_vkCreateRenderPass2:
        add_pass(self, command, arguments);
        break;
    case TT_vkCreateFramebuffer:
        add_framebuffer(self, arguments);
        break;
    case TT_vkGetDeviceQueue:
        ADD(self, VkQueue, *a->queue.pQueue, tt_queue_state, TT_ID(a->queue.device), a->queue.queueFamilyIndex);
        break;
    case TT_vkGetDeviceQueue2:
        ADD(self, VkQueue, *a->queue2.pQueue, tt_queue_state, TT_ID(a->queue2.device),
            a->queue2.pQueueInfo->queueFamilyIndex);
        break;
    case TT_ttRecordCommands:
        add_body(self, arguments, node);
        break;
    case TT_vkCreateShaderModule:
    case TT_vkCreateGraphicsPipelines:
    case TT_vkCreateComputePipelines:
#ifdef VK_EXT_shader_object
    case TT_vkCreateShadersEXT:
#endif
        tt_track_shaders(self, command, arguments);
        break;
    default:
        tt_track_descriptors(self, command, arguments, node);
        if (command == TT_vkDestroySwapchainKHR)
            forget_swapchain_images(self, ((tt_vkDestroySwapchainKHR *)arguments)->swapchain);
        if (tt_command_is(command, TT_COMMAND_DESTROYS))
            TT_FOR_EACH_SUBJECT (key, command, arguments)
                free(tt_pointer(tt_map_remove(&self->state, key)));
    }
}

tt_id tt_attached_view(const tt_inventory *self, const VkRenderPassBeginInfo *begin, uint32_t index)
{
    const tt_framebuffer_state *framebuffer = TT_TRACKED(self, VkFramebuffer, begin->framebuffer);
    const VkRenderPassAttachmentBeginInfo *given =
        tt_chain_find(begin, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    if (framebuffer && index < framebuffer->count)
        return framebuffer->views[index];
    return given && index < given->attachmentCount ? TT_ID(given->pAttachments[index]) : 0;
}

void tt_inventory_free(tt_inventory *self)
{
    tt_free_descriptors(self);
    tt_map_free(&self->state, free);
    tt_map_free(&self->writers, NULL);
    tt_map_free(&self->shown, NULL);
}
