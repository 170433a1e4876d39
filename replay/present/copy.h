/* The commands that the replayer itself runs on a real swapchain image. */
#pragma once

#include "replay/replayer.h"

typedef struct {
    VkImage image;
    VkFormat format;
    VkExtent2D extent;
} tt_copy_side;

/* Gives a new image the layout that the program's own has by now. */
void tt_record_first_layout(const tt_device *device, VkCommandBuffer commands, VkImage image);

/* Both images are left in VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, which `from` has before too. */
bool tt_record_copy_to_screen(tt_replayer *replayer, const tt_queue *queue, VkCommandBuffer commands, tt_copy_side from,
                              tt_copy_side to);
