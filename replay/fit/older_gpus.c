#include "replay/fit/plain_forms.h"
#include "replay/fit/support.h"

/* Far above a program's ids, and apart from those that other stages add. */
#define FIRST_ADDED_ID 0xD8000000u

#define SHORT_BODY 1024u /* in bytes; it is read sooner than a filter is made */

static bool has_stand_in(void *fitter, tt_command_id command)
{
    return ((const tt_down_fitter *)fitter)->stand_ins[command] != NULL;
}

static tt_verdict fit_body(tt_down_fitter *fitter, const tt_ttRecordCommands *call)
{
    tt_call_filter filter = {0};
    if (call->bodySize > SHORT_BODY)
        tt_make_filter(&filter, has_stand_in, fitter);
    tt_start_edit(&fitter->edit, call);
    fitter->has_null_indices = false;
    TT_FOR_EACH_CALL_OF (&filter, record, call->pBody, call->bodySize, fitter->stage.error) {
        tt_call_stand_in *stand_in = fitter->stand_ins[record.command];
        void *arguments = stand_in ? tt_rewrite_decode(&fitter->stage, &record) : NULL;
        if (!arguments)
            continue;
        fitter->stage.command = record.command;
        if (stand_in(fitter, record.command, arguments))
            tt_replace_call_by(&fitter->edit, &record, &fitter->body);
    }
    return tt_finish_edit(&fitter->edit, &fitter->stage);
}

static tt_verdict fit_creation(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    const tt_vkCreateGraphicsPipelines *pipelines = arguments;
    fitter->changed = false;
    for (uint32_t i = 0; command == TT_vkCreateGraphicsPipelines && i < pipelines->createInfoCount; i++)
        tt_drop_missing_states(fitter, tt_mutable(&pipelines->pCreateInfos[i]));
#ifdef VK_EXT_shader_object
    if (command == TT_vkCreateShadersEXT)
        tt_keep_all_states(fitter);
#endif
    tt_use_plain_structs(fitter, command, arguments);
    if (!fitter->changed)
        return TT_KEEP;
    tt_encode(&fitter->stage.out, command, arguments);
    tt_end_plain_structs(fitter);
    return TT_REPLACE;
}

static bool matters(const tt_down_fitter *fitter, tt_command_id command)
{
    if (!fitter->gpu_differs || command == TT_ttDescribeGpu)
        return command == TT_ttDescribeGpu;
    return (command == TT_ttRecordCommands && fitter->reads_bodies) || command == TT_vkCreateDevice ||
           command == TT_vkDestroyImage ||
           (tt_command_is(command, TT_COMMAND_CREATES) && tt_command_is(command, TT_COMMAND_ON_DEVICE) &&
            command != TT_vkAllocateDescriptorSets && command != TT_vkCreateShaderModule);
}

static void describe_gpu(tt_down_fitter *fitter, const VkPhysicalDeviceProperties *recorded)
{
    bool differed = fitter->gpu_differs;
    fitter->gpu_differs |= !tt_is_same_gpu(fitter->gpu, recorded);
    fitter->minor_version = TT_MAX(fitter->minor_version, VK_API_VERSION_MINOR(recorded->apiVersion));
    if (fitter->gpu_differs && !differed)
        tt_choose_missing_states(fitter);
}

static void add_device(tt_down_fitter *fitter, tt_vkCreateDevice *call)
{
    tt_choose_plain_forms(fitter, call);
    for (tt_command_id command = 0; command < TT_COMMAND_COUNT; command++)
        fitter->reads_bodies |= fitter->stand_ins[command] && tt_device_had(call->pCreateInfo, fitter->minor_version,
                                                                            tt_commands[command].arguments.origin);
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    tt_down_fitter *fitter = (tt_down_fitter *)stage;
    tt_command_id command = record->command;
    void *arguments = matters(fitter, command) && !tt_record_failed(record) ? tt_rewrite_decode(stage, record) : NULL;
    if (!arguments)
        return TT_KEEP;
    if (command == TT_ttDescribeGpu)
        describe_gpu(fitter, ((tt_ttDescribeGpu *)arguments)->pProperties);
    else if (command == TT_vkCreateDevice)
        add_device(fitter, arguments);
    else
        return command == TT_ttRecordCommands ? fit_body(fitter, arguments) : fit_creation(fitter, command, arguments);
    return TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    tt_down_fitter *fitter = (tt_down_fitter *)stage;
    tt_buffer_free(&fitter->body.out);
    tt_buffer_free(&fitter->edit.out.out);
    tt_map_free(&fitter->layer_counts, NULL);
    tt_added_free(&fitter->modules);
    *fitter = (tt_down_fitter){fitter->stage, fitter->gpu, fitter->notes, .modules = {.next_id = FIRST_ADDED_ID}};
}

tt_source *tt_fit_down(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error)
{
    tt_down_fitter *fitter =
        tt_rewrite_new(sizeof *fitter, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (!fitter)
        return NULL;
    fitter->gpu = gpu;
    fitter->notes = notes;
    forget(&fitter->stage);
    return &fitter->stage.source;
}
