#include "capture/recording.h"

#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/ignored_pointers.h"
#include "capture/pools.h"
#include "capture/stream.h"

static void release_recording(TT_UNUSED tt_layer_data *layer, void *state)
{
    tt_recording *recording = state;
    tt_table_remove(&tt_recordings, TT_BITS(recording->handle));
    tt_buffer_free(&recording->encoder.out);
    free(recording->writers.items);
    free(recording->writes.items);
    tt_arena_free(&recording->scratch);
}

void tt_allocate_command_buffers(const tt_call *call)
{
    const tt_vkAllocateCommandBuffers *a = call->arguments;
    if (!tt_forward(call))
        return;
    for (uint32_t i = 0; i < a->pAllocateInfo->commandBufferCount; i++) {
        VkCommandBuffer handle = a->pCommandBuffers[i];
        tt_pool_add(call->layer, TT_VkCommandPool, TT_BITS(a->pAllocateInfo->commandPool), TT_BITS(handle));
        tt_recording *recording = TT_ADD_STATE(call->layer, VkCommandBuffer, handle, sizeof *recording);
        if (!recording)
            continue;
        *recording = (tt_recording){.state = {release_recording},
                                    .layer = call->layer,
                                    .handle = handle,
                                    .secondary = a->pAllocateInfo->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY};
        tt_prepare_encoder(&recording->encoder, call->layer);
        tt_check_memory(tt_table_add(&tt_recordings, TT_BITS(handle), (uintptr_t)recording) != 0);
    }
}

void tt_free_command_buffers(const tt_call *call)
{
    const tt_vkFreeCommandBuffers *a = call->arguments;
    for (uint32_t i = 0; i < a->commandBufferCount; i++)
        tt_pool_remove(call->layer, TT_VkCommandPool, TT_BITS(a->commandPool), TT_BITS(a->pCommandBuffers[i]));
    tt_forward(call);
}

void tt_begin_command_buffer(const tt_call *call)
{
    tt_vkBeginCommandBuffer *a = call->arguments;
    tt_recording *recording = tt_recording_of(a->commandBuffer);
    tt_call_next(call);
    if (!recording)
        return;
    /* A primary's inheritance info is ignored, and so is the flag that would give it meaning. */
    VkCommandBufferBeginInfo info = *a->pBeginInfo;
    if (!recording->secondary) {
        info.pInheritanceInfo = NULL;
        info.flags &= ~(VkCommandBufferUsageFlags)VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
    }
    tt_encoder_clear(&recording->encoder);
    recording->writers.count = 0;
    TT_ENCODE(&recording->encoder, vkBeginCommandBuffer, a->commandBuffer, &info, a->result);
}

void tt_end_command_buffer(const tt_call *call)
{
    tt_recording *recording = tt_recording_of(((tt_vkEndCommandBuffer *)call->arguments)->commandBuffer);
    if (!tt_forward(call) || !recording)
        return;
    const tt_buffer *body = &recording->encoder.out;
    if (body->failed) {
        tt_stop_recording("a command buffer is too large to record");
        return;
    }
    tt_find_gpu_writes(call->layer, tt_cursor_over(body->data, body->size), &recording->writers, &recording->writes);
    TT_RECORD(call->layer, ttRecordCommands, recording->handle, recording->encoder.record_count, body->size,
              body->data);
}
