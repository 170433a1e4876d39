/* Where buffers, linear images and their views lie in host-visible memory. Any thread may call these. */
#pragma once

#include "capture/scope.h"
#include "format/util/ranges.h"

typedef struct {
    tt_id memory; /* 0 if the host cannot see it, or it is an optimally tiled image */
    tt_range range;
} tt_place;

/* VK_FORMAT_UNDEFINED if the image is not known. */
VkFormat tt_format_of_image(const tt_scope *scope, tt_id image);

/* For a swapchain's image. Its format tells how much a copy from it writes. */
void tt_note_image_format(tt_scope *scope, VkImage image, VkFormat format);

/* A part of a buffer, an image or a view. The device's lock must be held. */
tt_place tt_place_of(tt_scope *scope, tt_handle_type type, tt_id id, uint64_t offset, uint64_t size);
