#include "rotate/rotated_copies.h"

/* Along an axis that runs backwards, the first texel lies one before the corner. */
static VkOffset2D texel_from_corner(tt_transform rotation, bool offset_is_texel)
{
    tt_affine map = tt_transform_affine(rotation, (VkExtent2D){0, 0});
    return (VkOffset2D){offset_is_texel && map.xx + map.xy < 0 ? -1 : 0,
                        offset_is_texel && map.yx + map.yy < 0 ? -1 : 0};
}

static int32_t wrapping_sum(int32_t a, int64_t b)
{
    return (int32_t)(uint32_t)(a + b);
}

VkOffset2D tt_rotated_copy_offset(tt_transform rotation, VkOffset2D corner, VkExtent2D upright, bool offset_is_texel)
{
    VkOffset2D turned = tt_transform_point(rotation, corner, upright),
               step = texel_from_corner(rotation, offset_is_texel);
    return (VkOffset2D){wrapping_sum(turned.x, step.x), wrapping_sum(turned.y, step.y)};
}

VkOffset2D tt_rotated_copy_corner(tt_transform rotation, VkOffset2D offset, VkExtent2D turned, bool offset_is_texel)
{
    VkOffset2D step = texel_from_corner(rotation, offset_is_texel);
    return tt_transform_point(tt_invert(rotation),
                              (VkOffset2D){wrapping_sum(offset.x, -step.x), wrapping_sum(offset.y, -step.y)}, turned);
}

static VkRect2D rect_of(const VkOffset3D corners[2])
{
    return tt_rect_between((VkOffset2D){corners[0].x, corners[0].y}, (VkOffset2D){corners[1].x, corners[1].y});
}

static tt_transform flips_of(const VkOffset3D corners[2])
{
    return tt_compose(corners[0].x > corners[1].x ? TT_MIRROR_X : TT_IDENTITY,
                      corners[0].y > corners[1].y ? TT_MIRROR_Y : TT_IDENTITY);
}

tt_blit tt_read_blit(const VkImageBlit2 *region, tt_transform rotation)
{
    return (tt_blit){rect_of(region->srcOffsets), rect_of(region->dstOffsets),
                     tt_compose(tt_compose(flips_of(region->srcOffsets), rotation), flips_of(region->dstOffsets))};
}

static void set_corners(VkOffset3D corners[2], VkRect2D rect, tt_transform flips)
{
    tt_affine map = tt_transform_affine(flips, rect.extent);
    corners[0].x = wrapping_sum(rect.offset.x, map.x0);
    corners[0].y = wrapping_sum(rect.offset.y, map.y0);
    corners[1].x = wrapping_sum(corners[0].x, (int64_t)map.xx * rect.extent.width);
    corners[1].y = wrapping_sum(corners[0].y, (int64_t)map.yy * rect.extent.height);
}

tt_transform tt_write_blit(tt_blit blit, VkImageBlit2 *region)
{
    tt_transform rotation = {tt_swaps_axes(blit.turn) ? blit.turn.quarter_turns : 0, false};
    set_corners(region->srcOffsets, blit.from, tt_compose(blit.turn, tt_invert(rotation)));
    set_corners(region->dstOffsets, blit.to, TT_IDENTITY);
    return rotation;
}
