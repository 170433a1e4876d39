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
    tt_call_offsets writers;
    tt_written_list writes; /* what the last finished body may write */
} tt_recording;

extern tt_table tt_recordings; /* by handle, for all devices */

/* Any thread may ask. The device's layer data owns it until the command buffer is freed. NULL only if memory ran out.
 */
static inline tt_recording *tt_recording_of(VkCommandBuffer commands)
{
    return tt_table_find(&tt_recordings, TT_BITS(commands));
}

/* Before a call is encoded. A body has tens of thousands, and this spares a search for the few that write. */
static inline void tt_note_call(tt_recording *recording, tt_command_id command)
{
    if (tt_may_write(command) && !TT_APPEND(&recording->writers, (uint32_t)recording->encoder.out.size))
        recording->encoder.out.failed = true;
}

/* For generated/hot.h, in the place of the encoder's callback: nearly every handle is found here. */
static inline tt_id tt_recorded_id(const tt_encoder *encoder, tt_handle_type type, uint64_t handle)
{
    tt_id id = (tt_id)tt_table_get(&((const tt_layer_data *)encoder->context)->ids[type], handle);
    return id ? id : tt_encoder_id(encoder, type, handle);
}

/* The function of the layer below. `recording` may be NULL. */
static inline PFN_vkVoidFunction tt_next_for(const tt_recording *recording, VkCommandBuffer commands,
                                             tt_command_id command)
{
    return (recording ? recording->layer : tt_layer_data_of(commands))->next.of[command];
}
