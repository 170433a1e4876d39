/* Copies, blits and resolves that read or write a turned image, or that the program itself has rotated.
 *
 * Each region sees each of its images through a turn. Where the device or a plain command can bridge the two turns,
 * it does. Otherwise the region runs upright, as the program wrote it, on scratch images, and a turned copy
 * fills or empties those. */
#include "format/model/transfers.h"

#include "format/codec/chain.h"
#include "rotate/rotated_copies.h"
#include "rotate/turned_copy.h"

/* One image of a region. The pointers lead into the region and its transfer. */
typedef struct {
    const tt_image *image; /* NULL for a buffer */
    VkImage *handle;
    VkImageLayout *layout;
    VkImageSubresourceLayers *layers;
    VkOffset3D *offset; /* NULL in a blit */
    tt_transform turn;  /* from the region's coordinates to the image's at replay */
    VkExtent2D upright; /* the image's size in the region's coordinates */
    VkRect2D rect;
} image_end;

/* A transfer of one region. */
typedef struct {
    tt_body *body;
    tt_transfer transfer;
    void *region;
    VkExtent3D *extent; /* NULL in a blit */
    image_end from, to;
    tt_transform blit_turn;
} region_job;

static const char *const kind_names[] = {[TT_COPY_TO_IMAGE] = "copy from a buffer",
                                         [TT_COPY_TO_BUFFER] = "copy to a buffer",
                                         [TT_COPY_IMAGE] = "image copy",
                                         [TT_BLIT] = "blit",
                                         [TT_RESOLVE] = "resolve"};

static tt_transform turn_of(const tt_rotator *rotator, VkImage image)
{
    const tt_image_plan *plan = tt_plan_of_image(&rotator->plan, TT_ID(image));
    return plan->policy == TT_TURNED ? plan->turn : TT_IDENTITY;
}

static void open_end(region_job *job, image_end *end, VkImage *handle, VkImageLayout *layout,
                     VkImageSubresourceLayers *layers, VkOffset3D *offset)
{
    tt_rotator *rotator = job->body->rotator;
    *end = (image_end){TT_REQUIRE(&rotator->objects, VkImage, *handle),
                       handle,
                       layout,
                       layers,
                       offset,
                       .turn = turn_of(rotator, *handle)};
    if (!end->image)
        return;
    end->upright = tt_level_extent(end->image, layers->mipLevel);
    if (layers->layerCount == VK_REMAINING_ARRAY_LAYERS)
        layers->layerCount = end->image->info.arrayLayers - layers->baseArrayLayer;
    if (offset)
        end->rect = (VkRect2D){{offset->x, offset->y}, {job->extent->width, job->extent->height}};
}

/* The program's own rotation becomes part of the turn. */
static void add_rotation(image_end *end, tt_transform rotation)
{
    end->turn = tt_compose(rotation, end->turn);
    end->upright = tt_transform_extent(rotation, end->upright);
}

static void open_buffer_copy(region_job *job, tt_transform rotation)
{
    VkBufferImageCopy2 *region = job->region;
    tt_transfer *transfer = &job->transfer;
    bool uploads = transfer->kind == TT_COPY_TO_IMAGE;
    image_end *end = uploads ? &job->to : &job->from;
    job->extent = &region->imageExtent;
    open_end(job, end, uploads ? &transfer->upload.dstImage : &transfer->download.srcImage,
             uploads ? &transfer->upload.dstImageLayout : &transfer->download.srcImageLayout, &region->imageSubresource,
             &region->imageOffset);
    end->rect.offset =
        tt_rotated_copy_corner(rotation, end->rect.offset, end->upright, job->body->rotator->plan.copy_offset_is_texel);
    add_rotation(end, rotation);
}

static void open_blit(region_job *job, tt_transform rotation)
{
    VkImageBlit2 *region = job->region;
    VkBlitImageInfo2 *info = &job->transfer.blit;
    tt_blit blit = tt_read_blit(region, rotation);
    open_end(job, &job->from, &info->srcImage, &info->srcImageLayout, &region->srcSubresource, NULL);
    open_end(job, &job->to, &info->dstImage, &info->dstImageLayout, &region->dstSubresource, NULL);
    job->from.rect = blit.from;
    job->to.rect = tt_transform_rect(tt_invert(rotation), blit.to, job->to.upright);
    job->blit_turn = tt_compose(blit.turn, tt_invert(rotation));
    add_rotation(&job->to, rotation);
}

static void open_job(region_job *job)
{
    const VkCopyCommandTransformInfoQCOM *given =
        tt_chain_remove(job->region, VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM);
    tt_transform rotation = given ? tt_transform_from_vulkan(given->transform) : TT_IDENTITY;
    VkImageCopy2 *region = job->region;
    _Static_assert(offsetof(VkImageCopy2, extent) == offsetof(VkImageResolve2, extent),
                   "a resolve has the same members");
    VkCopyImageInfo2 *info = &job->transfer.copy;
    if (job->transfer.kind == TT_BLIT) {
        open_blit(job, rotation);
    } else if (job->transfer.kind == TT_COPY_IMAGE || job->transfer.kind == TT_RESOLVE) {
        job->extent = &region->extent;
        open_end(job, &job->from, &info->srcImage, &info->srcImageLayout, &region->srcSubresource, &region->srcOffset);
        open_end(job, &job->to, &info->dstImage, &info->dstImageLayout, &region->dstSubresource, &region->dstOffset);
    } else {
        open_buffer_copy(job, rotation);
    }
}

static void emit(region_job *job, tt_transform rotation)
{
    tt_rotator *rotator = job->body->rotator;
    VkCopyCommandTransformInfoQCOM transform = {VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM, NULL,
                                                tt_transform_to_vulkan(rotation)};
    if (!tt_is_identity(rotation)) {
        tt_chain_add(job->region, &transform);
        rotator->variants.uses_native_copies = true;
    }
    tt_encode_transfer(&job->body->out, &job->transfer, &rotator->stage.decoder.arena);
    tt_chain_remove(job->region, transform.sType);
}

static VkRect2D turned_rect(const image_end *end)
{
    return tt_is_identity(end->turn) ? end->rect : tt_transform_rect(end->turn, end->rect, end->upright);
}

static tt_blit blit_of(const region_job *job)
{
    return (tt_blit){turned_rect(&job->from), turned_rect(&job->to),
                     tt_compose(tt_compose(tt_invert(job->from.turn), job->blit_turn), job->to.turn)};
}

static void set_offset(const image_end *end, VkOffset2D offset)
{
    if (end->image) {
        end->offset->x = offset.x;
        end->offset->y = offset.y;
    }
}

/* For a blit that swaps no axes, or can have the extension; and for two images that are turned alike. */
static void emit_directly(region_job *job)
{
    if (job->transfer.kind == TT_BLIT) {
        emit(job, tt_write_blit(blit_of(job), job->region));
        return;
    }
    VkExtent2D extent = turned_rect(job->to.image ? &job->to : &job->from).extent;
    set_offset(&job->from, turned_rect(&job->from).offset);
    set_offset(&job->to, turned_rect(&job->to).offset);
    job->extent->width = extent.width;
    job->extent->height = extent.height;
    emit(job, TT_IDENTITY);
}

/* The specification makes these blittable, and a blit that does not scale keeps their bits. */
static bool blit_can_copy(const region_job *job)
{
    static const VkFormat formats[] = {VK_FORMAT_R8G8B8A8_UNORM,
                                       VK_FORMAT_R8G8B8A8_SRGB,
                                       VK_FORMAT_B8G8R8A8_UNORM,
                                       VK_FORMAT_B8G8R8A8_SRGB,
                                       VK_FORMAT_A2B10G10R10_UNORM_PACK32,
                                       VK_FORMAT_R5G6B5_UNORM_PACK16,
                                       VK_FORMAT_R8_UNORM,
                                       VK_FORMAT_R8G8_UNORM};
    const VkImageCreateInfo *from = &job->from.image->info, *to = &job->to.image->info;
    bool listed = false;
    for (size_t i = 0; i < TT_COUNT(formats); i++)
        listed |= from->format == formats[i];
    return listed && job->transfer.kind == TT_COPY_IMAGE && job->body->queue_info.has_graphics &&
           from->format == to->format && from->samples == 1 && from->tiling == VK_IMAGE_TILING_OPTIMAL &&
           to->tiling == VK_IMAGE_TILING_OPTIMAL && from->imageType == to->imageType && job->extent->depth == 1;
}

static void make_blit(region_job *job, VkImageBlit2 *region)
{
    *region = (VkImageBlit2){VK_STRUCTURE_TYPE_IMAGE_BLIT_2, .srcSubresource = *job->from.layers,
                             .dstSubresource = *job->to.layers};
    region->srcOffsets[1].z = region->dstOffsets[1].z = 1;
    job->transfer.kind = TT_BLIT;
    job->transfer.blit.sType = VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2;
    job->transfer.blit.pRegions = job->region = region;
    job->transfer.blit.filter = VK_FILTER_NEAREST;
}

static bool suits_extension(const image_end *end)
{
    const tt_texel_format *format = end->image ? tt_texel_format_of(end->image->info.format) : NULL;
    return !end->image || (format && format->block_width == 1 && !format->plane_count &&
                           end->image->info.imageType == VK_IMAGE_TYPE_2D);
}

/* Fills the image that the end then names instead of its own, or prepares that to be written. */
static tt_turned_copy use_scratch(region_job *job, image_end *end, bool is_source)
{
    tt_rotator *rotator = job->body->rotator;
    tt_side real = tt_side_of(end->image, end->layers->mipLevel, end->layers->baseArrayLayer, *end->layout);
    VkImageCreateInfo info = real.image.info;
    info.flags &= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
    info.extent = (VkExtent3D){end->upright.width, end->upright.height, 1};
    info.mipLevels = 1;
    info.arrayLayers = end->layers->layerCount;
    info.tiling = VK_IMAGE_TILING_OPTIMAL;
    info.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    info.usage |= real.image.swapchain ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : 0;
    info.usage = tt_usage_for_turned_copy(&info);
    if (info.imageType != VK_IMAGE_TYPE_2D)
        tt_refuse(rotator, "a transfer to or from a turned 1D or 3D image; use --strategy compose");
    uint64_t purpose = TT_PURPOSE(VkImage, "scratch", real.image.id, is_source, info.extent.width, info.extent.height,
                                  info.arrayLayers);
    tt_image image = {.id = tt_added_image(rotator, purpose, real.image.device, &info, real.owner),
                      .device = real.image.device,
                      .info = info};
    tt_side scratch = tt_side_of(&image, 0, 0, *end->layout);
    tt_turned_copy copy = {scratch,   real,         info.arrayLayers, end->layers->aspectMask,
                           end->rect, end->upright, end->turn,        TT_HOLDS_PIXELS};
    if (is_source) {
        /* A blit's filter reaches beyond its rectangle. */
        VkExtent2D turned = tt_transform_extent(end->turn, end->upright);
        scratch.before = (tt_layouts){VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_UNDEFINED};
        tt_copy_turned(job->body, &(tt_turned_copy){real, scratch, copy.layer_count, copy.aspects,
                                                    end->offset ? turned_rect(end) : (VkRect2D){{0, 0}, turned}, turned,
                                                    tt_invert(end->turn), TT_HOLDS_PIXELS});
    } else {
        tt_change_layouts(job->body, &scratch, copy.layer_count, (tt_layouts){0}, scratch.before);
    }
    *end->handle = TT_HANDLE(VkImage, image.id);
    end->layers->mipLevel = end->layers->baseArrayLayer = 0;
    end->turn = TT_IDENTITY;
    return copy;
}

static void emit_through_scratch(region_job *job)
{
    bool destination_is_turned = !tt_is_identity(job->to.turn);
    tt_turned_copy last;
    if (!tt_is_identity(job->from.turn))
        use_scratch(job, &job->from, true);
    if (destination_is_turned)
        last = use_scratch(job, &job->to, false);
    emit_directly(job);
    if (destination_is_turned)
        tt_copy_turned(job->body, &last);
}

static void rewrite_region(region_job *job)
{
    tt_rotator *rotator = job->body->rotator;
    const char *name = kind_names[job->transfer.kind];
    bool has_buffer = !job->from.image || !job->to.image;
    const image_end *turned = tt_is_identity(job->to.turn) ? &job->from : &job->to;
    tt_transform between = tt_compose(tt_invert(job->from.turn), job->to.turn);
    VkImageBlit2 as_blit;
    if (!tt_is_identity(between) && !has_buffer && blit_can_copy(job))
        make_blit(job, &as_blit);
    bool blits = job->transfer.kind == TT_BLIT;
    const char *obstacle =
        tt_native_obstacle(rotator, rotator->options.device.rotated_copies, blits ? TT_IDENTITY : between);
    if (!obstacle && !((blits || has_buffer) && suits_extension(&job->from) && suits_extension(&job->to)))
        obstacle = "the extension has no rotated form of it";
    tt_strategy strategy = obstacle ? TT_STRATEGY_SHADER : TT_STRATEGY_NATIVE;
    if (tt_is_identity(between) || (blits && !tt_swaps_axes(between))) {
        strategy = TT_STRATEGY_SHADER;
        obstacle = "new rectangles are all that it takes";
        emit_directly(job);
    } else if (obstacle) {
        emit_through_scratch(job);
    } else if (blits) {
        emit_directly(job);
    } else {
        set_offset(turned, tt_rotated_copy_offset(turned->turn, turned->rect.offset, turned->upright,
                                                  rotator->options.device.copy_offset_is_texel));
        emit(job, turned->turn);
    }
    tt_decide(rotator, strategy, obstacle ? obstacle : "the device and the extension allow it",
              "%s with a turned %ux%u image", name, turned->upright.width, turned->upright.height);
}

bool tt_rewrite_transfer(tt_body *body, tt_command_id command, void *arguments)
{
    tt_rotator *rotator = body->rotator;
    tt_transfer whole;
    if (!tt_require_memory(rotator->stage.error,
                           tt_read_transfer(command, arguments, &rotator->stage.decoder.arena, &whole)))
        return true;
    const tt_image_plan *from = tt_plan_of_image(&rotator->plan, TT_ID(tt_transfer_source(&whole)));
    const tt_image_plan *to = tt_plan_of_image(&rotator->plan, TT_ID(tt_transfer_destination(&whole)));
    if (from->policy != TT_TURNED && to->policy != TT_TURNED && !from->copied_rotated && !to->copied_rotated)
        return false;
    region_job job = {.body = body};
    for (uint32_t i = 0; (job.region = tt_single_region(&whole, i, &job.transfer)) && tt_body_goes_on(body); i++) {
        job.from = job.to = (image_end){0};
        job.blit_turn = TT_IDENTITY;
        open_job(&job);
        if (!tt_failed(rotator))
            rewrite_region(&job);
    }
    return true;
}
