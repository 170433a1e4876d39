/* The calls that begin and end render passes. vkCmdBeginRenderPass2 starts with the same arguments as the first. */
#pragma once

#include "format/codec/schema.h"

static inline bool tt_begins_pass(tt_command_id command)
{
    return command == TT_vkCmdBeginRenderPass || command == TT_vkCmdBeginRenderPass2 ||
           command == TT_vkCmdBeginRendering;
}

static inline bool tt_ends_pass(tt_command_id command)
{
#ifdef VK_KHR_maintenance10
    if (command == TT_vkCmdEndRendering2KHR)
        return true;
#endif
    return command == TT_vkCmdEndRenderPass || command == TT_vkCmdEndRenderPass2 || command == TT_vkCmdEndRendering;
}
