#include "capture/refusals.h"

#include "capture/resources.h"
#include "capture/stream.h"

static bool is_compressed(VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    return texels && texels->block_height > 1;
}

void tt_warn_of_refusal(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    const tt_vkCreateCommandPool *pool = arguments;
    const tt_vkCreateImage *image = arguments;
    const tt_vkCreateImageView *view = arguments;
    if (command == TT_vkCreateCommandPool && pool->pCreateInfo->flags & VK_COMMAND_POOL_CREATE_PROTECTED_BIT)
        tt_warn(layer, "the program has protected work, so this trace cannot be replayed");
    if (command == TT_vkQueueBindSparse)
        tt_warn(layer, "the program binds sparse memory, so this trace replays only on this GPU and driver");
    if (command == TT_vkCreateImage && image->pCreateInfo->format == VK_FORMAT_UNDEFINED)
        tt_warn(layer, "an image has an external format of Android's, such as a video's, and will be black at replay");
    if (command == TT_vkCreateImageView && !is_compressed(view->pCreateInfo->format) &&
        is_compressed(tt_format_of_image(layer, TT_ID_OF(layer, VkImage, view->pCreateInfo->image))))
        tt_warn(
            layer,
            "the program views the blocks of a compressed image, so this trace replays only on a GPU with that format");
}
