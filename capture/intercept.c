#include "capture/intercept.h"

#include "capture/hooks.h"
#include "capture/stream.h"

/* Without these the layer could not pass calls on, so they run even when nothing is recorded. */
static tt_hook *const lifetime_hooks[TT_COMMAND_COUNT] = {
    [TT_vkCreateInstance] = tt_create_instance,
    [TT_vkDestroyInstance] = tt_destroy_instance,
    [TT_vkCreateDevice] = tt_create_device,
    [TT_vkDestroyDevice] = tt_destroy_device,
    /* What the program is told of its GPU must not change when the recording stops. */
    [TT_vkEnumerateDeviceExtensionProperties] = tt_enumerate_device_extensions,
    [TT_vkGetPhysicalDeviceProperties] = tt_get_properties,
    [TT_vkGetPhysicalDeviceProperties2] = tt_get_properties,
    [TT_vkGetPhysicalDeviceFeatures] = tt_get_features,
    [TT_vkGetPhysicalDeviceFeatures2] = tt_get_features,
    [TT_vkGetPhysicalDeviceFormatProperties] = tt_get_format_properties,
    [TT_vkGetPhysicalDeviceFormatProperties2] = tt_get_format_properties,
    [TT_vkGetPhysicalDeviceImageFormatProperties] = tt_get_image_format_properties,
    [TT_vkGetPhysicalDeviceImageFormatProperties2] = tt_get_image_format_properties,
    /* A command buffer's handle may come back on another device, and a mapping must be let go of in time. */
    [TT_vkAllocateCommandBuffers] = tt_allocate_command_buffers,
    [TT_vkFreeCommandBuffers] = tt_free_command_buffers,
    [TT_vkBeginCommandBuffer] = tt_begin_command_buffer,
    [TT_vkUnmapMemory] = tt_unmap_memory,
#ifdef VK_KHR_map_memory2
    [TT_vkUnmapMemory2KHR] = tt_unmap_memory,
#endif
    /* A device that captures addresses needs its buffers and its memory to agree. */
    [TT_vkAllocateMemory] = tt_allocate_memory,
};

static tt_hook *const recording_hooks[TT_COMMAND_COUNT] = {
    [TT_vkEndCommandBuffer] = tt_end_command_buffer,
    [TT_vkCreateRenderPass] = tt_create_render_pass,
    [TT_vkCreateRenderPass2] = tt_create_render_pass,
    [TT_vkCreateDescriptorSetLayout] = tt_create_set_layout,
    [TT_vkAllocateDescriptorSets] = tt_allocate_sets,
    [TT_vkFreeDescriptorSets] = tt_free_sets,
    [TT_vkResetDescriptorPool] = tt_reset_descriptor_pool,
    [TT_vkUpdateDescriptorSets] = tt_update_sets,
    [TT_vkCreateDescriptorUpdateTemplate] = tt_create_template,
    [TT_vkUpdateDescriptorSetWithTemplate] = tt_update_with_template,
    [TT_vkCmdPushDescriptorSetWithTemplateKHR] = tt_push_with_template,
    [TT_vkCreateShaderModule] = tt_create_pipelines,
    [TT_vkCreateGraphicsPipelines] = tt_create_pipelines,
    [TT_vkCreateComputePipelines] = tt_create_pipelines,
    [TT_vkCreateRayTracingPipelinesKHR] = tt_create_ray_pipelines,
    [TT_vkCmdBuildAccelerationStructuresKHR] = tt_build_structures,
    [TT_vkGetDeviceAccelerationStructureCompatibilityKHR] = tt_refuse_serialized_structures,
    [TT_vkCmdCopyMemoryToAccelerationStructureKHR] = tt_load_serialized_structure,
    [TT_vkCreateBuffer] = tt_create_buffer,
    [TT_vkCreateImage] = tt_create_image,
    [TT_vkCreateBufferView] = tt_create_view,
    [TT_vkCreateImageView] = tt_create_view,
    [TT_vkBindBufferMemory] = tt_bind_memory,
    [TT_vkBindBufferMemory2] = tt_bind_memory,
    [TT_vkBindImageMemory] = tt_bind_memory,
    [TT_vkBindImageMemory2] = tt_bind_memory,
    [TT_vkQueueBindSparse] = tt_bind_sparse,
    [TT_vkGetMemoryFdKHR] = tt_export_memory,
    [TT_vkMapMemory] = tt_map_memory,
    [TT_vkFlushMappedMemoryRanges] = tt_flush_memory,
    [TT_vkInvalidateMappedMemoryRanges] = tt_invalidate_memory,
    [TT_vkSetEvent] = tt_signal_from_host,
    [TT_vkSignalSemaphore] = tt_signal_from_host,
    [TT_vkCreateSemaphore] = tt_create_semaphore,
    [TT_vkQueueSubmit] = tt_submit,
    [TT_vkQueueSubmit2] = tt_submit,
    [TT_vkWaitForFences] = tt_observe_progress,
    [TT_vkGetFenceStatus] = tt_observe_progress,
    [TT_vkWaitSemaphores] = tt_observe_progress,
    [TT_vkGetSemaphoreCounterValue] = tt_observe_progress,
    [TT_vkGetEventStatus] = tt_observe_progress,
    [TT_vkQueueWaitIdle] = tt_observe_progress,
    [TT_vkDeviceWaitIdle] = tt_observe_progress,
    [TT_vkGetDeviceQueue] = tt_get_queue,
    [TT_vkGetDeviceQueue2] = tt_get_queue,
    [TT_vkCreateSwapchainKHR] = tt_create_swapchain,
    [TT_vkGetSwapchainImagesKHR] = tt_get_swapchain_images,
    [TT_vkQueuePresentKHR] = tt_present,
#ifdef VK_KHR_map_memory2
    [TT_vkMapMemory2KHR] = tt_map_memory,
#endif
#ifdef VK_KHR_maintenance6
    [TT_vkCmdPushDescriptorSetWithTemplate2KHR] = tt_push_with_template,
#endif
#ifdef VK_EXT_host_image_copy
    [TT_vkCopyMemoryToImageEXT] = tt_copy_memory_to_image,
    [TT_vkCopyImageToImageEXT] = tt_copy_image_to_image,
#endif
#ifdef VK_EXT_shader_object
    [TT_vkCreateShadersEXT] = tt_create_pipelines,
#endif
};

void tt_intercept(tt_command_id command, void *arguments)
{
    /* Every command but this one starts with the dispatchable handle that it is made on. */
    tt_call call = {command == TT_vkCreateInstance ? NULL : tt_layer_data_of(*(void **)arguments), command, arguments};
    if (!call.layer && command != TT_vkCreateInstance)
        return; /* destroying a null instance or device */
    if (lifetime_hooks[command])
        lifetime_hooks[command](&call);
    else if (recording_hooks[command] && tt_is_recording(call.layer))
        recording_hooks[command](&call);
    else
        tt_forward(&call);
}
