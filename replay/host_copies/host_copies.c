/* Decides which host image copies are replaced, and gives their images the usage for it. */
#include "replay/host_copies/host_copies.h"

#include "format/codec/chain.h"
#include "format/model/host_copies.h"
#include "format/model/swapchain.h"
#include "replay/host_copies/staging.h"

#ifdef VK_EXT_host_image_copy

/* Far above a program's ids, and below those that fitting adds. */
#define FIRST_ADDED_ID 0xD0000000u
#define HOST_USAGE ((VkImageUsageFlags)VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT)
#define MOST_LAYOUTS 64

typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu; /* NULL if the choice is by frame */
    tt_notes *notes;
    uint32_t first_kept_frame;
    bool has_feature, is_recorded_gpu;
    VkImageLayout layouts[2][MOST_LAYOUTS]; /* that the GPU copies from, and to; zeros after them */
    tt_objects objects;                     /* only swapchains, and images with HOST_USAGE */
    tt_staging staging;
} replacer;

static bool is_all_native(const replacer *self)
{
    return self->has_feature && self->is_recorded_gpu;
}

static bool keeps_host_usage(const replacer *self, const VkImageCreateInfo *info)
{
    if (!self->gpu || is_all_native(self))
        return true;
    VkImageFormatProperties limits;
    return self->has_feature && tt_format_support(&self->gpu->capabilities, info->format).optimalTilingFeatures &&
           info->tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT &&
           vkGetPhysicalDeviceImageFormatProperties(self->gpu->handle, info->format, info->imageType, info->tiling,
                                                    info->usage | HOST_USAGE, info->flags, &limits) == VK_SUCCESS;
}

static VkImageUsageFlags fitted_usage(const replacer *self, const VkImageCreateInfo *info, VkImageUsageFlags usage)
{
    if (!(usage & HOST_USAGE) || is_all_native(self))
        return usage;
    usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    return keeps_host_usage(self, info) ? usage : usage & ~HOST_USAGE;
}

static void track(replacer *self, uint64_t key, const VkImageCreateInfo *info, const void *arguments)
{
    tt_track_call(&self->objects, self->stage.command, arguments, 0);
    bool *is_native = self->stage.error->status ? NULL : tt_stage_state(&self->objects, key, sizeof *is_native);
    if (is_native)
        *is_native = keeps_host_usage(self, info);
}

static tt_verdict fit_image(replacer *self, const tt_vkCreateImage *call)
{
    VkImageCreateInfo *info = tt_mutable(call->pCreateInfo);
    TT_CHAINED(VkImageStencilUsageCreateInfo, stencil, info);
    if (!((info->usage | (stencil ? stencil->stencilUsage : 0)) & HOST_USAGE))
        return TT_KEEP;
    track(self, TT_KEY(VkImage, *call->pImage), info, call);
    if (stencil)
        stencil->stencilUsage = fitted_usage(self, info, stencil->stencilUsage);
    info->usage = fitted_usage(self, info, info->usage);
    return tt_replace(&self->stage, call);
}

static tt_verdict fit_swapchain(replacer *self, const tt_vkCreateSwapchainKHR *call)
{
    VkSwapchainCreateInfoKHR *info = tt_mutable(call->pCreateInfo);
    VkSwapchainCreateInfoKHR unchained = *info;
    unchained.pNext = NULL;
    VkImageCreateInfo image = tt_swapchain_image_info(&unchained);
    if (!(info->imageUsage & HOST_USAGE))
        return TT_KEEP;
    track(self, TT_KEY(VkSwapchainKHR, *call->pSwapchain), &image, call);
    info->imageUsage = fitted_usage(self, &image, info->imageUsage);
    return tt_replace(&self->stage, call);
}

/* An imageless framebuffer states the usage of each image (VUID-VkRenderPassBeginInfo-framebuffer-04627). */
static tt_verdict fit_framebuffer(replacer *self, const tt_vkCreateFramebuffer *call)
{
    const TT_CHAINED(VkFramebufferAttachmentsCreateInfo, images, call->pCreateInfo);
    for (uint32_t i = 0; images && i < images->attachmentImageInfoCount; i++) {
        VkFramebufferAttachmentImageInfo *each = tt_mutable(&images->pAttachmentImageInfos[i]);
        VkImageCreateInfo info = {.flags = each->flags,
                                  .imageType = VK_IMAGE_TYPE_2D,
                                  .format = each->viewFormatCount ? each->pViewFormats[0] : VK_FORMAT_UNDEFINED,
                                  .usage = each->usage};
        each->usage = fitted_usage(self, &info, each->usage);
    }
    return images ? tt_replace(&self->stage, call) : TT_KEEP;
}

static const tt_image *image_of(replacer *self, VkImage id)
{
    const tt_image *image = TT_FIND(&self->objects, VkImage, id);
    if (!image)
        tt_fail(self->stage.error, TT_BAD_FILE,
                "VkImage %u does not exist, or lacks VK_IMAGE_USAGE_HOST_TRANSFER_BIT for a host copy", TT_ID(id));
    return image;
}

/* Whether the host may go on reading the image in that layout, or writing it. */
static bool is_native(const replacer *self, const tt_image *image, VkImageLayout layout, bool writes)
{
    if (!self->gpu || is_all_native(self))
        return self->gpu || self->stage.frame >= self->first_kept_frame;
    uint64_t key =
        image->swapchain ? tt_object_key(TT_VkSwapchainKHR, image->swapchain) : tt_object_key(TT_VkImage, image->id);
    const bool *has_host_usage = tt_map_find(&self->objects.stage_state, key);
    bool has_layout = layout == VK_IMAGE_LAYOUT_UNDEFINED || layout == VK_IMAGE_LAYOUT_PREINITIALIZED;
    for (size_t i = 0; i < MOST_LAYOUTS; i++)
        has_layout |= self->layouts[writes][i] == layout;
    return has_host_usage && *has_host_usage && has_layout;
}

static tt_verdict keep(replacer *self)
{
    tt_submit_staged(&self->staging);
    return TT_KEEP;
}

static tt_verdict replaced(replacer *self)
{
    if (self->notes)
        tt_add_note(self->notes, "ordinary copies, each followed by a wait, stand in for host image copies");
    return TT_REPLACE;
}

static bool is_within(int32_t offset, uint32_t extent, uint32_t whole, uint32_t level)
{
    return offset >= 0 && extent && (uint64_t)offset + extent <= TT_MAX(whole >> level, 1u);
}

/* A driver reads and writes the host's memory by these numbers. */
static bool check_region(replacer *self, const tt_image *image, VkImageSubresourceLayers layers, VkOffset3D offset,
                         VkExtent3D extent)
{
    const VkImageCreateInfo *info = &image->info;
    return (layers.mipLevel < info->mipLevels && layers.layerCount &&
            (uint64_t)layers.baseArrayLayer + layers.layerCount <= info->arrayLayers &&
            is_within(offset.x, extent.width, info->extent.width, layers.mipLevel) &&
            is_within(offset.y, extent.height, info->extent.height, layers.mipLevel) &&
            is_within(offset.z, extent.depth, info->extent.depth, layers.mipLevel)) ||
           tt_fail(self->stage.error, TT_BAD_FILE, "a host copy lies outside VkImage %u", image->id);
}

static tt_verdict fit_texels(replacer *self, const tt_ttCopyMemoryToImage *copy)
{
    const tt_image *image = image_of(self, copy->dstImage);
    if (!image || !check_region(self, image, copy->imageSubresource, copy->imageOffset, copy->imageExtent))
        return TT_REPLACE;
    if (!copy->texelsSize || copy->texelsSize != tt_size_of_texels(copy, image->info.format)) {
        tt_fail(self->stage.error, TT_BAD_FILE, "a host copy's texels do not have the size of its region");
        return TT_REPLACE;
    }
    if (is_native(self, image, copy->dstImageLayout, true))
        return keep(self);
    tt_stage_texels(&self->staging, image, copy);
    return replaced(self);
}

static tt_verdict fit_image_copy(replacer *self, const VkCopyImageToImageInfoEXT *info)
{
    const tt_image *from = image_of(self, info->srcImage), *to = image_of(self, info->dstImage);
    if (!from || !to)
        return TT_REPLACE;
    /* The two images have the same format (VUID-VkCopyImageToImageInfo-srcImage-09069), and so the same extent. */
    TT_FOR_EACH_OF (each, info->pRegions, info->regionCount)
        if (!check_region(self, from, tt_counted_layers(from, each->srcSubresource), each->srcOffset, each->extent) ||
            !check_region(self, to, tt_counted_layers(to, each->dstSubresource), each->dstOffset, each->extent))
            return TT_REPLACE;
    if (is_native(self, from, info->srcImageLayout, false) && is_native(self, to, info->dstImageLayout, true))
        return keep(self);
    for (uint32_t i = 0; i < info->regionCount; i++)
        tt_stage_image_copy(&self->staging, from, info->srcImageLayout, to, info->dstImageLayout, &info->pRegions[i]);
    return replaced(self);
}

static tt_verdict fit_transitions(replacer *self, const tt_vkTransitionImageLayoutEXT *call)
{
    bool are_native = true;
    for (uint32_t i = 0; i < call->transitionCount; i++) {
        const VkHostImageLayoutTransitionInfoEXT *each = &call->pTransitions[i];
        const tt_image *image = image_of(self, each->image);
        if (!image)
            return TT_REPLACE;
        are_native &= is_native(self, image, each->oldLayout, false) && is_native(self, image, each->newLayout, true);
    }
    if (are_native)
        return keep(self);
    for (uint32_t i = 0; i < call->transitionCount; i++) {
        const VkHostImageLayoutTransitionInfoEXT *each = &call->pTransitions[i];
        tt_stage_transition(&self->staging, image_of(self, each->image), each->subresourceRange, each->oldLayout,
                            each->newLayout);
    }
    return replaced(self);
}

static tt_verdict fit_call(replacer *self, tt_command_id command, void *arguments)
{
    const tt_vkGetSwapchainImagesKHR *images = arguments;
    tt_id *next_id = &self->staging.added.next_id;
    switch (command) {
    case TT_ttCopyMemoryToImage:
        return fit_texels(self, arguments);
    case TT_vkCopyImageToImageEXT:
        return fit_image_copy(self, ((tt_vkCopyImageToImageEXT *)arguments)->pCopyImageToImageInfo);
    case TT_vkTransitionImageLayoutEXT:
        return fit_transitions(self, arguments);
    case TT_vkCopyMemoryToImageEXT:
        tt_fail(self->stage.error, TT_BAD_FILE,
                "an earlier version of Turntable recorded this copy without its texels: record the program again");
        return TT_REPLACE;
    case TT_vkCreateImage:
        return fit_image(self, arguments);
    case TT_vkCreateSwapchainKHR:
        return fit_swapchain(self, arguments);
    case TT_vkCreateFramebuffer:
        return fit_framebuffer(self, arguments);
    case TT_vkCreateDevice:
        tt_staging_add_device(&self->staging, arguments, self->objects.graphics_families);
        return TT_KEEP;
    case TT_ttDescribeGpu:
        self->is_recorded_gpu = self->gpu && tt_is_same_gpu(self->gpu, ((tt_ttDescribeGpu *)arguments)->pProperties);
        break;
    case TT_vkGetSwapchainImagesKHR:
        if (!TT_FIND(&self->objects, VkSwapchainKHR, images->swapchain))
            return TT_KEEP;
        break;
    case TT_vkGetDeviceQueue:
    case TT_vkAllocateMemory:
    case TT_vkCreateBuffer:
    case TT_vkCreateCommandPool:
    case TT_vkAllocateCommandBuffers:
        /* A trimmed trace starts with the objects that this stage added then. */
        *next_id = *next_id ? tt_highest_id(*next_id - 1, command, arguments) + 1 : 0;
        return TT_KEEP;
    default:
        break;
    }
    tt_track_call(&self->objects, command, arguments, 0);
    return TT_KEEP;
}

static const bool is_followed[TT_COMMAND_COUNT + 1] = {
    [TT_ttDescribeGpu] = true,         [TT_vkCreateDevice] = true,         [TT_vkCreateImage] = true,
    [TT_vkDestroyImage] = true,        [TT_vkCreateSwapchainKHR] = true,   [TT_vkGetSwapchainImagesKHR] = true,
    [TT_vkDestroySwapchainKHR] = true, [TT_vkCreateFramebuffer] = true,    [TT_vkGetDeviceQueue] = true,
    [TT_vkAllocateMemory] = true,      [TT_vkCreateBuffer] = true,         [TT_vkAllocateCommandBuffers] = true,
    [TT_vkCreateCommandPool] = true,   [TT_vkCopyMemoryToImageEXT] = true,
};

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    replacer *self = (replacer *)stage;
    self->objects.error = stage->error;
    bool is_copy = tt_is_host_copy(record->command);
    if (!is_copy)
        tt_submit_staged(&self->staging);
    bool matters = (is_copy || is_followed[record->command]) && !tt_record_failed(record);
    void *arguments = matters ? tt_rewrite_decode(stage, record) : NULL;
    return arguments ? fit_call(self, record->command, arguments) : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    replacer *self = (replacer *)stage;
    tt_objects_free(&self->objects);
    tt_staging_free(&self->staging);
    self->objects = (tt_objects){.tracking = TT_TRACK_IMAGES};
    self->staging = (tt_staging){stage, .added = {.next_id = FIRST_ADDED_ID}};
    self->is_recorded_gpu = false;
}

static replacer *new_replacer(tt_source *source, tt_error *error)
{
    replacer *self = tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (self)
        forget(&self->stage);
    return self;
}

static void query_layouts(replacer *self)
{
    VkPhysicalDeviceHostImageCopyPropertiesEXT copies = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES_EXT, .copySrcLayoutCount = MOST_LAYOUTS,
        .pCopySrcLayouts = self->layouts[0], .copyDstLayoutCount = MOST_LAYOUTS, .pCopyDstLayouts = self->layouts[1]};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &copies};
    TT_CALL(&self->gpu->instance->functions, vkGetPhysicalDeviceProperties2)(self->gpu->handle, &properties);
}

tt_source *tt_fit_host_copies(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error)
{
    replacer *self = new_replacer(source, error);
    if (!self)
        return NULL;
    self->gpu = gpu;
    self->notes = notes;
    self->has_feature = tt_has_feature(&gpu->capabilities, "hostImageCopy");
    if (self->has_feature)
        query_layouts(self);
    return &self->stage.source;
}

tt_source *tt_replace_host_copies_before(tt_source *source, uint32_t frame, tt_error *error)
{
    replacer *self = frame > 1 ? new_replacer(source, error) : NULL;
    if (self)
        self->first_kept_frame = frame;
    return self ? &self->stage.source : frame > 1 ? NULL : source;
}

#else

/* Replay refuses these calls as newer than its headers. */

tt_source *tt_fit_host_copies(tt_source *source, TT_UNUSED const tt_gpu *gpu, TT_UNUSED tt_notes *notes,
                              TT_UNUSED tt_error *error)
{
    return source;
}

tt_source *tt_replace_host_copies_before(tt_source *source, TT_UNUSED uint32_t frame, TT_UNUSED tt_error *error)
{
    return source;
}

#endif
