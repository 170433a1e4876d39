#include "tools/capture/targets.h"

#include <stdlib.h>

#include "format/codec/decode.h"
#include "replay/replay.h"

static bool encode_target(tt_encoder *targets, const json_t *device, tt_arena *arena)
{
    const json_t *extensions = json_object_get(device, "extensions"), *formats = json_object_get(device, "formats");
    const char **names = tt_arena_zeroed(arena, json_array_size(extensions), sizeof *names);
    TtFormatSupport *supports = tt_arena_zeroed(arena, json_array_size(formats), sizeof *supports);
    tt_capabilities capabilities = {
        tt_struct_from_json(&tt_structs[TT_VkPhysicalDeviceProperties2], json_object_get(device, "properties"), arena),
        tt_struct_from_json(&tt_structs[TT_VkPhysicalDeviceFeatures2], json_object_get(device, "features"), arena),
        (uint32_t)json_array_size(extensions),
        names,
        (uint32_t)json_array_size(formats),
        supports};
    if (!capabilities.pProperties || !capabilities.pFeatures || !capabilities.pProperties->properties.apiVersion ||
        !names || !supports || !json_is_array(extensions) || !json_is_array(formats))
        return false;
    /* The game must stay within what the replayer on that device can use. Older files have only that version. */
    const char *usable = tt_json_text_at(device, "usable_api_version");
    uint32_t *version = tt_mutable(&capabilities.pProperties->properties.apiVersion);
    if (!strncmp(usable, "1.", 2))
        *version = tt_usable_version(*version, VK_MAKE_API_VERSION(0, 1, strtoul(usable + 2, NULL, 10) & 0x3FF, 0));
    for (uint32_t i = 0; i < capabilities.extensionCount; i++)
        if (!(names[i] = json_string_value(json_array_get(extensions, i))))
            return false;
    for (uint32_t i = 0; i < capabilities.formatCount; i++) {
        const TtFormatSupport *support =
            tt_struct_from_json(&tt_structs[TT_TtFormatSupport], json_array_get(formats, i), arena);
        if (!support)
            return false;
        supports[i] = *support;
    }
    tt_encode(targets, TT_ttDescribeTarget, &capabilities);
    return !targets->out.failed;
}

bool tt_encode_targets(tt_encoder *targets, const json_t *devices, const char *source, tt_error *error)
{
    tt_arena arena = {0};
    if (!json_array_size(devices))
        tt_fail(error, TT_BAD_FILE, "%s lists no devices", source);
    for (size_t i = 0; i < json_array_size(devices) && !error->status; i++)
        if (!encode_target(targets, json_array_get(devices, i), &arena))
            tt_fail(error, TT_BAD_FILE, "%s: device %zu lacks its properties, features, extensions or formats", source,
                    i);
    tt_arena_free(&arena);
    return !error->status;
}

bool tt_encode_reader(tt_encoder *targets, tt_error *error)
{
    VkExtensionProperties *extensions = tt_allocate(TT_EXTENSION_COUNT, sizeof *extensions, error);
    uint32_t *types = tt_allocate(tt_typed_struct_count, sizeof *types, error), extension_count = 0;
    if (extensions && types) {
        for (const tt_extension *each = tt_extensions; each < tt_extensions + TT_EXTENSION_COUNT; each++) {
            if (each->hidden_because)
                continue;
            extensions[extension_count].specVersion = each->spec_version;
            snprintf(extensions[extension_count++].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s", each->name);
        }
        for (size_t i = 0; i < tt_typed_struct_count; i++)
            types[i] = tt_structs[tt_typed_structs[i]].stype;
        TT_ENCODE(targets, ttDescribeReader, VK_HEADER_VERSION_COMPLETE, extension_count, extensions,
                  (uint32_t)tt_typed_struct_count, types);
    }
    free(extensions);
    free(types);
    return !error->status && (!targets->out.failed || tt_out_of_memory(error));
}
