/* Replays a copy from memory on a GPU that has host image copies. tt_fit_host_copies has checked its region. */
#include "replay/replayer.h"

bool tt_on_copy_memory_to_image(const tt_step *step)
{
#ifdef VK_EXT_host_image_copy
    const tt_ttCopyMemoryToImage *a = tt_live(step);
    if (!a)
        return false;
    VkMemoryToImageCopyEXT region = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT, .pHostPointer = a->pTexels,
                                     .imageSubresource = a->imageSubresource, .imageOffset = a->imageOffset,
                                     .imageExtent = a->imageExtent};
    VkCopyMemoryToImageInfoEXT info = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT, NULL, 0, a->dstImage, a->dstImageLayout, 1, &region};
    tt_step copy = {step->replayer, step->device, TT_vkCopyMemoryToImageEXT, step->record};
    return tt_make_call(&copy, &(tt_vkCopyMemoryToImageEXT){a->device, &info, VK_SUCCESS});
#else
    return tt_fail(step->replayer->error, TT_BAD_FILE, "host image copies are newer than this build's Vulkan headers");
#endif
}
