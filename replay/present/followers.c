#include "replay/present/followers.h"

#include <stdlib.h>

static void drop_variants(tt_follower *follower, uint64_t key)
{
    const tt_device *device = follower->device;
    for (; follower->variants.count > 1; follower->variants.count--) {
        uint64_t handle = follower->variants.items[follower->variants.count - 1].handle;
        if (key >> 32 == TT_VkImageView)
            device->vk.vkDestroyImageView(device->handle, TT_HANDLE(VkImageView, handle), NULL);
        else if (key >> 32 == TT_VkFramebuffer)
            device->vk.vkDestroyFramebuffer(device->handle, TT_HANDLE(VkFramebuffer, handle), NULL);
    }
    if (follower->pool)
        device->vk.vkDestroyCommandPool(device->handle, follower->pool, NULL);
    follower->pool = VK_NULL_HANDLE;
    /* The trace's own command buffer names the real image that was acquired when it was recorded. */
    if (key >> 32 == TT_VkCommandBuffer && follower->variants.count)
        follower->variants.items[0].signature = 0;
}

void tt_forget_follower(tt_replayer *replayer, uint64_t key)
{
    tt_follower *follower = tt_pointer(tt_map_remove(&replayer->followers, key));
    if (!follower)
        return;
    drop_variants(follower, key);
    tt_buffer_free(&follower->record);
    free(follower->named.items);
    free(follower->variants.items);
    free(follower);
}

void tt_drop_follower_variants(tt_replayer *replayer)
{
    TT_FOR_EACH_ENTRY (entry, &replayer->followers)
        drop_variants(tt_pointer(entry->value), entry->key);
}
