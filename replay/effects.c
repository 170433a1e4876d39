#include "replay/effects.h"

const tt_member *tt_dispatchable_of(tt_command_id command)
{
    const tt_struct *arguments = &tt_commands[command].arguments;
    for (unsigned i = 0; i < 2 && i < arguments->member_count; i++) {
        const tt_member *member = &arguments->members[i];
        if (member->kind == TT_KIND_HANDLE)
            return member->type == TT_VkDevice || member->type == TT_VkQueue || member->type == TT_VkCommandBuffer
                       ? member
                       : NULL;
    }
    return NULL;
}

/* Objects of these types do not reach the driver, or not under their recorded ids. */
static bool names_virtual_object(const tt_struct *layout, unsigned depth)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->kind == TT_KIND_STRUCT && depth && names_virtual_object(&tt_structs[member->type], depth - 1))
            return true;
        if (member->kind == TT_KIND_HANDLE &&
            (member->type == TT_VkSwapchainKHR || member->type == TT_VkDisplayKHR ||
             member->type == TT_VkDeviceMemory || member->type == TT_VkValidationCacheEXT ||
             member->type == TT_VkPrivateDataSlot || member->type == TT_VkDescriptorUpdateTemplate))
            return true;
    }
    return false;
}

bool tt_has_effect(tt_command_id command)
{
    switch (command) {
    case TT_vkImportSemaphoreFdKHR:
    case TT_vkImportFenceFdKHR:
    case TT_vkGetBufferOpaqueCaptureAddress:
    case TT_vkSetDebugUtilsObjectTagEXT:
    case TT_vkQueueInsertDebugUtilsLabelEXT:
    case TT_vkDebugMarkerSetObjectNameEXT:
    case TT_vkDebugMarkerSetObjectTagEXT:
    case TT_vkCmdSetCheckpointNV:
    case TT_vkCreateDeferredOperationKHR: /* the layer completes each at once */
    case TT_vkDestroyDeferredOperationKHR:
    case TT_vkDeferredOperationJoinKHR:
    case TT_vkGetDeferredOperationMaxConcurrencyKHR:
    case TT_vkGetDeferredOperationResultKHR:
    case TT_vkGetRayTracingShaderGroupStackSizeKHR:
    case TT_vkCmdSetRayTracingPipelineStackSizeKHR:
    case TT_vkCmdCopyAccelerationStructureToMemoryKHR:
        return false;
    default:
        break;
    }
    if (tt_command_is(command, TT_COMMAND_IN_BODY))
        return true;
    return tt_command_is(command, TT_COMMAND_ON_DEVICE) && !tt_command_is(command, TT_COMMAND_QUERIES) &&
           !names_virtual_object(&tt_commands[command].arguments, 1);
}
