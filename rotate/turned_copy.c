#include "rotate/turned_copy.h"

#define MOST_LAYERS 2048

tt_side tt_side_of(const tt_image *image, uint32_t level, uint32_t first_layer, VkImageLayout layout)
{
    uint64_t owner =
        image->swapchain ? tt_object_key(TT_VkSwapchainKHR, image->swapchain) : tt_object_key(TT_VkImage, image->id);
    return (tt_side){*image, owner, image->info.format, level, first_layer, {layout, layout}, {layout, layout}};
}

static bool is_for_one_aspect(VkImageLayout layout)
{
    return layout >= VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL && layout <= VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL;
}

void tt_change_layouts(tt_body *body, const tt_side *side, uint32_t layer_count, tt_layouts from, tt_layouts to)
{
    VkImageAspectFlags aspects = tt_format_aspects(side->format);
    bool apart = from.main != from.stencil || to.main != to.stencil || is_for_one_aspect(from.main) ||
                 is_for_one_aspect(to.main);
    VkImageAspectFlags groups[] = {apart ? aspects & ~(VkImageAspectFlags)VK_IMAGE_ASPECT_STENCIL_BIT : aspects,
                                   apart ? aspects & VK_IMAGE_ASPECT_STENCIL_BIT : 0};
    VkImageMemoryBarrier barriers[2];
    uint32_t count = 0;
    for (size_t i = 0; i < TT_COUNT(groups); i++) {
        VkImageLayout old = i ? from.stencil : from.main, new = i ? to.stencil : to.main;
        bool is_foreign = i && (tt_hides_stencil(from) || tt_hides_stencil(to));
        if (groups[i] && new != VK_IMAGE_LAYOUT_UNDEFINED && !is_foreign)
            barriers[count++] = tt_full_image_barrier(
                side->image.id, (VkImageSubresourceRange){groups[i], side->level, 1, side->first_layer, layer_count},
                old, new);
    }
    tt_encode_full_barrier(&body->out, count, barriers);
}

static bool can_be_drawn(const tt_side *side)
{
    return side->image.info.imageType == VK_IMAGE_TYPE_2D && side->image.info.tiling == VK_IMAGE_TILING_OPTIMAL &&
           (side->image.swapchain ||
            tt_usage_for_turned_copy(&side->image.info) &
                (VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT));
}

/* A query would count a draw, and conditional rendering might skip it. */
static bool may_draw(const tt_body *body, const tt_turned_copy *copy)
{
    bool watched = body->open_scopes && tt_is_on(body->rotator, TT_PART_QUERIES);
    return body->queue_info.has_graphics && !watched && can_be_drawn(&copy->from) && can_be_drawn(&copy->to);
}

void tt_copy_turned(tt_body *body, const tt_turned_copy *wanted)
{
    tt_turned_copy copy = *wanted;
    copy.rect = tt_transform_rect(TT_IDENTITY, copy.rect, copy.pivot);
    if (!copy.aspects || !copy.rect.extent.width || !copy.rect.extent.height ||
        !tt_is_on(body->rotator, TT_PART_TURNED_COPY)) {
        tt_change_layouts(body, &copy.from, copy.layer_count, copy.from.before, copy.from.after);
        tt_change_layouts(body, &copy.to, copy.layer_count, copy.to.before, copy.to.after);
        return;
    }
    bool draws = may_draw(body, &copy);
    if (copy.layer_count > MOST_LAYERS || copy.pivot.width > UINT16_MAX || copy.pivot.height > UINT16_MAX)
        tt_refuse(body->rotator, "an image larger than any GPU allows");
    if (!draws && (copy.from.image.info.samples > 1 || (copy.kind != TT_HOLDS_PIXELS && tt_swaps_axes(copy.turn))))
        tt_refuse(body->rotator, "a multisampled image or a shading rate map inside a query, under conditional "
                                 "rendering, or on a queue that cannot draw; use --strategy compose");
    VkImageLayout source = draws ? TT_DRAW_SOURCE_LAYOUT : TT_TRANSFER_LAYOUT;
    VkImageLayout destination = draws ? tt_draw_destination_layout(copy.aspects) : TT_TRANSFER_LAYOUT;
    tt_change_layouts(body, &copy.from, copy.layer_count, copy.from.before, (tt_layouts){source, source});
    tt_change_layouts(body, &copy.to, copy.layer_count, copy.to.before, (tt_layouts){destination, destination});
    for (uint32_t layer = 0; layer < copy.layer_count && tt_body_goes_on(body); layer++) {
        for (VkImageAspectFlags rest = copy.aspects & tt_format_aspects(copy.from.format); rest; rest &= rest - 1) {
            (draws ? tt_turn_by_draw : tt_turn_by_transfers)(body, &copy, layer, (VkImageAspectFlagBits)(rest & -rest));
            if (rest & (rest - 1))
                tt_encode_full_barrier(&body->out, 0, NULL);
        }
    }
    tt_change_layouts(body, &copy.from, copy.layer_count, (tt_layouts){source, source}, copy.from.after);
    tt_change_layouts(body, &copy.to, copy.layer_count, (tt_layouts){destination, destination}, copy.to.after);
    if (draws)
        tt_restore_state(body);
}
