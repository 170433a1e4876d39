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
    switch (class) {
    case TT_CLASS_ORIENTED_STATE:
        tt_set_oriented_state(body, record);
        return true;
    case TT_CLASS_DRAW:
    case TT_CLASS_BIND_SETS:
    case TT_CLASS_STATE:
        return false;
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

typedef struct {
    bool must_bind, turns_scissors;
} situation;

static bool may_change(void *context, tt_command_id command)
{
    const situation *now = context;
    return tt_sets_scissors(command) ? now->turns_scissors : tt_matters_to_plan(command, now->must_bind);
}

void tt_make_body_filters(tt_rotator *rotator)
{
    for (unsigned i = 0; i < 4; i++)
        tt_make_filter(&rotator->filters[i / 2][i % 2], may_change, &(situation){i / 2, i % 2});
}

static void rewrite_calls(tt_body *body, tt_cursor calls, tt_variant inherited)
{
    tt_rotator *rotator = body->rotator;
    body->oriented_state.read_up_to = body->all_state.read_up_to = calls.at;
    /* Rewriting seldom adds much, and this spares the many steps of growing. */
    if (!rotator->report)
        tt_buffer_reserve(&body->out.out, tt_remaining(&calls) + tt_remaining(&calls) / 8);
    for (tt_record record; tt_body_goes_on(body);) {
        bool turns_scissors = !rotator->report && tt_turns_state(tt_pass_turn_of_body(body));
        const tt_call_filter *filter = &rotator->filters[body->must_bind][turns_scissors];
        if (turns_scissors)
            tt_turn_scissors(body, &calls, filter);
        /* The dry run's output is dropped. */
        if (rotator->report)
            tt_skip_calls(&calls, filter);
        else
            tt_encoder_copy_skipped(&body->out, &calls, filter);
        if (!tt_take_call(&calls, &record, rotator->stage.error))
            return;
        rotator->stage.command = record.command;
        body->position = record.bytes;
        if (!rewrite_call(body, &record, inherited))
            tt_encoder_copy(&body->out, &record);
    }
}

/* The start of an entry in rotator->turned_bodies. The turned calls follow it, or in the dry run the indices of the
 * decisions that they count for. All that turning adds for a body lives as long as the objects which that names. */
typedef struct {
    uint64_t extra_passes, call_count;
} turned_body;

static uint64_t repeat_body(tt_rotator *rotator, const tt_buffer *known, tt_id id)
{
    turned_body head;
    tt_cursor rest = tt_cursor_over(known->data, known->size);
    tt_take_copy(&rest, &head, sizeof head);
    if (id && !rotator->report)
        TT_EMIT(rotator, ttRecordCommands, TT_HANDLE(VkCommandBuffer, id), (uint32_t)head.call_count,
                tt_remaining(&rest), rest.at);
    for (uint32_t decision; rotator->report && tt_remaining(&rest);) {
        tt_take_copy(&rest, &decision, sizeof decision);
        rotator->report->decisions.items[decision].count++;
    }
    return head.extra_passes;
}

uint64_t tt_rewrite_body(tt_rotator *rotator, const tt_queue_info *queue_info, tt_cursor calls, tt_variant inherited,
                         unsigned depth, tt_id id)
{
    uint64_t hash =
        tt_memo_hash(&rotator->turned_bodies, calls.at, tt_remaining(&calls),
                     TT_PURPOSE(VkCommandBuffer, "body", queue_info->device, queue_info->family, inherited));
    const tt_buffer *known = tt_memo_find(&rotator->turned_bodies, hash);
    if (known)
        return repeat_body(rotator, known, id);
    tt_body *body = tt_allocate(1, sizeof *body, rotator->stage.error);
    if (!body)
        return 0;
    body->rotator = rotator;
    body->queue_info = *queue_info;
    body->depth = depth;
    rotator->body_decisions.count = 0;
    rewrite_calls(body, calls, inherited);
    if (id && !rotator->report)
        tt_rewrite_emit_body(&rotator->stage, TT_HANDLE(VkCommandBuffer, id), &body->out);
    turned_body head = {body->extra_passes, body->out.record_count};
    /* The same ids may name secondaries that have been recorded anew. */
    if (!body->executes_secondaries)
        tt_memo_offer(&rotator->turned_bodies, hash, tt_cursor_over(&head, sizeof head),
                      rotator->report ? tt_cursor_over(rotator->body_decisions.items,
                                                       rotator->body_decisions.count * sizeof(uint32_t))
                                      : tt_cursor_over(body->out.out.data, body->out.out.size));
    tt_body_free(body);
    return head.extra_passes;
}

void tt_body_free(tt_body *body)
{
    tt_buffer_free(&body->out.out);
    free(body->oriented_state.records.items);
    free(body->all_state.records.items);
    free(body);
}
