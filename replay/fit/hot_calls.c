/* Which of the frequent calls in a command buffer can need fitting on one device. A valid call holds only what its
 * device had when it was recorded, so most of them need no look at all. */
#include "replay/fit/fitter.h"
#include "replay/fit/support.h"

typedef struct {
    tt_fitter *fitter;
    const VkDeviceCreateInfo *info;
} recorded_device;

/* Whether the recorded device had it, and this GPU has not. */
static bool is_lost(recorded_device *device, const tt_origin *origin)
{
    return !tt_gpu_has(device->fitter, origin) &&
           tt_device_had(device->info, device->fitter->device->recorded.minor_version, origin);
}

static bool may_need_fitting(recorded_device *device, const tt_struct *layout)
{
    bool may = layout->stype != TT_NO_STYPE || tt_has_feature_rule(device->fitter, layout);
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->kind == TT_KIND_STRUCT)
            may = may || may_need_fitting(device, &tt_structs[member->type]);
        /* No stage of VkShaderStageFlags is ever dropped. */
        if ((member->kind != TT_KIND_ENUM && member->kind != TT_KIND_FLAGS) || member->type == TT_VkShaderStageFlags)
            continue;
        for (size_t i = 0; !may && i < tt_enums[member->type].count; i++)
            may = is_lost(device, tt_enums[member->type].values[i].origin);
    }
    return may;
}

static bool concerns_fitting(void *context, tt_command_id command)
{
    recorded_device *device = context;
    const tt_struct *layout = &tt_commands[command].arguments;
    tt_command_class class = tt_class_of(command);
    bool is_hot = class == TT_CLASS_DRAW || class == TT_CLASS_STATE || class == TT_CLASS_ORIENTED_STATE ||
                  class == TT_CLASS_BIND_SETS || class == TT_CLASS_BIND_SHADERS;
    return !is_hot || !tt_gpu_has(device->fitter, layout->origin) || may_need_fitting(device, layout);
}

void tt_find_hot_calls(tt_fitter *fitter, const VkDeviceCreateInfo *recorded_info)
{
    tt_fitted_device *device = fitter->device;
    recorded_device recorded = {fitter, recorded_info};
    tt_make_filter(&device->filter, concerns_fitting, &recorded);
    bool *skips_binds = &device->filter.skips[tt_commands[TT_vkCmdBindDescriptorSets].number];
    device->checks_only_offsets = *skips_binds;
    /* An offset that is not aligned gets a note, and is never refused. */
    *skips_binds &= fitter->only_checks ||
                    tt_offset_alignment(&fitter->gpu->properties->limits) <= device->recorded.offset_alignment;
}
