/* What transfers write. shader_writes.c has the rest. */
#include "capture/gpu_writes.h"

#include "capture/recording.h"
#include "capture/shaders.h"
#include "capture/stream.h"
#include "format/codec/decode.h"
#include "format/model/transfers.h"

typedef struct {
    tt_scope *scope;
    tt_written_list *writes;
    tt_decoder decoder;
} search;

void tt_note_written(tt_written_list *writes, tt_place place)
{
    if (!place.memory || tt_range_is_empty(place.range))
        return;
    /* Repeats and neighbours nearly always follow closely. */
    for (size_t i = writes->count; i-- > 0 && writes->count - i <= 8;) {
        tt_range *known = &writes->items[i].range;
        if (writes->items[i].memory == place.memory && place.range.begin <= known->end &&
            known->begin <= place.range.end) {
            *known = (tt_range){TT_MIN(known->begin, place.range.begin), TT_MAX(known->end, place.range.end)};
            return;
        }
    }
    tt_check_memory(TT_APPEND(writes, place));
}

static void note_buffer(search *s, VkBuffer buffer, uint64_t offset, uint64_t size)
{
    tt_note_written(s->writes, tt_place_of(s->scope, TT_VkBuffer, TT_ID(buffer), offset, size));
}

static void note_image(search *s, VkImage image)
{
    tt_note_written(s->writes, tt_place_of(s->scope, TT_VkImage, TT_ID(image), 0, VK_WHOLE_SIZE));
}

static void note_readback(search *s, const VkCopyImageToBufferInfo2 *info)
{
    VkFormat format = tt_format_of_image(s->scope, TT_ID(info->srcImage));
    for (uint32_t i = 0; i < info->regionCount; i++)
        note_buffer(s, info->dstBuffer, info->pRegions[i].bufferOffset, tt_buffer_span(&info->pRegions[i], format));
}

static void note_transfer(search *s, const tt_transfer *transfer)
{
    if (transfer->kind == TT_COPY_BUFFER)
        for (uint32_t i = 0; i < transfer->buffers.regionCount; i++)
            note_buffer(s, transfer->buffers.dstBuffer, transfer->buffers.pRegions[i].dstOffset,
                        transfer->buffers.pRegions[i].size);
    else if (transfer->kind == TT_COPY_TO_BUFFER)
        note_readback(s, &transfer->download);
    else
        note_image(s, tt_transfer_destination(transfer));
}

static void note_query_results(search *s, const tt_vkCmdCopyQueryPoolResults *a)
{
    /* The size of one result depends on the pool, but is no more than the stride. */
    uint64_t least = a->flags & VK_QUERY_RESULT_64_BIT ? 8 : 4;
    note_buffer(s, a->dstBuffer, a->dstOffset, a->queryCount * TT_MAX(a->stride, least));
}

static void note_feedback(search *s, const tt_vkCmdBindTransformFeedbackBuffersEXT *a)
{
    for (uint32_t i = 0; i < a->bindingCount; i++)
        note_buffer(s, a->pBuffers[i], a->pOffsets[i], a->pSizes ? a->pSizes[i] : VK_WHOLE_SIZE);
}

static void note_counters(search *s, const tt_vkCmdEndTransformFeedbackEXT *a)
{
    for (uint32_t i = 0; a->pCounterBuffers && i < a->counterBufferCount; i++)
        note_buffer(s, a->pCounterBuffers[i], a->pCounterBufferOffsets ? a->pCounterBufferOffsets[i] : 0, 4);
}

static void note_secondaries(search *s, const tt_vkCmdExecuteCommands *a)
{
    for (uint32_t i = 0; i < a->commandBufferCount; i++) {
        const tt_recording *secondary = tt_state_by_id(s->scope, TT_VkCommandBuffer, TT_ID(a->pCommandBuffers[i]));
        if (secondary)
            TT_FOR_EACH (place, &secondary->writes)
                tt_note_written(s->writes, *place);
    }
}

static void note_call(search *s, tt_command_id command, void *arguments)
{
    const tt_vkCmdFillBuffer *fill = arguments;
    const tt_vkCmdUpdateBuffer *update = arguments;
    tt_transfer transfer;
    if (tt_is_transfer(command) && tt_check_memory(tt_read_transfer(command, arguments, &s->decoder.arena, &transfer)))
        note_transfer(s, &transfer);
    else if (command == TT_vkCmdFillBuffer)
        note_buffer(s, fill->dstBuffer, fill->dstOffset, fill->size);
    else if (command == TT_vkCmdUpdateBuffer)
        note_buffer(s, update->dstBuffer, update->dstOffset, update->dataSize);
    else if (command == TT_vkCmdClearColorImage)
        note_image(s, ((const tt_vkCmdClearColorImage *)arguments)->image);
    else if (command == TT_vkCmdCopyQueryPoolResults)
        note_query_results(s, arguments);
    else if (command == TT_vkCmdBindTransformFeedbackBuffersEXT)
        note_feedback(s, arguments);
    else if (command == TT_vkCmdEndTransformFeedbackEXT)
        note_counters(s, arguments);
    else if (command == TT_vkCmdExecuteCommands)
        note_secondaries(s, arguments);
}

static bool may_write(tt_command_id command)
{
    switch (command) {
    case TT_vkCmdFillBuffer:
    case TT_vkCmdUpdateBuffer:
    case TT_vkCmdClearColorImage:
    case TT_vkCmdCopyQueryPoolResults:
    case TT_vkCmdBindTransformFeedbackBuffersEXT:
    case TT_vkCmdEndTransformFeedbackEXT:
    case TT_vkCmdExecuteCommands:
        return true;
    default:
        return tt_is_transfer(command);
    }
}

static bool binds_writing_shader(search *s, const tt_record *record)
{
#ifdef VK_EXT_shader_object
    if (record->command == TT_vkCmdBindShadersEXT)
        return true;
#endif
    if (record->command != TT_vkCmdBindPipeline)
        return false;
    tt_arena_reset(&s->decoder.arena);
    const tt_vkCmdBindPipeline *bind = tt_decode(&s->decoder, record, &(tt_error){0});
    const tt_shader_writes *shader = bind ? tt_state_by_id(s->scope, TT_VkPipeline, TT_ID(bind->pipeline)) : NULL;
    return shader && shader->count;
}

void tt_find_gpu_writes(tt_scope *scope, tt_cursor body, tt_written_list *writes)
{
    search s = {.scope = scope, .writes = writes};
    bool shaders_write = false;
    tt_record record;
    writes->count = 0;
    for (tt_cursor in = body; tt_take_record(&in, &record);) {
        if (tt_command_is(record.command, TT_COMMAND_DRAWS))
            continue;
        shaders_write = shaders_write || binds_writing_shader(&s, &record);
        if (!may_write(record.command))
            continue;
        tt_arena_reset(&s.decoder.arena);
        void *arguments = tt_decode(&s.decoder, &record, &(tt_error){0});
        pthread_mutex_lock(&scope->lock);
        if (arguments)
            note_call(&s, record.command, arguments);
        pthread_mutex_unlock(&scope->lock);
    }
    tt_arena_free(&s.decoder.arena);
    if (shaders_write)
        tt_find_shader_writes(scope, body, writes);
}
