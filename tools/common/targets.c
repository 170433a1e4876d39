#include "tools/common/targets.h"

#include "replay/replay.h"

static bool encode_target(tt_encoder *targets, const json_t *device, tt_arena *arena)
{
    const json_t *extensions = json_object_get(device, "extensions"), *formats = json_object_get(device, "formats");
    const char **names = tt_arena_zeroed(arena, json_array_size(extensions), sizeof *names);
    TtFormatSupport *supports = tt_arena_zeroed(arena, json_array_size(formats), sizeof *supports);
    tt_abilities abilities = {
        tt_struct_from_json(&tt_structs[TT_VkPhysicalDeviceProperties2], json_object_get(device, "properties"), arena),
        tt_struct_from_json(&tt_structs[TT_VkPhysicalDeviceFeatures2], json_object_get(device, "features"), arena),
        (uint32_t)json_array_size(extensions),
        names,
        (uint32_t)json_array_size(formats),
        supports};
    if (!abilities.pProperties || !abilities.pFeatures || !abilities.pProperties->properties.apiVersion || !names ||
        !supports || !json_is_array(extensions) || !json_is_array(formats))
        return false;
    for (uint32_t i = 0; i < abilities.extensionCount; i++)
        if (!(names[i] = json_string_value(json_array_get(extensions, i))))
            return false;
    for (uint32_t i = 0; i < abilities.formatCount; i++) {
        const TtFormatSupport *support =
            tt_struct_from_json(&tt_structs[TT_TtFormatSupport], json_array_get(formats, i), arena);
        if (!support)
            return false;
        supports[i] = *support;
    }
    tt_encode(targets, TT_ttDescribeTarget, &abilities);
    return !targets->out.failed;
}

bool tt_encode_targets(tt_encoder *targets, const json_t *result, const char *path, tt_error *error)
{
    const json_t *devices = json_object_get(result, "devices");
    tt_arena arena = {0};
    if (!json_array_size(devices))
        tt_fail(error, TT_BAD_FILE, "%s lists no devices", path);
    for (size_t i = 0; i < json_array_size(devices) && !error->status; i++)
        if (!encode_target(targets, json_array_get(devices, i), &arena))
            tt_fail(error, TT_BAD_FILE, "%s: device %zu lacks its properties, features, extensions or formats", path,
                    i);
    tt_arena_free(&arena);
    return !error->status;
}
