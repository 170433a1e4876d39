/* What is valid, and works only by the grace of the recorded driver or of a window system. */
#include "tests/programs/scenes.h"

/* Takes sets until the driver says no, which lavapipe never does, from a pool that lacks most of their types. */
static void overfull_pool(app *a)
{
    OPEN(a, 0);
    VkDescriptorPoolCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                       NULL,
                                       VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                       2,
                                       1,
                                       &(VkDescriptorPoolSize){VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 2}};
    MUST(vkCreateDescriptorPool(a->device, &info, NULL, &a->descriptor_pool));
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    FRAMES (a, 3) {
        VkDescriptorSet sets[1000];
        MUST(vkResetDescriptorPool(a->device, a->descriptor_pool, 0));
        for (uint32_t i = 0; i < COUNT(sets); i++)
            sets[i] = new_set(a, (bindings){0});
        MUST(vkFreeDescriptorSets(a->device, a->descriptor_pool, COUNT(sets) / 2, sets));
        fill_words(data.words, SHOWN_WORDS, a->frame);
        show_data(a, data.handle, 0);
    }
}

/* Exporting a fence as a file descriptor resets it. */
static void exported_fence(app *a)
{
    OPEN(a, .extensions = {VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME});
    VkExportFenceCreateInfo exported = {VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, NULL,
                                        VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT};
    VkFenceGetFdInfoKHR info = {VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, NULL, VK_NULL_HANDLE,
                                VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT};
    MUST(vkCreateFence(a->device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &exported, 0}, NULL,
                       &info.fence));
    FRAMES (a, 3) {
        MUST(vkQueueSubmit(a->queue, 0, NULL, info.fence));
        MUST(EXTENSION(a, vkGetFenceFdKHR)(a->device, &info, &(int){-1}));
        paint(a, (pass){.color = a->screen}, a->frame);
    }
}

static void storing_shader(app *a)
{
    OPEN(a, 0);
    shader_stage(a, VK_SHADER_STAGE_FRAGMENT_BIT, SHADER(fragment_PLAIN));
    FRAMES (a, 1)
        continue;
    FRAMES (a, 1)
        shader_stage(a, VK_SHADER_STAGE_FRAGMENT_BIT, SHADER(fragment_STORE));
}

SCENES(SCENE(overfull_pool), SCENE(exported_fence), SCENE(storing_shader))
