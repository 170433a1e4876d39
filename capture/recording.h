/* Command buffers. Vulkan makes the program serialise its use of one, so its body is encoded with no lock. */
#pragma once

#include "capture/gpu_writes.h"
#include "capture/layer_data.h"
#include "format/codec/encode.h"
#include "format/util/arena.h"

typedef struct {
    tt_object_header state;
    tt_encoder encoder; /* holds the body */
    tt_layer_data *layer;
    VkCommandBuffer handle;
    tt_arena scratch;
    bool secondary;
    tt_written_list writes; /* what the last finished body may write */
} tt_recording;

extern tt_table tt_recordings; /* by handle, for all devices */

/* Any thread may ask. The device's layer data owns it until the command buffer is freed. NULL only if memory ran out.
 */
static inline tt_recording *tt_recording_of(VkCommandBuffer commands)
{
    return tt_table_find(&tt_recordings, TT_BITS(commands));
}

/* The function of the layer below. `recording` may be NULL. */
static inline PFN_vkVoidFunction tt_next_for(const tt_recording *recording, VkCommandBuffer commands,
                                             tt_command_id command)
{
    return (recording ? recording->layer : tt_layer_data_of(commands))->next.of[command];
}
