/* The eight surface transforms, which form a group, and what they do to geometry. */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#include "format/model/extent.h"
#include "format/util/error.h"

/* An optional mirror in x, then quarter turns clockwise. All zeros is the identity. */
typedef struct {
    uint8_t quarter_turns;
    bool mirrored;
} tt_transform;

#define TT_IDENTITY ((tt_transform){0, false})
#define TT_MIRROR_X ((tt_transform){0, true})
#define TT_MIRROR_Y ((tt_transform){2, true})
#define TT_TRANSFORM_COUNT 8u

/* Indices run in the order of VkSurfaceTransformFlagBitsKHR. */
static inline unsigned tt_transform_index(tt_transform transform)
{
    return transform.quarter_turns + 4u * transform.mirrored;
}

static inline tt_transform tt_transform_at(unsigned index)
{
    return (tt_transform){index & 3, index & 4};
}

static inline bool tt_is_identity(tt_transform transform)
{
    return !tt_transform_index(transform);
}

static inline bool tt_same_transform(tt_transform a, tt_transform b)
{
    return tt_transform_index(a) == tt_transform_index(b);
}

static inline bool tt_swaps_axes(tt_transform transform)
{
    return transform.quarter_turns & 1;
}

/* VK_SURFACE_TRANSFORM_INHERIT_BIT_KHR counts as the identity. */
tt_transform tt_transform_from_vulkan(VkSurfaceTransformFlagBitsKHR bit);
VkSurfaceTransformFlagBitsKHR tt_transform_to_vulkan(tt_transform transform);

/* "0", "90", ... "mirror-270". */
const char *tt_transform_name(tt_transform transform);

/* `first`, and then `second`. */
tt_transform tt_compose(tt_transform first, tt_transform second);
tt_transform tt_invert(tt_transform transform);

/* A point goes to (xx * x + xy * y + x0, yx * x + yy * y + y0). */
typedef struct {
    int xx, xy, yx, yy;
    int64_t x0, y0;
} tt_affine;

/* The map from an upright image of that size to the turned one. With a size of zero it turns directions. */
tt_affine tt_transform_affine(tt_transform transform, VkExtent2D upright);

VkExtent2D tt_transform_extent(tt_transform transform, VkExtent2D extent);

/* For a corner of texels, not a texel. */
VkOffset2D tt_transform_point(tt_transform transform, VkOffset2D point, VkExtent2D upright);

/* Where `rect`, given in an upright image of size `upright`, lies in the turned image.
 * The rectangle is clamped to the image first, since scissors may reach far outside it. */
VkRect2D tt_transform_rect(tt_transform transform, VkRect2D rect, VkExtent2D upright);

/* The same in two steps, for many rectangles. */
typedef struct {
    VkExtent2D upright;
    bool reverses_x, reverses_y; /* of the upright image */
    bool swaps_axes;             /* after that */
} tt_rect_turn;

tt_rect_turn tt_rect_turn_of(tt_transform transform, VkExtent2D upright);

static inline VkRect2D tt_turn_rect(tt_rect_turn turn, VkRect2D rect)
{
    int64_t width = turn.upright.width, height = turn.upright.height, x = rect.offset.x, y = rect.offset.y;
    int64_t left = TT_MIN(TT_MAX(x, 0), width), right = TT_MIN(TT_MAX(x + rect.extent.width, 0), width);
    int64_t top = TT_MIN(TT_MAX(y, 0), height), bottom = TT_MIN(TT_MAX(y + rect.extent.height, 0), height);
    VkOffset2D at = {(int32_t)(turn.reverses_x ? width - right : left),
                     (int32_t)(turn.reverses_y ? height - bottom : top)};
    VkExtent2D size = {(uint32_t)(right - left), (uint32_t)(bottom - top)};
    return turn.swaps_axes ? (VkRect2D){{at.y, at.x}, {size.height, size.width}} : (VkRect2D){at, size};
}

/* A negative height stays where the axes do. Otherwise it would become a negative width, which Vulkan lacks, and
 * so moves into tt_clip_transform. */
VkViewport tt_transform_viewport(tt_transform transform, VkViewport viewport, VkExtent2D upright);

/* The step for tt_keep_tie_rule on such a device, in pixels. It is 0 where one sub-pixel is so coarse that it would
 * visibly move filtered textures. */
float tt_tie_step(const VkPhysicalDeviceLimits *limits);

/* A pixel centre that lies exactly on an edge belongs to the triangle right of it or below it. Reversing an axis gives
 * it to the other one, and moving the viewport one sub-pixel along that axis gives it back. `turned` is a result of
 * tt_transform_viewport. */
VkViewport tt_keep_tie_rule(tt_transform transform, VkViewport turned, VkExtent2D upright, float step);

/* What clip space needs, to go with a viewport that was turned as above. */
tt_transform tt_clip_transform(tt_transform transform, bool negative_height);

/* The rectangle that has these two opposite corners. */
VkRect2D tt_rect_between(VkOffset2D a, VkOffset2D b);
