#include "rotate/body.h"

#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/model/transfers.h"
#include "rotate/variants.h"

static bool point_at_shadow(void *context, const tt_struct *layout, void *data)
{
    VkImage *image = layout == &tt_structs[TT_VkImageMemoryBarrier]    ? &((VkImageMemoryBarrier *)data)->image
                     : layout == &tt_structs[TT_VkImageMemoryBarrier2] ? &((VkImageMemoryBarrier2 *)data)->image
                                                                       : NULL;
    tt_id shadow = image ? tt_shadow_of(context, TT_KEY(VkImage, *image)) : 0;
    if (shadow)
        *image = TT_HANDLE(VkImage, shadow);
    return true;
}

/* The calls that are changed in place. False if this one can stay as it was. */
static bool change_call(tt_body *body, tt_command_id command, void *arguments, tt_variant inherited)
{
    tt_rotator *rotator = body->rotator;
    tt_set_bind bind;
    if (tt_read_set_bind(command, arguments, &bind))
        return tt_redirect_inputs(rotator, bind.write_count, bind.writes);
    if (command == TT_vkBeginCommandBuffer)
        tt_rewrite_inheritance(body, arguments, inherited);
    else if (command == TT_vkCmdExecuteCommands)
        tt_execute_secondaries(body, arguments);
    else if (command == TT_vkCmdClearAttachments)
        tt_turn_state(rotator, tt_pass_turn_of_body(body), &tt_commands[command].arguments, arguments);
    else
        tt_visit_call(&(tt_visitor){.on_struct = point_at_shadow, .context = rotator}, command, arguments);
    return true;
}

/* Returns whether it has emitted what stands for the call. */
static bool rewrite_decoded(tt_body *body, const tt_record *record, tt_variant inherited)
{
    tt_command_id command = record->command;
    void *arguments = tt_rewrite_decode(&body->rotator->stage, record);
    if (!arguments)
        return true;
    if (tt_class_of(command) == TT_CLASS_BIND_SHADERS)
        return tt_defer_bind(body, command, arguments);
    if (tt_is_transfer(command))
        return tt_rewrite_transfer(body, command, arguments);
    if (tt_begins_pass(command))
        tt_begin_pass(body, command, arguments);
    else if (change_call(body, command, arguments, inherited))
        tt_encode(&body->out, command, arguments);
    else
        return false;
    return true;
}

/* The same, and decodes only the calls that may change. */
static bool rewrite_call(tt_body *body, const tt_record *record, tt_variant inherited)
{
    tt_command_id command = record->command;
    tt_command_class class = tt_class_of(command);
    /* No pipeline can be bound while transform feedback is active (VUID-vkCmdBindPipeline-None-02323). */
    if (body->must_bind && (class == TT_CLASS_DRAW || command == TT_vkCmdBeginTransformFeedbackEXT))
        tt_bind_variant(body);
    /* Nearly all calls are of these. */
    if (class == TT_CLASS_DRAW || class == TT_CLASS_BIND_SETS || class == TT_CLASS_STATE)
        return false;
    switch (class) {
    case TT_CLASS_ORIENTED_STATE:
        tt_set_oriented_state(body, record);
        return true;
    case TT_CLASS_END_PASS:
        tt_end_pass(body, record);
        return true;
    case TT_CLASS_BEGIN_SCOPE:
        body->open_scopes++;
        return false;
    case TT_CLASS_END_SCOPE:
        body->open_scopes -= body->open_scopes > 0;
        return false;
    case TT_CLASS_BARRIER:
        return body->in_pass && tt_pass_turn_of_body(body)->uses_shadows && rewrite_decoded(body, record, inherited);
    case TT_CLASS_BIND_SHADERS:
    case TT_CLASS_PUSH_SETS:
    case TT_CLASS_BEGIN_PASS:
        return rewrite_decoded(body, record, inherited);
    default:
        /* Decoding names a command that is newer than these headers. The plan has refused any other unknown one. */
        return (tt_is_transfer(command) || command == TT_vkBeginCommandBuffer || command == TT_vkCmdExecuteCommands ||
                command == TT_vkCmdClearAttachments || command == TT_UNKNOWN_COMMAND) &&
               rewrite_decoded(body, record, inherited);
    }
}

uint64_t tt_rewrite_body(tt_rotator *rotator, const tt_queue_info *queue_info, tt_cursor calls, tt_variant inherited,
                         unsigned depth, tt_id id)
{
    tt_rewrite *stage = &rotator->stage;
    tt_body *body = tt_allocate(1, sizeof *body, stage->error);
    if (!body)
        return 0;
    body->rotator = rotator;
    body->queue_info = *queue_info;
    body->depth = depth;
    body->oriented_state.read_up_to = body->all_state.read_up_to = calls.at;
    /* Rewriting seldom adds much, and this spares the many steps of growing. */
    tt_buffer_reserve(&body->out.out, tt_remaining(&calls) + tt_remaining(&calls) / 8);
    for (tt_record record; tt_body_goes_on(body) && tt_take_call(&calls, &record, stage->error);) {
        stage->command = record.command;
        body->position = record.bytes;
        if (!rewrite_call(body, &record, inherited))
            tt_encoder_copy(&body->out, &record);
    }
    if (id && !rotator->report)
        tt_rewrite_emit_body(stage, TT_HANDLE(VkCommandBuffer, id), &body->out);
    uint64_t extra_passes = body->extra_passes;
    tt_body_free(body);
    return extra_passes;
}

void tt_body_free(tt_body *body)
{
    tt_buffer_free(&body->out.out);
    free(body->oriented_state.records.items);
    free(body->all_state.records.items);
    free(body);
}
