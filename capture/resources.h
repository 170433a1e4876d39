/* Where buffers, linear images and their views lie in host-visible memory. Any thread may call these. */
#pragma once

#include "capture/layer_data.h"
#include "format/model/binds.h"

/* VK_FORMAT_UNDEFINED if the image is not known. */
VkFormat tt_format_of_image(const tt_layer_data *layer, tt_id image);

/* 1 if the image is not known. */
uint32_t tt_layer_count_of_image(const tt_layer_data *layer, tt_id image);

/* For a swapchain's image. Its format tells how much a copy from it writes. */
void tt_note_image_format(tt_layer_data *layer, VkImage image, VkFormat format);

/* A part of a buffer, an image or a view. It has no memory if the host cannot see it, or if the image is optimally
 * tiled. The device's lock must be held. */
tt_memory_range tt_memory_range_of(tt_layer_data *layer, tt_handle_type type, tt_id id, uint64_t offset, uint64_t size);

typedef TT_ARRAY(tt_memory_range) tt_written_list;

/* Adds the range, unless it is empty or has no memory. */
void tt_note_written(tt_written_list *writes, tt_memory_range bound);
