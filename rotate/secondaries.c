/* Recordings of command buffers. A secondary need not know its pass, and may run in several kinds. The dry run
 * notes which, and the real run records the first kind into the program's command buffer and the others into clones. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "rotate/body.h"

typedef struct {
    uint64_t extra_passes;
    bool is_secondary;
    size_t serial;  /* of a secondary's recording */
    tt_buffer body; /* a secondary's, kept through the dry run */
} recording;

void tt_forget_recording(void *data)
{
    if (data)
        tt_buffer_free(&((recording *)data)->body);
    free(data);
}

static uint64_t clone_purpose(tt_id original, uint32_t number)
{
    return TT_PURPOSE(VkCommandBuffer, "clone", original, number);
}

/* Clones come from the original's pool, so they are reset with it. Number 0 is the original. */
static tt_id clone_of(tt_rotator *rotator, tt_id original, const tt_queue_info *queue_info, uint32_t number)
{
    tt_id id = number ? tt_added_find(&rotator->added, clone_purpose(original, number)) : original;
    if (id)
        return id;
    id = tt_added_new(&rotator->added, &rotator->stage, clone_purpose(original, number), TT_VkCommandBuffer,
                      queue_info->device, tt_object_key(TT_VkCommandBuffer, original));
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                        TT_HANDLE(VkCommandPool, queue_info->pool), VK_COMMAND_BUFFER_LEVEL_SECONDARY,
                                        1};
    TT_EMIT(rotator, vkAllocateCommandBuffers, TT_HANDLE(VkDevice, queue_info->device), &info,
            TT_MADE(VkCommandBuffer, id), VK_SUCCESS);
    return id;
}

void tt_free_clones(tt_rotator *rotator, const tt_vkFreeCommandBuffers *call)
{
    TT_FOR_EACH_SUBJECT (key, TT_vkFreeCommandBuffers, call) {
        tt_id clone;
        for (uint32_t number = 1; (clone = tt_added_find(&rotator->added, clone_purpose((tt_id)key, number))); number++)
            TT_EMIT(rotator, vkFreeCommandBuffers, call->device, call->commandPool, 1, TT_MADE(VkCommandBuffer, clone));
    }
}

#define FOR_EACH_IN_SET(node, variants, set) \
    for (const tt_variant_set *node = (set) ? &(variants)->variant_sets.items[(set)-1] : NULL; node; \
         (node) = (node)->rest ? &(variants)->variant_sets.items[(node)->rest - 1] : NULL)

tt_verdict tt_rewrite_recording(tt_rotator *rotator, const tt_ttRecordCommands *call)
{
    tt_variant_plan *variants = &rotator->variants;
    tt_id id = TT_ID(call->commandBuffer);
    uint64_t key = tt_object_key(TT_VkCommandBuffer, id);
    const tt_queue_info *queue_info = tt_require_object(&rotator->objects, key);
    recording *state = queue_info ? tt_map_ensure(&rotator->recordings, key, sizeof *state) : NULL;
    tt_cursor calls = tt_cursor_over(call->pBody, call->bodySize);
    if (!queue_info || !tt_require_memory(rotator->stage.error, state != NULL))
        return TT_REPLACE;
    state->is_secondary = queue_info->is_secondary;
    if (!queue_info->is_secondary) {
        state->extra_passes = rotator->rewrite_body(rotator, queue_info, calls, 0, 0, id);
        return TT_REPLACE;
    }
    state->serial = rotator->secondary_count++;
    state->body.size = 0;
    if (rotator->report)
        tt_require_memory(rotator->stage.error, tt_buffer_append(&state->body, call->pBody, call->bodySize) &&
                                                    TT_APPEND(&variants->secondary_sets, 0));
    else
        FOR_EACH_IN_SET (node, variants, variants->secondary_sets.items[state->serial])
            rotator->rewrite_body(rotator, queue_info, calls, node->last, 0,
                                  clone_of(rotator, id, queue_info, node->size - 1));
    return TT_REPLACE;
}

static void add_to_set(tt_rotator *rotator, uint32_t *set, tt_variant variant)
{
    tt_variant_plan *variants = &rotator->variants;
    uint64_t key = (uint64_t)*set << 32 | variant;
    tt_variant_set node = {variant, *set, *set ? variants->variant_sets.items[*set - 1].size + 1 : 1};
    if (!tt_map_get(&variants->variant_set_indices, key))
        tt_require_memory(rotator->stage.error,
                          TT_APPEND(&variants->variant_sets, node) &&
                              tt_map_set(&variants->variant_set_indices, key, variants->variant_sets.count));
    *set = (uint32_t)tt_map_get(&variants->variant_set_indices, key);
}

static tt_id secondary_for(tt_body *body, tt_id id, tt_variant variant)
{
    tt_rotator *rotator = body->rotator;
    uint64_t key = tt_object_key(TT_VkCommandBuffer, id);
    const tt_queue_info *queue_info = tt_require_object(&rotator->objects, key);
    recording *state = tt_map_find(&rotator->recordings, key);
    if (!queue_info || !state || !state->is_secondary || body->depth == TT_SECONDARY_LIMIT) {
        tt_fail(rotator->stage.error, TT_BAD_FILE,
                "VkCommandBuffer %u is no recorded secondary, or is nested too deeply", id);
        return 0;
    }
    uint32_t *set = &rotator->variants.secondary_sets.items[state->serial];
    FOR_EACH_IN_SET (node, &rotator->variants, *set) {
        if (node->last == variant) {
            body->extra_passes += state->extra_passes;
            return clone_of(rotator, id, queue_info, node->size - 1);
        }
    }
    add_to_set(rotator, set, variant);
    state->extra_passes = rotator->rewrite_body(rotator, queue_info, tt_cursor_over(state->body.data, state->body.size),
                                                variant, body->depth + 1, 0);
    body->extra_passes += state->extra_passes;
    return id;
}

void tt_execute_secondaries(tt_body *body, tt_vkCmdExecuteCommands *call)
{
    /* The sign of the viewport matters to one that inherits it. */
    tt_variant variant = body->in_pass && body->pass_turn != TT_UPRIGHT_PASS_TURN
                             ? body->pass_turn * 2 + (body->negative_viewports & 1)
                             : 0;
    VkCommandBuffer *secondaries = tt_mutable(call->pCommandBuffers);
    for (uint32_t i = 0; i < call->commandBufferCount && !tt_failed(body->rotator); i++)
        secondaries[i] = TT_HANDLE(VkCommandBuffer, secondary_for(body, TT_ID(secondaries[i]), variant));
    body->must_bind = body->executes_secondaries = true;
}

void tt_rewrite_inheritance(tt_body *body, tt_vkBeginCommandBuffer *call, tt_variant inherited)
{
    tt_rotator *rotator = body->rotator;
    VkCommandBufferInheritanceInfo *info = tt_mutable(call->pBeginInfo->pInheritanceInfo);
    if (!info)
        return;
    const TT_CHAINED(VkCommandBufferInheritanceConditionalRenderingInfoEXT, conditional, info);
    body->open_scopes = info->occlusionQueryEnable || info->pipelineStatistics ||
                        (conditional && conditional->conditionalRenderingEnable);
    body->in_pass = call->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
    body->pass_turn = inherited / 2;
    body->negative_viewports = inherited & 1 ? UINT32_MAX : 0;
    /* It is only a hint, and the pass may run in another. */
    info->framebuffer = VK_NULL_HANDLE;
    tt_chain_remove(info, VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDER_PASS_TRANSFORM_INFO_QCOM);
    const tt_pass_turn *pass_turn = tt_pass_turn_of_body(body);
    VkCommandBufferInheritanceRenderPassTransformInfoQCOM *transform =
        pass_turn->native ? tt_rewrite_scratch(&rotator->stage, 1, sizeof *transform) : NULL;
    if (!transform)
        return;
    *transform = (VkCommandBufferInheritanceRenderPassTransformInfoQCOM){
        VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDER_PASS_TRANSFORM_INFO_QCOM,
        NULL,
        tt_transform_to_vulkan(pass_turn->turn),
        {{0, 0}, pass_turn->pivot}};
    tt_chain_add(info, transform);
    if (pass_turn->shape.samples) {
        tt_chain_remove(info, VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO);
        info->renderPass = tt_pass_of_shape(rotator, body->queue_info.device, &pass_turn->shape);
        info->subpass = 0;
    } else if (!rotator->report) {
        /* The dry run comes here later than the recording, when the render pass may be gone. */
        info->renderPass = tt_transformable_pass(rotator, info->renderPass);
    }
}

void tt_count_submitted(tt_rotator *rotator, tt_command_id command, void *arguments)
{
    for (tt_submitted each = {0}; tt_next_submitted(command, arguments, &each);) {
        const recording *state = tt_map_find(&rotator->recordings, TT_KEY(VkCommandBuffer, each.commands));
        rotator->report->extra_passes += state ? state->extra_passes : 0;
    }
}
