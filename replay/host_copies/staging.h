/* Ordinary copies that do what host image copies did. A function that fails sets the stage's error. */
#pragma once

#include "format/model/objects.h"
#include "format/stream/added_objects.h"

/* What is not yet submitted. All zeros, with `stage` and the first id of `added` set, is empty. */
typedef struct {
    tt_rewrite *stage;
    tt_added_objects added;
    tt_map families; /* the queue family to copy on, plus 1, by device id */
    tt_id device;
    tt_encoder body;
    uint64_t staged_size;
} tt_staging;

void tt_staging_add_device(tt_staging *staging, const tt_vkCreateDevice *call, uint64_t graphics_families);

void tt_stage_texels(tt_staging *staging, const tt_image *image, const tt_ttCopyMemoryToImage *copy);
void tt_stage_image_copy(tt_staging *staging, const tt_image *source, VkImageLayout source_layout,
                         const tt_image *destination, VkImageLayout destination_layout, const VkImageCopy2 *region);
void tt_stage_transition(tt_staging *staging, const tt_image *image, VkImageSubresourceRange range, VkImageLayout from,
                         VkImageLayout to);

/* Emits the calls that run it all, wait for it, and free its buffers. */
void tt_submit_staged(tt_staging *staging);

void tt_staging_free(tt_staging *staging);
