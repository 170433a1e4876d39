#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

static inline bool tt_same_extent(VkExtent2D a, VkExtent2D b)
{
    return a.width == b.width && a.height == b.height;
}
