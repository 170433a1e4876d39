/* The real swapchain that stands for a recorded one. */
#pragma once

#include "replay/replayer.h"

/* Readies the window, and fills `info`, whose pointers are those of `recorded`. `copies` is set if the trace cannot
 * draw straight into such a swapchain. Whatever differs from the recording gets a note. */
bool tt_choose_swapchain(const tt_step *step, VkSwapchainCreateInfoKHR *recorded, const tt_swapchain_plan *plan,
                         VkSwapchainCreateInfoKHR *info, bool *copies);

/* Adds the extensions that presenting can use to those of a device that is about to be created. */
bool tt_add_present_extensions(tt_replayer *replayer, tt_device *device, VkDeviceCreateInfo *info);
