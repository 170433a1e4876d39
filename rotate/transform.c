#include "rotate/transform.h"

#include <math.h>

static const char *const names[TT_TRANSFORM_COUNT] = {"0",      "90",        "180",        "270",
                                                      "mirror", "mirror-90", "mirror-180", "mirror-270"};

tt_transform tt_transform_from_vulkan(VkSurfaceTransformFlagBitsKHR bit)
{
    return tt_transform_at((unsigned)__builtin_ctz((unsigned)bit | VK_SURFACE_TRANSFORM_INHERIT_BIT_KHR));
}

VkSurfaceTransformFlagBitsKHR tt_transform_to_vulkan(tt_transform transform)
{
    return (VkSurfaceTransformFlagBitsKHR)(1u << tt_transform_index(transform));
}

const char *tt_transform_name(tt_transform transform)
{
    return names[tt_transform_index(transform)];
}

/* Turns that stand before a mirror come out of it the other way round. */
tt_transform tt_compose(tt_transform first, tt_transform second)
{
    unsigned turns = second.mirrored ? 4u - first.quarter_turns : first.quarter_turns;
    return (tt_transform){(turns + second.quarter_turns) & 3, first.mirrored != second.mirrored};
}

tt_transform tt_invert(tt_transform transform)
{
    return transform.mirrored ? transform : (tt_transform){(4u - transform.quarter_turns) & 3, false};
}

tt_affine tt_transform_affine(tt_transform transform, VkExtent2D upright)
{
    static const int cosines[] = {1, 0, -1, 0};
    int cosine = cosines[transform.quarter_turns], sine = cosines[(transform.quarter_turns + 3) & 3];
    int mirror = transform.mirrored ? -1 : 1;
    tt_affine map = {cosine * mirror, -sine, sine * mirror, cosine, 0, 0};
    /* An axis that is reversed starts from its far end. */
    map.x0 = map.xx < 0 ? upright.width : map.xy < 0 ? upright.height : 0;
    map.y0 = map.yx < 0 ? upright.width : map.yy < 0 ? upright.height : 0;
    return map;
}

VkExtent2D tt_transform_extent(tt_transform transform, VkExtent2D extent)
{
    return tt_swaps_axes(transform) ? (VkExtent2D){extent.height, extent.width} : extent;
}

VkOffset2D tt_transform_point(tt_transform transform, VkOffset2D point, VkExtent2D upright)
{
    tt_affine map = tt_transform_affine(transform, upright);
    int64_t x = point.x, y = point.y;
    return (VkOffset2D){(int32_t)(map.xx * x + map.xy * y + map.x0), (int32_t)(map.yx * x + map.yy * y + map.y0)};
}

static uint32_t distance(int32_t a, int32_t b)
{
    return a < b ? (uint32_t)b - (uint32_t)a : (uint32_t)a - (uint32_t)b;
}

VkRect2D tt_rect_between(VkOffset2D a, VkOffset2D b)
{
    return (VkRect2D){{a.x < b.x ? a.x : b.x, a.y < b.y ? a.y : b.y}, {distance(a.x, b.x), distance(a.y, b.y)}};
}

tt_rect_turn tt_rect_turn_of(tt_transform transform, VkExtent2D upright)
{
    tt_affine map = tt_transform_affine(transform, upright);
    return (tt_rect_turn){upright, map.xx + map.yx < 0, map.xy + map.yy < 0, tt_swaps_axes(transform)};
}

VkRect2D tt_transform_rect(tt_transform transform, VkRect2D rect, VkExtent2D upright)
{
    return tt_turn_rect(tt_rect_turn_of(transform, upright), rect);
}

VkViewport tt_transform_viewport(tt_transform transform, VkViewport viewport, VkExtent2D upright)
{
    tt_affine map = tt_transform_affine(transform, upright);
    double x = viewport.x + viewport.width / 2.0, y = viewport.y + viewport.height / 2.0;
    /* A height may be 0, and a width may not. Nothing is drawn either way. */
    if (tt_swaps_axes(transform) && viewport.height == 0)
        return (VkViewport){0, 0, 1, 0, viewport.minDepth, viewport.maxDepth};
    if (tt_swaps_axes(transform))
        viewport = (VkViewport){0, 0, fabsf(viewport.height), viewport.width, viewport.minDepth, viewport.maxDepth};
    viewport.x = (float)(map.xx * x + map.xy * y + (double)map.x0 - viewport.width / 2.0);
    viewport.y = (float)(map.yx * x + map.yy * y + (double)map.y0 - viewport.height / 2.0);
    return viewport;
}

/* viewportSubPixelBits is not asked. Lavapipe says 0 and keeps the fraction, and a device that does round it away
 * draws as it would without the step. */
float tt_tie_step(const VkPhysicalDeviceLimits *limits)
{
    uint32_t bits = limits->subPixelPrecisionBits;
    return bits >= 8 && bits <= 16 ? 1.0f / (float)(1u << bits) : 0;
}

/* Only a viewport that ends with the image is moved. Turnip rounds a viewport's end up to clip by it, so one that ended
 * earlier would let a further row of pixels through. */
static bool ends_with_image(float start, float size, uint32_t image_size)
{
    return fminf(start, start + size) >= 0 && fmaxf(start, start + size) == (float)image_size;
}

VkViewport tt_keep_tie_rule(tt_transform transform, VkViewport turned, VkExtent2D upright, float step)
{
    tt_affine map = tt_transform_affine(transform, upright);
    VkExtent2D image = tt_transform_extent(transform, upright);
    if (map.xx + map.xy < 0 && ends_with_image(turned.x, turned.width, image.width))
        turned.x += step;
    if (map.yx + map.yy < 0 && ends_with_image(turned.y, turned.height, image.height))
        turned.y += step;
    return turned;
}

tt_transform tt_clip_transform(tt_transform transform, bool negative_height)
{
    return negative_height && tt_swaps_axes(transform) ? tt_compose(TT_MIRROR_Y, transform) : transform;
}
