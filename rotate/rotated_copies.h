/* The geometry of VK_QCOM_rotated_copy_commands. */
#pragma once

#include "rotate/transform.h"

/* The imageOffset of a rotated copy whose region starts at `corner` of an upright image of size `upright`. */
VkOffset2D tt_rotated_copy_offset(tt_transform rotation, VkOffset2D corner, VkExtent2D upright, bool offset_is_texel);

/* The other way: from the imageOffset in an image of size `turned`. */
VkOffset2D tt_rotated_copy_corner(tt_transform rotation, VkOffset2D offset, VkExtent2D turned, bool offset_is_texel);

/* A blit as two rectangles, and what happens to the contents between them besides scaling. */
typedef struct {
    VkRect2D from, to;
    tt_transform turn;
} tt_blit;

/* `rotation` is that of the region's VkCopyCommandTransformInfoQCOM. */
tt_blit tt_read_blit(const VkImageBlit2 *region, tt_transform rotation);

/* Sets the region's x and y offsets, and returns the rotation that it needs. That is none unless the axes swap. */
tt_transform tt_write_blit(tt_blit blit, VkImageBlit2 *region);
