/* Makes a call on the driver, and tracks the objects that it creates or destroys. */
#include "replay/compile_queue.h"

/* These may be VK_NULL_HANDLE on success: after VK_PIPELINE_COMPILE_REQUIRED, or for an incompatible shader binary. */
static bool may_be_null(tt_handle_type type)
{
#ifdef VK_EXT_shader_object
    if (type == TT_VkShaderEXT)
        return true;
#endif
    return type == TT_VkPipeline;
}

static bool add_created_objects(const tt_step *step, const tt_member *made, const char *ids, const char *handles,
                                size_t count)
{
    for (size_t i = 0; i < count; i++) {
        tt_id id = (tt_id)tt_load(ids + i * made->size, made->size);
        if (!id && !may_be_null(made->type))
            return tt_fail(step->replayer->error, TT_BAD_FILE, "a %s is made with no id",
                           tt_handle_types[made->type].name);
        if (!tt_add_object(step->replayer, step->device, made->type, id, tt_load(handles + i * made->size, made->size)))
            return false;
        if (!id)
            tt_destroy_object(step->replayer, step->device, tt_object_key(made->type, 0));
    }
    return true;
}

/* Descriptor sets and command buffers are checked by their handlers. */
static bool may_destroy(const tt_step *step, const void *ids)
{
    uint64_t key = tt_subject_of(step->command)->pointer ? 0 : tt_subject_key(step->command, ids, 0);
    if (key >> 32 == TT_VkImage && (tt_id)key && !tt_map_get(&step->replayer->state, key))
        return tt_fail(step->replayer->error, TT_BAD_FILE, "VkImage %u belongs to a swapchain", (tt_id)key);
    return !(tt_id)key || tt_check_owner(step, key);
}

static bool destroy(const tt_step *step, PFN_vkVoidFunction function, void *live)
{
    const void *ids = tt_ids(step);
    if (!ids || !may_destroy(step, ids))
        return false;
    if (tt_subject_of(step->command)->pointer ||
        !tt_destroy_after_compiles(step->replayer, step->device, tt_subject_key(step->command, ids, 0)))
        tt_invoke(step->command, function, live);
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        tt_forget_object(step->replayer, step->device, key);
    return tt_check_result(step->replayer, tt_result_of(step->command, live));
}

bool tt_make_call(const tt_step *step, void *live)
{
    tt_replayer *replayer = step->replayer;
    PFN_vkVoidFunction function = step->device->functions.of[step->command];
    if (!live)
        return false;
    if (!function)
        return tt_fail(replayer->error, TT_UNSUPPORTED, "%s lacks this command", replayer->gpu->properties->deviceName);
    if (tt_command_is(step->command, TT_COMMAND_DESTROYS))
        return destroy(step, function, live);
    const tt_member *made = tt_command_is(step->command, TT_COMMAND_CREATES) ? tt_subject_of(step->command) : NULL;
    size_t count = 0;
    const char *handles = made ? tt_elements(made, live, &count) : NULL;
    const char *ids = count ? tt_arena_copy(&replayer->live.arena, handles, count * made->size) : NULL;
    if (!tt_require_memory(replayer->error, ids || !count))
        return false;
    tt_invoke(step->command, function, live);
    return tt_check_result(replayer, tt_result_of(step->command, live)) &&
           add_created_objects(step, made, ids, handles, count);
}

void *tt_create_with_state(const tt_step *step, void *live, size_t size, tt_release_state *release)
{
    /* The call overwrites the id with the handle. */
    uint64_t key = live ? tt_subject_key(step->command, live, 0) : 0;
    return tt_make_call(step, live) ? tt_new_state(step, key, size, release) : NULL;
}
