#include "format/model/frame_work.h"

#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/model/binds.h"

static void add_body(const tt_work_counter *counter, VkCommandBuffer commands, tt_work *work)
{
    const tt_work *body = tt_map_find(&counter->bodies, TT_ID(commands));
    if (!body)
        return;
    work->draws += body->draws;
    work->passes += body->passes;
    work->uploaded_bytes += body->uploaded_bytes;
}

static void *decode(tt_work_counter *counter, const tt_record *record, tt_error *error)
{
    counter->decoder.skips_unknown_structs = true;
    tt_arena_reset(&counter->decoder.arena);
    return tt_decode(&counter->decoder, record, error);
}

/* Secondaries can be counted at once, since recording one again makes the primary invalid ("Command Buffer
 * Lifecycle"). The recording is a copy, since decoding its calls frees the original. */
static void count_body(tt_work_counter *counter, tt_ttRecordCommands recording, tt_error *error)
{
    tt_work work = {0};
    TT_FOR_EACH_CALL (call, recording.pBody, recording.bodySize, error) {
        work.draws += tt_is_draw(call.command);
        work.passes += tt_begins_pass(call.command);
        const tt_vkCmdUpdateBuffer *update =
            call.command == TT_vkCmdUpdateBuffer ? decode(counter, &call, error) : NULL;
        work.uploaded_bytes += update ? update->dataSize : 0;
        const tt_vkCmdExecuteCommands *execute =
            call.command == TT_vkCmdExecuteCommands ? decode(counter, &call, error) : NULL;
        for (uint32_t i = 0; execute && i < execute->commandBufferCount; i++)
            add_body(counter, execute->pCommandBuffers[i], &work);
    }
    tt_work *kept = tt_map_require(error, &counter->bodies, TT_ID(recording.commandBuffer), sizeof *kept);
    if (kept)
        *kept = work;
}

static void count_pipeline(void *work, const tt_member *member, uint64_t key)
{
    ((tt_work *)work)->new_pipelines += member->output && (tt_id)key;
}

static bool makes_pipelines(tt_command_id command)
{
#ifdef VK_EXT_shader_object
    if (command == TT_vkCreateShadersEXT)
        return true;
#endif
    return command == TT_vkCreateGraphicsPipelines || command == TT_vkCreateComputePipelines ||
           command == TT_vkCreateRayTracingPipelinesKHR;
}

bool tt_count_work(tt_work_counter *counter, const tt_record *record, tt_work *work, tt_error *error)
{
    tt_command_id command = record->command;
    bool counts = command == TT_ttRecordCommands || command == TT_ttWriteMemory || command == TT_ttCopyMemoryToImage ||
                  command == TT_vkFreeCommandBuffers || tt_command_is(command, TT_COMMAND_SUBMITS) ||
                  makes_pipelines(command);
    void *arguments = counts && !tt_record_failed(record) ? decode(counter, record, error) : NULL;
    if (!arguments)
        return !error->status;
    if (command == TT_ttRecordCommands)
        count_body(counter, *(tt_ttRecordCommands *)arguments, error);
    else if (command == TT_ttWriteMemory)
        work->uploaded_bytes += ((const tt_ttWriteMemory *)arguments)->dataSize;
    else if (command == TT_ttCopyMemoryToImage)
        work->uploaded_bytes += ((const tt_ttCopyMemoryToImage *)arguments)->texelsSize;
    else if (makes_pipelines(command))
        tt_visit_call(&(tt_visitor){.on_id = count_pipeline, .context = work}, command, arguments);
    else if (command == TT_vkFreeCommandBuffers)
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            free(tt_pointer(tt_map_remove(&counter->bodies, (tt_id)key)));
    else
        for (tt_submitted each = {0}; tt_next_submitted(command, arguments, &each);)
            add_body(counter, each.commands, work);
    return !error->status;
}

void tt_work_counter_free(tt_work_counter *counter)
{
    tt_map_free(&counter->bodies, free);
    tt_arena_free(&counter->decoder.arena);
}
