/* The picture of a frame, in a program that never presents: the last colour image that the frame's submission draws. A
 * pass, a dispatch, a blit, a resolve and a clear all count as drawing. The layer and the replayer both choose by this.
 */
#pragma once

#include "format/model/walker.h"

typedef struct {
    tt_id image; /* 0 if the submission draws none */
    uint32_t level, layer;
    VkFormat format;
    VkExtent2D extent;
    VkSurfaceTransformFlagBitsKHR transform;
    VkImageLayout layout; /* after the submission */
} tt_drawn_image;

/* All zeros is ready for use. */
typedef struct {
    tt_walker walker;
    tt_decoder decoder;
    tt_command_id command;
    tt_drawn_image last; /* of the latest submission */
    tt_map timelines;
    bool has_waited_early; /* some submission came before the signal that it waits for */
} tt_drawing_follower;

/* Whether such an image can be a frame's picture. Reading it takes VK_IMAGE_USAGE_TRANSFER_SRC_BIT. */
bool tt_may_be_picture(const VkImageCreateInfo *info);

/* Takes each record in turn. */
bool tt_follow_drawing(tt_drawing_follower *self, const tt_record *record, tt_error *error);

void tt_drawing_follower_free(tt_drawing_follower *self);
