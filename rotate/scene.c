#include "rotate/scene.h"

#include <stdlib.h>

#include "format/model/swapchain.h"

const void *tt_scene_object(const tt_scene *scene, tt_rewrite *stage, uint64_t key)
{
    const void *object = tt_map_find(&scene->objects, key);
    if (!object)
        tt_fail(stage->error, TT_BAD_FILE, "the call uses %s %u, which does not exist", tt_handle_types[key >> 32].name,
                (tt_id)key);
    return object;
}

const tt_image *tt_scene_image(const tt_scene *scene, tt_rewrite *stage, VkImage image)
{
    return tt_scene_object(scene, stage, TT_KEY(VkImage, image));
}

const tt_view *tt_scene_view(const tt_scene *scene, tt_rewrite *stage, VkImageView view)
{
    return tt_scene_object(scene, stage, TT_KEY(VkImageView, view));
}

const tt_work_state *tt_scene_work(const tt_scene *scene, tt_rewrite *stage, uint64_t key)
{
    return tt_scene_object(scene, stage, key);
}

void *tt_scene_render_pass(const tt_scene *scene, tt_rewrite *stage, VkRenderPass pass, tt_command_id *command)
{
    const tt_saved_record *saved = tt_scene_object(scene, stage, TT_KEY(VkRenderPass, pass));
    tt_cursor in = saved ? tt_cursor_over(saved->bytes, saved->size) : (tt_cursor){0};
    tt_record record;
    if (!tt_take_record(&in, &record))
        return NULL;
    *command = record.command;
    return tt_rewrite_decode(stage, &record);
}

VkExtent2D tt_level_extent(const tt_image *image, uint32_t level)
{
    level = TT_MIN(level, 31u);
    return (VkExtent2D){TT_MAX(image->info.extent.width >> level, 1u), TT_MAX(image->info.extent.height >> level, 1u)};
}

/* All else takes a null handle for no object. Only a queue can be asked for in vain. */
static void *add(tt_scene *scene, tt_rewrite *stage, uint64_t key, size_t size)
{
    if (!(tt_id)key && key >> 32 != TT_VkQueue) {
        tt_fail(stage->error, TT_BAD_FILE, "a %s is made with no id", tt_handle_types[key >> 32].name);
        return NULL;
    }
    free(tt_pointer(tt_map_remove(&scene->objects, key)));
    void *object = tt_map_ensure(&scene->objects, key, size);
    tt_rewrite_has_memory(stage, object != NULL);
    return object;
}

static void keep(tt_scene *scene, tt_rewrite *stage, uint64_t key, const void *data, size_t size)
{
    void *object = add(scene, stage, key, size);
    if (object)
        memcpy(object, data, size);
}

static void keep_image(tt_scene *scene, tt_rewrite *stage, uint64_t key, tt_image image)
{
    image.info.pNext = NULL;
    image.info.pQueueFamilyIndices = NULL;
    image.info.queueFamilyIndexCount = 0;
    image.info.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
    keep(scene, stage, key, &image, sizeof image);
}

static void follow_swapchain_images(tt_scene *scene, tt_rewrite *stage, const tt_vkGetSwapchainImagesKHR *a)
{
    const tt_image *model = tt_scene_object(scene, stage, TT_KEY(VkSwapchainKHR, a->swapchain));
    for (uint32_t i = 0; model && a->pSwapchainImages && i < *a->pSwapchainImageCount; i++) {
        tt_image image = *model;
        image.id = TT_ID(a->pSwapchainImages[i]);
        keep_image(scene, stage, TT_KEY(VkImage, a->pSwapchainImages[i]), image);
    }
}

static void follow_view(tt_scene *scene, tt_rewrite *stage, const tt_vkCreateImageView *a)
{
    const tt_image *image = tt_scene_image(scene, stage, a->pCreateInfo->image);
    if (!image)
        return;
    tt_view view = {TT_ID(*a->pView), *image, a->pCreateInfo->format, a->pCreateInfo->subresourceRange};
    if (view.range.layerCount == VK_REMAINING_ARRAY_LAYERS)
        view.range.layerCount = TT_MAX(image->info.arrayLayers, image->info.extent.depth) - view.range.baseArrayLayer;
    keep(scene, stage, TT_KEY(VkImageView, *a->pView), &view, sizeof view);
}

static void follow_framebuffer(tt_scene *scene, tt_rewrite *stage, const tt_vkCreateFramebuffer *a)
{
    const VkFramebufferCreateInfo *info = a->pCreateInfo;
    tt_framebuffer framebuffer = {
        {info->width, info->height}, info->layers, info->pAttachments ? info->attachmentCount : 0, {0}};
    if (framebuffer.view_count > TT_MOST_ATTACHMENTS) {
        tt_fail(stage->error, TT_UNSUPPORTED, "cannot turn a framebuffer with more than %d attachments",
                TT_MOST_ATTACHMENTS);
        return;
    }
    for (uint32_t i = 0; i < framebuffer.view_count; i++)
        framebuffer.views[i] = info->pAttachments[i];
    keep(scene, stage, TT_KEY(VkFramebuffer, *a->pFramebuffer), &framebuffer, sizeof framebuffer);
}

static void follow_render_pass(tt_scene *scene, tt_rewrite *stage, const tt_record *record,
                               const tt_vkCreateRenderPass *a)
{
    tt_saved_record *saved = add(scene, stage, TT_KEY(VkRenderPass, *a->pRenderPass), sizeof *saved + record->size);
    if (saved)
        memcpy(saved->bytes, record->bytes, saved->size = record->size);
}

static void keep_work(tt_scene *scene, tt_rewrite *stage, uint64_t key, VkDevice device, uint32_t family)
{
    tt_work_state work = {
        .device = TT_ID(device), .family = family, .graphics = family < 64 && scene->graphics_families >> family & 1};
    keep(scene, stage, key, &work, sizeof work);
}

static void follow_command_buffers(tt_scene *scene, tt_rewrite *stage, const tt_vkAllocateCommandBuffers *a)
{
    const tt_work_state *pool = tt_scene_work(scene, stage, TT_KEY(VkCommandPool, a->pAllocateInfo->commandPool));
    for (uint32_t i = 0; pool && i < a->pAllocateInfo->commandBufferCount; i++) {
        tt_work_state work = *pool;
        work.pool = TT_ID(a->pAllocateInfo->commandPool);
        work.secondary = a->pAllocateInfo->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
        keep(scene, stage, TT_KEY(VkCommandBuffer, a->pCommandBuffers[i]), &work, sizeof work);
    }
}

static void follow_gpu(tt_scene *scene, const tt_ttDescribeGpu *a)
{
    scene->graphics_families = 0;
    for (uint32_t i = 0; i < TT_MIN(a->queueFamilyCount, 64u); i++)
        scene->graphics_families |= (uint64_t)(a->pQueueFamilies[i].queueFlags & VK_QUEUE_GRAPHICS_BIT) << i;
}

static void follow_creation(tt_scene *scene, tt_rewrite *stage, const tt_record *record, void *arguments)
{
    const tt_vkCreateImage *image = arguments;
    const tt_vkCreateSwapchainKHR *swapchain = arguments;
    const tt_vkCreateCommandPool *pool = arguments;
    const tt_vkGetDeviceQueue *queue = arguments;
    const tt_vkGetDeviceQueue2 *queue2 = arguments;
    switch (record->command) {
    case TT_ttDescribeGpu:
        follow_gpu(scene, arguments);
        break;
    case TT_vkCreateImage:
        keep_image(scene, stage, TT_KEY(VkImage, *image->pImage),
                   (tt_image){TT_ID(*image->pImage), TT_ID(image->device), 0, *image->pCreateInfo});
        break;
    case TT_vkCreateSwapchainKHR:
        keep_image(scene, stage, TT_KEY(VkSwapchainKHR, *swapchain->pSwapchain),
                   (tt_image){0, TT_ID(swapchain->device), TT_ID(*swapchain->pSwapchain),
                              tt_swapchain_image_info(swapchain->pCreateInfo)});
        break;
    case TT_vkGetSwapchainImagesKHR:
        follow_swapchain_images(scene, stage, arguments);
        break;
    case TT_vkCreateImageView:
        follow_view(scene, stage, arguments);
        break;
    case TT_vkCreateFramebuffer:
        follow_framebuffer(scene, stage, arguments);
        break;
    case TT_vkCreateCommandPool:
        keep_work(scene, stage, TT_KEY(VkCommandPool, *pool->pCommandPool), pool->device,
                  pool->pCreateInfo->queueFamilyIndex);
        break;
    case TT_vkGetDeviceQueue:
        keep_work(scene, stage, TT_KEY(VkQueue, *queue->pQueue), queue->device, queue->queueFamilyIndex);
        break;
    case TT_vkGetDeviceQueue2:
        keep_work(scene, stage, TT_KEY(VkQueue, *queue2->pQueue), queue2->device, queue2->pQueueInfo->queueFamilyIndex);
        break;
    case TT_vkAllocateCommandBuffers:
        follow_command_buffers(scene, stage, arguments);
        break;
    default:
        follow_render_pass(scene, stage, record, arguments);
    }
}

static bool is_followed(tt_handle_type type)
{
    return type == TT_VkImage || type == TT_VkSwapchainKHR || type == TT_VkImageView || type == TT_VkFramebuffer ||
           type == TT_VkRenderPass || type == TT_VkCommandPool || type == TT_VkCommandBuffer || type == TT_VkQueue;
}

bool tt_scene_follow(tt_scene *scene, tt_rewrite *stage, const tt_record *record)
{
    tt_command_id command = record->command;
    const tt_member *subject =
        tt_command_is(command, TT_COMMAND_CREATES | TT_COMMAND_DESTROYS) ? tt_subject_of(command) : NULL;
    if (command == TT_vkCreateSharedSwapchainsKHR)
        return tt_fail(stage->error, TT_UNSUPPORTED, "cannot turn shared swapchains");
    if ((!(subject && is_followed(subject->type)) && command != TT_ttDescribeGpu) || tt_record_failed(record))
        return true;
    void *arguments = tt_rewrite_decode(stage, record);
    if (arguments && subject && tt_command_is(command, TT_COMMAND_DESTROYS)) {
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            free(tt_pointer(tt_map_remove(&scene->objects, key)));
    } else if (arguments && (command == TT_ttDescribeGpu || tt_command_is(command, TT_COMMAND_ON_DEVICE))) {
        follow_creation(scene, stage, record, arguments);
    }
    return !stage->error->status;
}

void tt_scene_free(tt_scene *scene)
{
    tt_map_free(&scene->objects, free);
}
