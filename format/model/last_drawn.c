#include "format/model/last_drawn.h"

#include "format/model/semaphores.h"
#include "format/model/transfers.h"

bool tt_may_be_picture(const VkImageCreateInfo *info)
{
    const tt_texel_format *format = tt_texel_format_of(info->format);
    return format && format->block_width == 1 && !format->plane_count && format->components[0].bits <= 32 &&
           tt_format_aspects(info->format) == VK_IMAGE_ASPECT_COLOR_BIT && info->imageType == VK_IMAGE_TYPE_2D &&
           info->samples == VK_SAMPLE_COUNT_1_BIT && !(info->flags & VK_IMAGE_CREATE_PROTECTED_BIT) &&
           info->usage & (VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_STORAGE_BIT) &&
           !(info->usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT);
}

/* By TT_FOR_EACH_SUBRESOURCE's index. */
static VkImageLayout *layouts_of(tt_walker *walker, const tt_image *image)
{
    return tt_stage_state(&walker->objects, tt_object_key(TT_VkImage, image->id),
                          (tt_subresource_count(image) + 1) * sizeof(VkImageLayout));
}

static void on_layout(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, TT_UNUSED bool discards,
                      VkImageLayout layout)
{
    VkImageLayout *layouts = tt_may_be_picture(&image->info) ? layouts_of(walker, image) : NULL;
    if (layouts)
        TT_FOR_EACH_SUBRESOURCE (index, image, range)
            layouts[index] = layout;
}

static bool choose(tt_drawing_follower *self, const tt_image *image, VkImageSubresourceRange range, VkFormat format)
{
    if (!tt_may_be_picture(&image->info) || range.baseMipLevel >= image->info.mipLevels ||
        range.baseArrayLayer >= image->info.arrayLayers)
        return false;
    const VkSurfaceTransformFlagBitsKHR *transform =
        tt_map_find(&self->walker.objects.stage_state, tt_object_key(TT_VkSwapchainKHR, image->swapchain));
    bool has_same_size = tt_buffer_texel_size(format, VK_IMAGE_ASPECT_COLOR_BIT) ==
                         tt_buffer_texel_size(image->info.format, VK_IMAGE_ASPECT_COLOR_BIT);
    self->last = (tt_drawn_image){.image = image->id,
                                  .level = range.baseMipLevel,
                                  .layer = range.baseArrayLayer,
                                  .format = has_same_size ? format : image->info.format,
                                  .extent = tt_level_extent(image, range.baseMipLevel),
                                  .transform = transform ? *transform : VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR};
    return true;
}

/* Of a pass, the first attachment that is stored. */
static void on_call(tt_walker *walker, tt_command_id command, void *arguments)
{
    tt_drawing_follower *self = (tt_drawing_follower *)walker;
    tt_pass pass;
    self->command = command;
    if (!tt_begins_pass(command) || !tt_read_pass(&walker->objects, command, arguments, &pass))
        return;
    TT_FOR_EACH_OF (each, pass.attachments, pass.attachment_count)
        if (each->stores && choose(self, &each->view.image, each->view.range, each->view.format))
            return;
}

/* Smaller levels are mipmaps being made. */
static void on_image(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, tt_access access)
{
    tt_drawing_follower *self = (tt_drawing_follower *)walker;
    tt_command_id command = self->command;
    if (access != TT_READS && !range.baseMipLevel &&
        (tt_is_dispatch(command) || command == TT_vkCmdBlitImage || command == TT_vkCmdBlitImage2 ||
         command == TT_vkCmdResolveImage || command == TT_vkCmdResolveImage2 || command == TT_vkCmdClearColorImage))
        choose(self, image, range, image->info.format);
}

static void follow_submission(tt_drawing_follower *self, tt_command_id command, const void *arguments)
{
    tt_drawn_image *last = &self->last;
    *last = (tt_drawn_image){0};
    self->walker.last_node++;
    tt_walk_submission(&self->walker, command, arguments);
    const tt_image *image = tt_map_find(&self->walker.objects.by_key, tt_object_key(TT_VkImage, last->image));
    const VkImageLayout *layouts = image ? layouts_of(&self->walker, image) : NULL;
    if (layouts)
        TT_FOR_EACH_SUBRESOURCE (index, image,
                                 ((VkImageSubresourceRange){image->aspects, last->level, 1, last->layer, 1}))
            last->layout = layouts[index];
    if (!last->layout)
        last->image = 0;
}

static void ignore_signal(TT_UNUSED void *context, TT_UNUSED VkSemaphore semaphore, TT_UNUSED uint64_t value)
{
}

bool tt_follow_drawing(tt_drawing_follower *self, const tt_record *record, tt_error *error)
{
    tt_command_id command = record->command;
    tt_walker *walker = &self->walker;
    walker->objects.tracking = TT_TRACK_ALL;
    walker->objects.error = error;
    walker->on_call = on_call;
    walker->on_image = on_image;
    walker->on_layout = on_layout;
    tt_arena_reset(&self->decoder.arena);
    bool matters = tt_command_is(command, TT_COMMAND_SUBMITS) || command == TT_vkCreateSwapchainKHR ||
                   command == TT_vkCreateSemaphore || command == TT_vkSignalSemaphore;
    if (!tt_track_record(&walker->objects, &self->decoder, record) || !matters || tt_record_failed(record))
        return !error->status;
    void *arguments = tt_decode(&self->decoder, record, error);
    if (!arguments)
        return false;
    self->has_waited_early |=
        tt_follow_timelines(&(tt_timeline_follower){&self->timelines, error, ignore_signal, NULL}, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        follow_submission(self, command, arguments);
    if (command == TT_vkCreateSwapchainKHR) {
        const tt_vkCreateSwapchainKHR *call = arguments;
        VkSurfaceTransformFlagBitsKHR *transform =
            tt_stage_state(&walker->objects, TT_KEY(VkSwapchainKHR, *call->pSwapchain), sizeof *transform);
        if (transform)
            *transform = call->pCreateInfo->preTransform;
    }
    return !error->status;
}

void tt_drawing_follower_free(tt_drawing_follower *self)
{
    tt_walker_forget(&self->walker);
    tt_arena_free(&self->decoder.arena);
    tt_map_free(&self->timelines, NULL);
    *self = (tt_drawing_follower){0};
}
