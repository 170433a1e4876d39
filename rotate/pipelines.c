/* Making the variants of pipelines and shader objects. */

#include "format/codec/chain.h"
#include "format/model/pipeline.h"
#include "rotate/spirv/patch.h"
#include "rotate/variants.h"

typedef struct {
    size_t count;
    uint32_t words[];
} kept_module;

tt_verdict tt_keep_module(tt_rotator *rotator, const tt_vkCreateShaderModule *call)
{
    uint64_t key = TT_KEY(VkShaderModule, *call->pShaderModule);
    tt_spirv code = tt_module_code(call->pCreateInfo);
    if (rotator->report) {
        tt_shader_state *state = tt_spirv_reads_frag_coord(code) ? tt_shader_state_for(rotator, key) : NULL;
        if (state)
            state->needs_size = true;
    } else if (code.count && tt_map_get(&rotator->variants.patched_modules, key) &&
               !tt_map_get(&rotator->modules, key)) {
        kept_module *module = tt_map_require(rotator->stage.error, &rotator->modules, key,
                                             sizeof *module + code.count * sizeof *code.words);
        if (module)
            memcpy(module->words, code.words, (module->count = code.count) * sizeof *code.words);
    }
    return TT_KEEP;
}

static VkShaderModuleCreateInfo *inline_module(const VkPipelineShaderStageCreateInfo *stage)
{
    return stage->module ? NULL : tt_chain_find(stage, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
}

static void add_part(tt_rotator *rotator, tt_shader_state *state, uint64_t key)
{
    const tt_shader_state *part = tt_map_find(&rotator->variants.shaders, key);
    TT_ADD(rotator->stage.error, &state->parts, key);
    if (!part)
        return;
    state->needs_size |= part->needs_size;
    state->has_static_viewports |= part->has_static_viewports;
    state->negative_viewports |= part->negative_viewports;
    state->viewport_count |= part->viewport_count;
}

static void learn_pipeline(tt_rotator *rotator, tt_shader_state *state, const VkGraphicsPipelineCreateInfo *info)
{
    const VkPipelineViewportStateCreateInfo *viewports = info->pViewportState;
    if (viewports) {
        state->has_static_viewports = viewports->pViewports != NULL;
        state->viewport_count = viewports->viewportCount;
        state->needs_size |=
            viewports->pViewports || viewports->pScissors ||
            tt_chain_find(viewports, VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_EXCLUSIVE_SCISSOR_STATE_CREATE_INFO_NV);
        for (uint32_t i = 0; viewports->pViewports && i < TT_MIN(viewports->viewportCount, 32u); i++)
            state->negative_viewports |= (uint32_t)(viewports->pViewports[i].height < 0) << i;
    }
    state->needs_size |=
        tt_chain_find(info, VK_STRUCTURE_TYPE_PIPELINE_DISCARD_RECTANGLE_STATE_CREATE_INFO_EXT) ||
        (info->pMultisampleState &&
         tt_chain_find(info->pMultisampleState, VK_STRUCTURE_TYPE_PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT));
    uint32_t stage_count = tt_pipeline_stages(info) ? info->stageCount : 0;
    for (uint32_t i = 0; i < stage_count; i++) {
        if (info->pStages[i].module)
            add_part(rotator, state, TT_KEY(VkShaderModule, info->pStages[i].module));
        else
            state->needs_size |= tt_spirv_reads_frag_coord(tt_module_code(inline_module(&info->pStages[i])));
    }
    const VkPipelineLibraryCreateInfoKHR *libraries = tt_pipeline_libraries(info);
    for (uint32_t i = 0; i < libraries->libraryCount; i++)
        add_part(rotator, state, TT_KEY(VkPipeline, libraries->pLibraries[i]));
    /* A pipeline that is never drawn with still links its libraries, so these always have an upright form. */
    if (tt_pipeline_flags(info) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR && !state->variants.count)
        TT_ADD(rotator->stage.error, &state->variants, (tt_made_variant){0});
}

/* The patched code, which lasts until the next record. It is empty where the shader needs no change. */
static tt_spirv patched(tt_rotator *rotator, tt_spirv code, VkShaderStageFlagBits stage, const char *entry,
                        tt_variant variant)
{
    const tt_pass_turn *pass_turn = &rotator->variants.pass_turns.items[variant / 2];
    bool is_fragment = stage == VK_SHADER_STAGE_FRAGMENT_BIT;
    tt_shader_turn turn = {.turn = pass_turn->turn,
                           .clip = tt_clip_transform(pass_turn->turn, variant & 1),
                           .upright = pass_turn->pivot,
                           .ignores_feedback = !tt_is_on(rotator, TT_PART_FEEDBACK)};
    tt_buffer words = {0};
    tt_spirv result = {0};
    if (tt_is_on(rotator, is_fragment ? TT_PART_FRAGMENT : TT_PART_POSITION) &&
        tt_patch_shader(code, stage, entry, &turn, &words, rotator->stage.error) && words.size) {
        result = (tt_spirv){tt_arena_copy(&rotator->stage.decoder.arena, words.data, words.size), words.size / 4};
        tt_require_memory(rotator->stage.error, result.words != NULL);
    }
    tt_buffer_free(&words);
    return result.words ? result : (tt_spirv){0};
}

/* Returns the id of a module that it has emitted for the stage, or 0. */
static tt_id patch_stage(tt_rotator *rotator, VkDevice device, VkPipelineShaderStageCreateInfo *stage,
                         tt_variant variant)
{
    VkShaderModuleCreateInfo *own = inline_module(stage);
    const kept_module *module = tt_map_find(&rotator->modules, TT_KEY(VkShaderModule, stage->module));
    tt_spirv code = patched(rotator, module ? (tt_spirv){module->words, module->count} : tt_module_code(own),
                            stage->stage, stage->pName, variant);
    if (!code.count)
        return 0;
    VkShaderModuleCreateInfo info = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, own ? own->pNext : NULL, 0,
                                     code.count * 4, code.words};
    if (own) {
        *own = info;
        return 0;
    }
    stage->module = TT_HANDLE(VkShaderModule, tt_added_id(&rotator->added, &rotator->stage));
    TT_EMIT(rotator, vkCreateShaderModule, device, &info, NULL, &stage->module, VK_SUCCESS);
    return TT_ID(stage->module);
}

static void use_transformable_pass(tt_rotator *rotator, tt_id device, VkGraphicsPipelineCreateInfo *info,
                                   const tt_pass_turn *pass_turn)
{
    if (!(tt_pipeline_subsets(info) & ~(unsigned)TT_VERTEX_INPUT) && !info->renderPass)
        return;
    if (info->renderPass) {
        info->renderPass = tt_transformable_pass(rotator, info->renderPass);
        return;
    }
    tt_chain_remove(info, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
    info->renderPass = tt_pass_of_shape(rotator, device, &pass_turn->shape);
    info->subpass = 0;
}

static void emit_variant(tt_rotator *rotator, const tt_vkCreateGraphicsPipelines *call,
                         VkGraphicsPipelineCreateInfo *info, tt_made_variant made)
{
    tt_pass_turn pass_turn = rotator->variants.pass_turns.items[made.variant / 2];
    tt_id modules[2] = {0};
    VkShaderStageFlags stages = tt_pipeline_stages(info);
    for (uint32_t i = 0; made.variant && !pass_turn.native && stages && i < info->stageCount; i++) {
        VkPipelineShaderStageCreateInfo *stage = tt_mutable(&info->pStages[i]);
        if (stage->stage == VK_SHADER_STAGE_FRAGMENT_BIT || stage->stage == tt_last_geometry_stage(stages))
            modules[stage->stage == VK_SHADER_STAGE_FRAGMENT_BIT] =
                patch_stage(rotator, call->device, stage, made.variant);
    }
    const VkPipelineLibraryCreateInfoKHR *libraries = tt_pipeline_libraries(info);
    VkPipeline *linked = tt_mutable(libraries->pLibraries);
    for (uint32_t i = 0; i < libraries->libraryCount; i++)
        linked[i] = TT_HANDLE(VkPipeline, tt_variant_of(rotator, TT_KEY(VkPipeline, linked[i]), made.variant));
    if (pass_turn.native)
        use_transformable_pass(rotator, TT_ID(call->device), info, &pass_turn);
    tt_turn_state(rotator, &pass_turn, &tt_structs[TT_VkGraphicsPipelineCreateInfo], info);
    /* Each is made alone, so it has no neighbour to derive from. */
    if (!info->basePipelineHandle)
        info->flags &= ~(VkPipelineCreateFlags)VK_PIPELINE_CREATE_DERIVATIVE_BIT;
    info->basePipelineIndex = -1;
    TT_EMIT(rotator, vkCreateGraphicsPipelines, call->device, call->pipelineCache, 1, info, NULL,
            TT_MADE(VkPipeline, made.id), VK_SUCCESS);
    for (size_t i = 0; i < TT_COUNT(modules); i++)
        if (modules[i])
            TT_EMIT(rotator, vkDestroyShaderModule, call->device, TT_HANDLE(VkShaderModule, modules[i]), NULL);
}

/* The first variant takes the program's id, so a pipeline with one use is compiled once. */
static tt_made_variant name_variant(tt_rotator *rotator, VkDevice device, uint64_t key, tt_shader_state *state,
                                    size_t index)
{
    if (!state || !state->variants.count)
        return (tt_made_variant){0, (tt_id)key};
    tt_made_variant *made = &state->variants.items[index];
    made->id = index ? tt_added_new(&rotator->added, &rotator->stage, TT_PURPOSE(VkPipeline, "variant", key, index),
                                    (tt_handle_type)(key >> 32), TT_ID(device), key)
                     : (tt_id)key;
    if (index)
        tt_note_original(rotator, tt_object_key((tt_handle_type)(key >> 32), made->id), (tt_id)key);
    return *made;
}

tt_verdict tt_rewrite_pipelines(tt_rotator *rotator, const tt_record *record, const tt_vkCreateGraphicsPipelines *call)
{
    bool any_turned = false;
    for (uint32_t i = 0; i < call->createInfoCount; i++) {
        tt_shader_state *state = tt_shader_state_for(rotator, TT_KEY(VkPipeline, call->pPipelines[i]));
        if (state && rotator->report)
            learn_pipeline(rotator, state, &call->pCreateInfos[i]);
        for (size_t v = 0; state && v < state->variants.count; v++) {
            any_turned |= state->variants.items[v].variant != 0;
            state->variants.items[v].id = TT_ID(call->pPipelines[i]);
        }
    }
    if (!any_turned || rotator->report)
        return TT_KEEP;
    for (uint32_t i = 0; i < call->createInfoCount; i++) {
        uint64_t key = TT_KEY(VkPipeline, call->pPipelines[i]);
        tt_shader_state *state = tt_map_find(&rotator->variants.shaders, key);
        for (size_t v = 0; (tt_id)key && state && v < TT_MAX(state->variants.count, 1u) && !tt_failed(rotator); v++) {
            const tt_vkCreateGraphicsPipelines *fresh = tt_rewrite_decode(&rotator->stage, record);
            if (fresh)
                emit_variant(rotator, call, tt_mutable(&fresh->pCreateInfos[i]),
                             name_variant(rotator, call->device, key, state, v));
        }
    }
    return TT_REPLACE;
}

#ifdef VK_EXT_shader_object
static void emit_shader_variants(tt_rotator *rotator, VkDevice device, const VkShaderCreateInfoEXT *original,
                                 uint64_t key, tt_shader_state *state)
{
    for (size_t v = 0; v < state->variants.count; v++) {
        VkShaderCreateInfoEXT info = *original;
        tt_made_variant made = name_variant(rotator, device, key, state, v);
        if (made.variant && info.codeType != VK_SHADER_CODE_TYPE_SPIRV_EXT)
            tt_refuse(rotator, "a shader object that was made from a binary; use --strategy compose");
        tt_spirv code = made.variant ? patched(rotator, (tt_spirv){info.pCode, info.codeSize / 4}, info.stage,
                                               info.pName ? info.pName : "", made.variant)
                                     : (tt_spirv){0};
        if (code.count) {
            info.pCode = code.words;
            info.codeSize = code.count * 4;
        }
        /* Linked shaders would have to be bound together, which their variants are not. */
        info.flags &= ~(VkShaderCreateFlagsEXT)VK_SHADER_CREATE_LINK_STAGE_BIT_EXT;
        TT_EMIT(rotator, vkCreateShadersEXT, device, 1, &info, NULL, TT_MADE(VkShaderEXT, made.id), VK_SUCCESS);
    }
}

/* The program's own binds stay, so each shader keeps its upright form under its own id. */
tt_verdict tt_rewrite_shader_objects(tt_rotator *rotator, tt_vkCreateShadersEXT *call)
{
    for (uint32_t i = 0; i < call->createInfoCount; i++) {
        const VkShaderCreateInfoEXT *info = &call->pCreateInfos[i];
        uint64_t key = TT_KEY(VkShaderEXT, call->pShaders[i]);
        tt_shader_state *state = (tt_id)key ? tt_shader_state_for(rotator, key) : NULL;
        if (state && !rotator->report) {
            emit_shader_variants(rotator, call->device, info, key, state);
        } else if (state && !state->variants.count) {
            state->needs_size = tt_spirv_reads_frag_coord((tt_spirv){info->pCode, info->codeSize / 4});
            TT_ADD(rotator->stage.error, &state->variants, (tt_made_variant){0, (tt_id)key});
        }
    }
    return TT_REPLACE;
}
#endif
