/* Which variant a draw needs. */
#include "rotate/variants.h"

#include <stdlib.h>
#include <xxhash.h>

#define DEEPEST_LIBRARY 16

void tt_free_shader_state(void *state)
{
    free(((tt_shader_state *)state)->parts.items);
    free(((tt_shader_state *)state)->variants.items);
    free(state);
}

uint32_t tt_intern_pass_turn(tt_rotator *rotator, const tt_pass_turn *pass_turn)
{
    tt_variant_plan *variants = &rotator->variants;
    uint64_t hash = XXH3_64bits(pass_turn, sizeof *pass_turn), after = tt_map_get(&variants->pass_turn_indices, hash);
    if (after)
        return (uint32_t)after - 1;
    bool added = TT_APPEND(&variants->pass_turns, *pass_turn) &&
                 tt_map_set(&variants->pass_turn_indices, hash, variants->pass_turns.count);
    return tt_require_memory(rotator->stage.error, added) ? (uint32_t)variants->pass_turns.count - 1
                                                          : TT_UPRIGHT_PASS_TURN;
}

tt_shader_state *tt_shader_state_for(tt_rotator *rotator, uint64_t key)
{
    return tt_map_require(rotator->stage.error, &rotator->variants.shaders, key, sizeof(tt_shader_state));
}

/* Leaves out what makes no difference to this shader, so that it gets no more variants than it needs. */
static tt_variant simplified(tt_rotator *rotator, const tt_shader_state *state, tt_variant variant)
{
    tt_pass_turn pass_turn = rotator->variants.pass_turns.items[variant / 2];
    if (tt_is_identity(pass_turn.turn))
        return 0;
    pass_turn.uses_shadows = false;
    if (pass_turn.native || !state->needs_size)
        pass_turn.pivot = (VkExtent2D){0, 0};
    return tt_intern_pass_turn(rotator, &pass_turn) * 2 +
           (variant & 1 && !pass_turn.native && tt_swaps_axes(pass_turn.turn));
}

static tt_id find_or_need(tt_rotator *rotator, uint64_t key, tt_variant variant, unsigned depth)
{
    tt_shader_state *state = tt_map_find(&rotator->variants.shaders, key);
    if (!state || depth == DEEPEST_LIBRARY)
        return (tt_id)key;
    variant = simplified(rotator, state, variant);
    TT_FOR_EACH (made, &state->variants)
        if (made->variant == variant)
            return made->id;
    if (!rotator->report)
        return (tt_id)key;
    TT_ADD(rotator->stage.error, &state->variants, (tt_made_variant){variant, (tt_id)key});
    TT_FOR_EACH (part, &state->parts) {
        if (*part >> 32 == TT_VkPipeline)
            find_or_need(rotator, *part, variant, depth + 1);
        else if (variant && !rotator->variants.pass_turns.items[variant / 2].native)
            tt_map_put(rotator->stage.error, &rotator->variants.patched_modules, *part, 1);
    }
    return (tt_id)key;
}

tt_id tt_variant_of(tt_rotator *rotator, uint64_t key, tt_variant variant)
{
    return find_or_need(rotator, key, variant, 0);
}

bool tt_defer_bind(tt_body *body, tt_command_id command, const void *arguments)
{
    body->must_bind = true;
    if (command == TT_vkCmdBindPipeline) {
        const tt_vkCmdBindPipeline *a = arguments;
        if (a->pipelineBindPoint != VK_PIPELINE_BIND_POINT_GRAPHICS)
            return false;
        body->pipeline = TT_ID(a->pipeline);
        body->bound_stages = 0;
        return true;
    }
#ifdef VK_EXT_shader_object
    const tt_vkCmdBindShadersEXT *a = arguments;
    for (uint32_t i = 0; i < a->stageCount; i++) {
        unsigned bit = (unsigned)__builtin_ctz(a->pStages[i] | 1u << TT_STAGE_COUNT);
        if (bit == TT_STAGE_COUNT || a->pStages[i] == VK_SHADER_STAGE_COMPUTE_BIT)
            continue;
        body->pipeline = 0;
        body->bound_stages |= 1u << bit;
        body->shaders[bit] = a->pShaders ? TT_ID(a->pShaders[i]) : 0;
    }
#endif
    return false;
}

VkShaderStageFlagBits tt_last_geometry_stage(VkShaderStageFlags stages)
{
    static const VkShaderStageFlagBits order[] = {VK_SHADER_STAGE_MESH_BIT_EXT, VK_SHADER_STAGE_GEOMETRY_BIT,
                                                  VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT,
                                                  VK_SHADER_STAGE_VERTEX_BIT};
    for (size_t i = 0; i < TT_COUNT(order); i++)
        if (stages & order[i])
            return order[i];
    return 0;
}

static tt_variant variant_for_draw(tt_body *body, const tt_shader_state *pipeline)
{
    const tt_pass_turn *pass_turn = tt_pass_turn_of_body(body);
    uint32_t count = pipeline && pipeline->viewport_count ? pipeline->viewport_count : TT_MAX(body->viewport_count, 1u);
    uint32_t used = count < 32 ? (1u << count) - 1 : UINT32_MAX;
    uint32_t negative =
        (pipeline && pipeline->has_static_viewports ? pipeline->negative_viewports : body->negative_viewports) & used;
    if (negative && negative != used && !pass_turn->native && tt_swaps_axes(pass_turn->turn))
        tt_refuse(body->rotator,
                  "a draw whose viewports have both positive and negative heights; use --strategy compose");
    return body->pass_turn * 2 + (negative && tt_is_on(body->rotator, TT_PART_NEGATIVE_HEIGHT));
}

#ifdef VK_EXT_shader_object
static void bind_shader_objects(tt_body *body)
{
    VkShaderStageFlags present = 0;
    for (unsigned bit = 0; bit < TT_STAGE_COUNT; bit++)
        present |= body->shaders[bit] ? body->bound_stages & 1u << bit : 0;
    VkShaderStageFlags turned = tt_last_geometry_stage(present) | VK_SHADER_STAGE_FRAGMENT_BIT;
    VkShaderStageFlagBits stages[TT_STAGE_COUNT];
    VkShaderEXT shaders[TT_STAGE_COUNT];
    uint32_t count = 0;
    for (unsigned bit = 0; bit < TT_STAGE_COUNT; bit++) {
        if (!(body->bound_stages >> bit & 1))
            continue;
        tt_variant variant = turned >> bit & 1 ? variant_for_draw(body, NULL) : 0;
        stages[count] = (VkShaderStageFlagBits)(1u << bit);
        shaders[count++] = TT_HANDLE(
            VkShaderEXT, tt_variant_of(body->rotator, tt_object_key(TT_VkShaderEXT, body->shaders[bit]), variant));
    }
    TT_PUT(body, vkCmdBindShadersEXT, count, stages, shaders);
}
#endif

void tt_bind_variant(tt_body *body)
{
    tt_rotator *rotator = body->rotator;
    uint64_t key = tt_object_key(TT_VkPipeline, body->pipeline);
    body->must_bind = false;
    if (body->pipeline) {
        const tt_shader_state *state = tt_map_find(&rotator->variants.shaders, key);
        tt_id id = tt_variant_of(rotator, key, variant_for_draw(body, state));
        TT_PUT(body, vkCmdBindPipeline, VK_PIPELINE_BIND_POINT_GRAPHICS,
               TT_HANDLE(VkPipeline, tt_is_on(rotator, TT_PART_VARIANTS) ? id : body->pipeline));
    }
#ifdef VK_EXT_shader_object
    if (body->bound_stages)
        bind_shader_objects(body);
#endif
}
