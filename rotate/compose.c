/* Turning the finished frame, as a compositor would. The program keeps its image ids for plain upright images, and
 * the swapchain gets new ones. */
#include "rotate/turned_copy.h"

static uint64_t upright_purpose(tt_id swapchain, uint32_t index)
{
    return TT_PURPOSE(VkImage, "upright", swapchain, index);
}

static uint64_t turned_purpose(tt_id swapchain, uint32_t index)
{
    return TT_PURPOSE(VkImage, "presented", swapchain, index);
}

tt_verdict tt_compose_images(tt_rotator *rotator, tt_vkGetSwapchainImagesKHR *call)
{
    uint64_t key = TT_KEY(VkSwapchainKHR, call->swapchain);
    if (tt_plan_of(&rotator->plan, key)->policy != TT_COMPOSED || !call->pSwapchainImages)
        return TT_KEEP;
    tt_id swapchain = TT_ID(call->swapchain), device = TT_ID(call->device);
    for (uint32_t i = 0; i < *call->pSwapchainImageCount; i++) {
        const tt_image *image = TT_REQUIRE(&rotator->objects, VkImage, call->pSwapchainImages[i]);
        if (image && !tt_added_find(&rotator->added, upright_purpose(swapchain, i))) {
            VkImageCreateInfo info = image->info;
            info.usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
            info.usage = tt_usage_for_turned_copy(&info);
            tt_added_adopt(&rotator->added, &rotator->stage, upright_purpose(swapchain, i),
                           tt_object_key(TT_VkImage, image->id), device, key);
            tt_emit_image(rotator, device, &info, image->id);
            tt_added_new(&rotator->added, &rotator->stage, turned_purpose(swapchain, i), TT_NOT_DESTROYED, device, key);
        }
        call->pSwapchainImages[i] = TT_HANDLE(VkImage, tt_added_find(&rotator->added, turned_purpose(swapchain, i)));
    }
    return tt_replace(&rotator->stage, call);
}

static void record_composition(tt_body *body, tt_id swapchain, uint32_t index, tt_transform turn)
{
    tt_rotator *rotator = body->rotator;
    const tt_image *upright =
        TT_REQUIRE(&rotator->objects, VkImage,
                   TT_HANDLE(VkImage, tt_added_find(&rotator->added, upright_purpose(swapchain, index))));
    if (!upright)
        return;
    tt_turned_copy copy = {.from = tt_side_of(upright, 0, 0, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR),
                           .layer_count = upright->info.arrayLayers,
                           .aspects = VK_IMAGE_ASPECT_COLOR_BIT,
                           .rect = {{0, 0}, tt_level_extent(upright, 0)},
                           .pivot = tt_level_extent(upright, 0),
                           .turn = turn};
    copy.to = copy.from;
    copy.to.image.id = tt_added_find(&rotator->added, turned_purpose(swapchain, index));
    copy.to.before = (tt_layouts){VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_UNDEFINED};
    TT_PUT(body, vkBeginCommandBuffer,
           &(VkCommandBufferBeginInfo){.flags = VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT}, VK_SUCCESS);
    TT_PUT(body, vkCmdBeginDebugUtilsLabelEXT, &(VkDebugUtilsLabelEXT){.pLabelName = TT_COMPOSE_LABEL});
    tt_copy_turned(body, &copy);
    TT_ENCODE(&body->out, vkCmdEndDebugUtilsLabelEXT, VK_NULL_HANDLE);
    TT_PUT(body, vkEndCommandBuffer, VK_SUCCESS);
}

/* Recorded once for each image. */
static VkCommandBuffer composition_for(tt_rotator *rotator, const tt_queue_info *queue, tt_id swapchain, uint32_t index,
                                       tt_transform turn)
{
    uint64_t purpose = TT_PURPOSE(VkCommandBuffer, "compose", swapchain, index, queue->family);
    tt_id id = tt_added_find(&rotator->added, purpose);
    tt_body *body = id ? NULL : tt_allocate(1, sizeof *body, rotator->stage.error);
    if (body) {
        *body = (tt_body){.rotator = rotator, .queue_info = *queue};
        record_composition(body, swapchain, index, turn);
        id = TT_ID(tt_added_command_buffer(&rotator->added, &rotator->stage, purpose, queue->device, queue->family,
                                           tt_object_key(TT_VkSwapchainKHR, swapchain)));
        tt_rewrite_emit_body(&rotator->stage, TT_HANDLE(VkCommandBuffer, id), &body->out);
        tt_map_put(rotator->stage.error, &rotator->composition_passes, id, body->extra_passes);
        tt_body_free(body);
    }
    if (rotator->report)
        rotator->report->extra_passes += tt_map_get(&rotator->composition_passes, id);
    return TT_HANDLE(VkCommandBuffer, id);
}

/* The composition takes over the present's waits. The present follows it on the same queue, and replay's
 * swapchain needs no more than that. */
tt_verdict tt_compose_present(tt_rotator *rotator, tt_vkQueuePresentKHR *call)
{
    VkPresentInfoKHR *info = tt_mutable(call->pPresentInfo);
    const tt_queue_info *queue = TT_REQUIRE(&rotator->objects, VkQueue, call->queue);
    VkCommandBuffer *commands = tt_rewrite_scratch(&rotator->stage, info->swapchainCount, sizeof *commands);
    VkPipelineStageFlags *stages = tt_rewrite_scratch(&rotator->stage, info->waitSemaphoreCount, sizeof *stages);
    uint32_t count = 0;
    for (uint32_t i = 0; queue && commands && stages && i < info->swapchainCount; i++) {
        const tt_image_plan *plan = tt_plan_of(&rotator->plan, TT_KEY(VkSwapchainKHR, info->pSwapchains[i]));
        if (plan->policy != TT_COMPOSED)
            continue;
        commands[count++] =
            composition_for(rotator, queue, TT_ID(info->pSwapchains[i]), info->pImageIndices[i], plan->turn);
        tt_decide(rotator, TT_STRATEGY_COMPOSE, plan->reason, "present");
        if (rotator->report && rotator->options.strategy != TT_STRATEGY_COMPOSE)
            tt_add_note(&rotator->report->notes, "each frame is turned by one more pass: %s", plan->reason);
    }
    if (!count)
        return TT_KEEP;
    for (uint32_t i = 0; i < info->waitSemaphoreCount; i++)
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .waitSemaphoreCount = info->waitSemaphoreCount,
                          .pWaitSemaphores = info->pWaitSemaphores,
                          .pWaitDstStageMask = stages,
                          .commandBufferCount = count,
                          .pCommandBuffers = commands};
    TT_EMIT(rotator, vkQueueBeginDebugUtilsLabelEXT, call->queue,
            &(VkDebugUtilsLabelEXT){.pLabelName = TT_COMPOSE_LABEL});
    TT_EMIT(rotator, vkQueueSubmit, call->queue, 1, &batch, VK_NULL_HANDLE, VK_SUCCESS);
    TT_EMIT(rotator, vkQueueEndDebugUtilsLabelEXT, call->queue);
    info->waitSemaphoreCount = 0;
    return tt_replace(&rotator->stage, call);
}
