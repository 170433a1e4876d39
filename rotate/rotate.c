/* The stage itself: which record goes to which part of the rewrite. */
#include <stdlib.h>

#include "format/model/extensions.h"
#include "rotate/variants.h"

static tt_verdict rewrite_device(tt_rotator *rotator, tt_vkCreateDevice *call)
{
    VkDeviceCreateInfo *info = tt_mutable(call->pCreateInfo);
    tt_arena *arena = &rotator->stage.decoder.arena;
    bool passes = rotator->variants.uses_native_passes, copies = rotator->variants.uses_native_copies;
    tt_require_memory(rotator->stage.error,
                      tt_set_extension(info, VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME, passes, arena) &&
                          tt_set_extension(info, VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME, copies, arena) &&
                          (!copies || tt_set_extension(info, VK_KHR_COPY_COMMANDS_2_EXTENSION_NAME, true, arena)));
    if (copies)
        TT_EMIT(rotator, ttDescribeCopies, rotator->options.device.copy_offset_is_texel);
    return tt_replace(&rotator->stage, call);
}

static tt_verdict rewrite_surface(tt_rotator *rotator, const tt_ttDescribeSurface *call)
{
    if (!rotator->options.has_transform)
        return TT_KEEP;
    TT_EMIT(rotator, ttDescribeSurface, call->surface, tt_transform_to_vulkan(rotator->options.transform));
    return TT_REPLACE;
}

static tt_verdict rewrite_updates(tt_rotator *rotator, const tt_vkUpdateDescriptorSets *call)
{
    if (!tt_redirect_inputs(rotator, call->descriptorWriteCount, call->pDescriptorWrites))
        return TT_KEEP;
    return tt_replace(&rotator->stage, call);
}

static tt_verdict rewrite_destruction(tt_rotator *rotator, tt_command_id command, void *arguments)
{
    tt_verdict verdict = TT_KEEP;
    if (command == TT_vkFreeCommandBuffers)
        tt_free_clones(rotator, arguments);
    TT_FOR_EACH_SUBJECT (key, command, arguments) {
        /* A framebuffer of turned images is never made as the program made it. */
        if (tt_added_find(&rotator->added, TT_PURPOSE(VkFramebuffer, "left out", key)))
            verdict = TT_REPLACE;
        /* The program cannot know that the passes which compose its last frames are still running. */
        if (tt_plan_of(&rotator->plan, key)->policy == TT_COMPOSED)
            TT_EMIT(rotator, vkDeviceWaitIdle, ((const tt_vkDestroySwapchainKHR *)arguments)->device, VK_SUCCESS);
        tt_added_end(&rotator->added, &rotator->stage, key);
        if (command == TT_vkDestroyShaderModule)
            free(tt_pointer(tt_map_remove(&rotator->modules, key)));
        if (command == TT_vkFreeCommandBuffers)
            tt_forget_recording(tt_pointer(tt_map_remove(&rotator->recordings, key)));
    }
    return verdict;
}

static tt_verdict dispatch(tt_rotator *rotator, const tt_record *record)
{
#define CASE(name, action) \
    case TT_##name: { \
        void *call = tt_rewrite_decode(&rotator->stage, record); \
        return call ? (action) : TT_REPLACE; \
    }
    switch (record->command) {
        CASE(ttRecordCommands, tt_rewrite_recording(rotator, call))
        CASE(ttDescribeSurface, rewrite_surface(rotator, call))
        CASE(ttDescribeCopies, TT_REPLACE)
        CASE(vkCreateDevice, rewrite_device(rotator, call))
        CASE(vkCreateSwapchainKHR, tt_rewrite_swapchain(rotator, call))
        CASE(vkGetSwapchainImagesKHR, tt_compose_images(rotator, call))
        CASE(vkQueuePresentKHR, tt_compose_present(rotator, call))
        CASE(vkCreateImage, tt_rewrite_image(rotator, call))
        CASE(vkCreateImageView, tt_rewrite_view(rotator, call))
        CASE(vkUpdateDescriptorSets, rewrite_updates(rotator, call))
        CASE(vkCreateRenderPass, tt_rewrite_render_pass(rotator, call))
        CASE(vkCreateRenderPass2, tt_rewrite_render_pass(rotator, call))
        CASE(vkCreateFramebuffer, tt_rewrite_framebuffer(rotator, call))
        CASE(vkCreateShaderModule, tt_keep_module(rotator, call))
        CASE(vkCreateGraphicsPipelines, tt_rewrite_pipelines(rotator, record, call))
#ifdef VK_EXT_shader_object
        CASE(vkCreateShadersEXT, tt_rewrite_shader_objects(rotator, call))
#endif
    default:
        return TT_KEEP;
    }
#undef CASE
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    tt_rotator *rotator = (tt_rotator *)stage;
    rotator->objects.error = stage->error;
    rotator->body_decisions.count = 0;
    if (tt_record_failed(record) || !tt_track_record(&rotator->objects, &stage->decoder, record))
        return TT_KEEP;
    bool counts = rotator->report && tt_command_is(record->command, TT_COMMAND_SUBMITS);
    if (!counts && !tt_command_is(record->command, TT_COMMAND_DESTROYS))
        return dispatch(rotator, record);
    void *arguments = tt_rewrite_decode(stage, record);
    if (arguments && counts)
        tt_count_submitted(rotator, record->command, arguments);
    return arguments && !counts ? rewrite_destruction(rotator, record->command, arguments) : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    tt_rotator *rotator = (tt_rotator *)stage;
    tt_objects_free(&rotator->objects);
    tt_added_free(&rotator->added);
    tt_memo_free(&rotator->turned_bodies);
    tt_map_free(&rotator->modules, free);
    tt_map_free(&rotator->recordings, tt_forget_recording);
    tt_map_free(&rotator->composition_passes, NULL);
    tt_map_free(&rotator->decision_indices, NULL);
    rotator->added.next_id = rotator->plan.highest_id + 1;
    rotator->secondary_count = 0;
}

static void release(tt_rewrite *stage)
{
    tt_rotator *rotator = (tt_rotator *)stage;
    tt_variant_plan *variants = &rotator->variants;
    tt_plan_free(&rotator->plan);
    free(rotator->body_decisions.items);
    free(variants->pass_turns.items);
    tt_map_free(&variants->pass_turn_indices, NULL);
    tt_map_free(&variants->shaders, tt_free_shader_state);
    tt_map_free(&variants->patched_modules, NULL);
    free(variants->variant_sets.items);
    tt_map_free(&variants->variant_set_indices, NULL);
    free(variants->secondary_sets.items);
}

/* The whole abridged copy if there is one, and else the trace itself. */
static tt_source *open_for_planning(const tt_rotator *rotator, const tt_abridged *copy, tt_error *error)
{
    return copy && !copy->is_dropped ? tt_source_over(copy->calls.out.data, copy->calls.out.size, error)
                                     : rotator->stage.inner;
}

static bool make_plan(tt_rotator *rotator, tt_error *error)
{
    const tt_rotate_options *options = &rotator->options;
    if (options->strategy == TT_STRATEGY_NATIVE && !options->device.render_pass_transform)
        return tt_fail(error, TT_UNSUPPORTED,
                       "--strategy native needs " VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME
                       ", which this device lacks: use auto or shader");
    if (!options->abridged)
        rotator->stage.inner = tt_abridge(rotator->stage.inner, &rotator->abridged, error);
    tt_source *calls = open_for_planning(rotator, options->abridged, error);
    bool is_made = calls && tt_make_plan(&rotator->plan, calls, options, error);
    if (calls != rotator->stage.inner)
        tt_source_close(calls);
    return is_made;
}

static bool do_dry_run(tt_rotator *rotator, tt_rotation_report *report, tt_error *error)
{
    tt_source *trace = rotator->stage.inner;
    const tt_abridged *copy = rotator->options.abridged ? rotator->options.abridged : &rotator->abridged;
    rotator->stage.inner = open_for_planning(rotator, copy, error);
    forget(&rotator->stage);
    rotator->stage.error = error;
    rotator->report = report;
    tt_pass_turn upright;
    memset(&upright, 0, sizeof upright);
    tt_intern_pass_turn(rotator, &upright);
    bool possible = !error->status && tt_drain(&rotator->stage.source, error);
    rotator->report = NULL;
    if (rotator->stage.inner != trace)
        tt_source_close(rotator->stage.inner);
    rotator->stage.inner = trace;
    return possible;
}

tt_source *tt_rotate(tt_source *source, const tt_rotate_options *options, tt_rotation_report *report, tt_error *error)
{
    const tt_rewrite kind = {
        .rewrite = rewrite, .forget = forget, .release = release, .last_frame = options->last_frame};
    tt_rotator *rotator = tt_rewrite_new(sizeof *rotator, &kind, source, error);
    if (!rotator)
        return NULL;
    rotator->rewrite_body = tt_rewrite_body;
    rotator->options = *options;
    tt_make_body_filters(rotator);
    rotator->objects.tracking = TT_TRACK_IMAGES;
    bool is_possible = make_plan(rotator, error) && do_dry_run(rotator, report, error);
    tt_drop_abridged(&rotator->abridged);
    if (is_possible)
        return &rotator->stage.source;
    tt_source_close(&rotator->stage.source);
    return NULL;
}
