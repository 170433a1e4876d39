/* Blits that a format cannot take. Taking the nearest texel is separable: one copy picks the columns into a scratch
 * image, and another picks the rows from there. That leaves the command buffer's state alone. */
#include <math.h>

#include "format/model/barriers.h"
#include "replay/fit/stand_ins/state.h"

/* One axis of a blit. Either pair may descend. */
typedef struct {
    int32_t from[2], to[2];
    bool is_vertical;
} axis;

static uint32_t length_of(const int32_t ends[2])
{
    return (uint32_t)TT_MAX(ends[0], ends[1]) - (uint32_t)TT_MIN(ends[0], ends[1]);
}

/* Both are counted from the lower end. */
static int32_t nearest_source(const axis *along, uint32_t destination)
{
    double part = (destination + 0.5) / length_of(along->to);
    bool is_flipped = (along->from[0] > along->from[1]) != (along->to[0] > along->to[1]);
    return (int32_t)floor((is_flipped ? 1 - part : part) * length_of(along->from));
}

/* `line` is the copy of the first column or row to the first. */
static void copy_lines(tt_stand_ins *self, VkCopyImageInfo2 info, VkImageCopy2 line, const axis *along)
{
    uint32_t length = length_of(along->to);
    VkImageCopy2 *regions = tt_rewrite_scratch(&self->stage, length, sizeof *regions);
    info.pRegions = regions;
    for (uint32_t i = 0; regions && i < length; i++) {
        int32_t source = nearest_source(along, i);
        if (i && source == nearest_source(along, i - 1) + 1) {
            VkExtent3D *extent = &regions[info.regionCount - 1].extent;
            ++*(along->is_vertical ? &extent->height : &extent->width);
            continue;
        }
        VkImageCopy2 *region = &regions[info.regionCount++];
        *region = line;
        *(along->is_vertical ? &region->srcOffset.y : &region->srcOffset.x) += source;
        *(along->is_vertical ? &region->dstOffset.y : &region->dstOffset.x) += (int32_t)i;
    }
    tt_encode_transfer(tt_in_place_of_call(self), &(tt_transfer){TT_COPY_IMAGE, .copy = info},
                       &self->stage.decoder.arena);
}

static bool check_box(tt_stand_ins *self, const tt_image *image, VkImageSubresourceLayers *layers,
                      const VkOffset3D box[2], VkOffset3D *corner)
{
    VkExtent3D room;
    *corner = (VkOffset3D){TT_MIN(box[0].x, box[1].x), TT_MIN(box[0].y, box[1].y), 0};
    return tt_check_subresource(self, image, layers, *corner, &room) &&
           ((length_of((const int32_t[]){box[0].x, box[1].x}) <= room.width &&
             length_of((const int32_t[]){box[0].y, box[1].y}) <= room.height) ||
            tt_fail(self->stage.error, TT_BAD_FILE, "a region lies outside its image"));
}

static void blit_by_copies(tt_stand_ins *self, const VkBlitImageInfo2 *blit, VkImageBlit2 region, const tt_image *from,
                           const tt_image *to)
{
    const VkOffset3D *source = region.srcOffsets, *destination = region.dstOffsets;
    const axis across = {{source[0].x, source[1].x}, {destination[0].x, destination[1].x}, false};
    const axis down = {{source[0].y, source[1].y}, {destination[0].y, destination[1].y}, true};
    VkExtent2D extent = {length_of(across.to), length_of(down.from)};
    VkOffset3D from_corner, to_corner;
    if (!extent.width || !extent.height || !length_of(across.from) || !length_of(down.to) ||
        !check_box(self, from, &region.srcSubresource, source, &from_corner) ||
        !check_box(self, to, &region.dstSubresource, destination, &to_corner))
        return;
    VkImageSubresourceLayers layers = {region.srcSubresource.aspectMask, 0, 0, region.srcSubresource.layerCount};
    VkImage scratch = tt_scratch_image(self, from->info.format, extent, layers.layerCount);
    VkImageMemoryBarrier start =
        tt_full_image_barrier(TT_ID(scratch), (VkImageSubresourceRange){from->aspects, 0, 1, 0, layers.layerCount},
                              VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    tt_encode_full_barrier(tt_in_place_of_call(self), 1, &start);
    copy_lines(self, (VkCopyImageInfo2){.srcImage = blit->srcImage, blit->srcImageLayout, scratch, start.newLayout},
               (VkImageCopy2){.srcSubresource = region.srcSubresource, from_corner, layers, {0}, {1, extent.height, 1}},
               &across);
    tt_encode_full_barrier(tt_in_place_of_call(self), 0, NULL);
    copy_lines(self, (VkCopyImageInfo2){.srcImage = scratch, start.newLayout, blit->dstImage, blit->dstImageLayout},
               (VkImageCopy2){.srcSubresource = layers, {0}, region.dstSubresource, to_corner, {extent.width, 1, 1}},
               &down);
    tt_encode_full_barrier(tt_in_place_of_call(self), 0, NULL);
}

static bool copies_can_blit(const VkBlitImageInfo2 *blit, const tt_image *from, const tt_image *to)
{
    bool is_plain = !blit->pNext;
    for (uint32_t i = 0; i < blit->regionCount; i++)
        is_plain &= !blit->pRegions[i].pNext;
    return is_plain && from->info.format == to->info.format && from->info.imageType == VK_IMAGE_TYPE_2D &&
           to->info.imageType == VK_IMAGE_TYPE_2D;
}

void tt_stand_in_for_blit(tt_stand_ins *self, tt_transfer *transfer)
{
    VkBlitImageInfo2 *blit = &transfer->blit;
    const tt_image *from = TT_REQUIRE(&self->objects, VkImage, blit->srcImage);
    const tt_image *to = TT_REQUIRE(&self->objects, VkImage, blit->dstImage);
    if (!from || !to)
        return;
    VkFormatFeatureFlags features = tt_effective_features(self, from->info.format, from->info.tiling);
    bool reads = features & VK_FORMAT_FEATURE_BLIT_SRC_BIT;
    bool blits =
        reads && tt_effective_features(self, to->info.format, to->info.tiling) & VK_FORMAT_FEATURE_BLIT_DST_BIT;
    if (blit->filter == VK_FILTER_LINEAR && !(blits && features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT)) {
        tt_add_note(self->notes, "the nearest texel stands in for linear blits from %s",
                    tt_format_name(from->info.format));
        blit->filter = VK_FILTER_NEAREST;
        if (blits)
            tt_encode_transfer(tt_in_place_of_call(self), transfer, &self->stage.decoder.arena);
    }
    if (blits)
        return;
    if (!copies_can_blit(blit, from, to)) {
        TT_REFUSE(self, "blits %s %s", reads ? "to" : "from", tt_format_name((reads ? to : from)->info.format));
        return;
    }
    tt_add_note(self->notes, "copies stand in for blits of %s", tt_format_name(from->info.format));
    tt_in_place_of_call(self);
    for (uint32_t i = 0; i < blit->regionCount && !self->stage.error->status; i++)
        blit_by_copies(self, blit, blit->pRegions[i], from, to);
}
