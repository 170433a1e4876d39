/* A window on the real compositor, as the replayer sees it. Each window system in tools/display/ fills one in. */
#pragma once

#include <volk.h>

#include "format/model/extent.h"
#include "format/util/buffer.h"

typedef struct {
    uint32_t frame;
    uint64_t ns; /* on the clock of whoever tells, so only differences mean anything */
} tt_shown_frame;

typedef struct tt_surface tt_surface;

struct tt_surface {
    VkSurfaceKHR handle;
    VkSurfaceTransformFlagBitsKHR transform; /* that it asks for, so that the compositor need not turn a frame */
    VkExtent2D size;                         /* upright, in pixels; zeros if the window takes the swapchain's size */
    VkPresentModeKHR mode;                   /* that the user asks for */
    uint64_t refresh_ns;                     /* 0 if it is not known */
    bool takes_transform;                    /* by `arrange`, where the driver has no such preTransform */
    bool tells_shown_times;                  /* the window system fills `shown`; otherwise the driver may */
    bool is_closed;                          /* by the user */
    TT_ARRAY(tt_shown_frame) shown;          /* in order. Whoever reads it empties it. */

    /* Readies the window for images of that extent, which are turned by `transform`. Returns the extent that they have
     * to have instead, or the same. May be NULL. */
    VkExtent2D (*arrange)(tt_surface *surface, VkExtent2D extent, VkSurfaceTransformFlagBitsKHR transform);

    /* Handles the window's events, without waiting for any. May be NULL. */
    bool (*before_present)(tt_surface *surface, uint32_t frame, tt_error *error);
};

/* The same extent before and after that transform has turned it, or turned it back. */
static inline VkExtent2D tt_extent_across(VkSurfaceTransformFlagBitsKHR transform, VkExtent2D extent)
{
    const VkSurfaceTransformFlagsKHR swaps_axes = VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR |
                                                  VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR |
                                                  VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_90_BIT_KHR |
                                                  VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_270_BIT_KHR;
    return transform & swaps_axes ? (VkExtent2D){extent.height, extent.width} : extent;
}

/* The option's names for VkPresentModeKHR, by value. */
extern const char *const tt_present_mode_names[4];

/* What became of the presents of a replay. All zeros if no frame was shown. */
typedef struct {
    uint32_t image_count;
    VkPresentModeKHR mode;
    bool copied;           /* by the replayer, for some swapchain */
    bool scaled;           /* by the compositor */
    bool compositor_turns; /* the frames are not turned as the surface asks */
} tt_presentation;
