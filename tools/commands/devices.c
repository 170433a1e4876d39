#include "replay/quirks.h"
#include "tools/capture/targets.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/lab/inquiry.h"
#include "tools/os/output.h"
#include "tools/session/session.h"

/* The timestampValidBits of the first graphics queue family. */
static uint32_t timestamp_bits(const tt_gpu *gpu)
{
    for (uint32_t i = 0; i < gpu->family_count; i++)
        if (gpu->families[i].queueFlags & VK_QUEUE_GRAPHICS_BIT)
            return gpu->families[i].timestampValidBits;
    return 0;
}

static json_t *device_json(const tt_gpu *gpu, uint32_t index)
{
    const tt_capabilities *capabilities = &gpu->capabilities;
    tt_turning_capabilities turning = tt_turning_capabilities_of(gpu);
    json_t *device = json_pack("{sI sb}", "index", (json_int_t)index, "default", index == tt_best_gpu(gpu->instance)),
           *extensions = json_array(), *formats = json_array(), *families = json_array();
    for (uint32_t i = 0; i < capabilities->extensionCount; i++)
        json_array_append_new(extensions, tt_json_text(capabilities->ppExtensions[i]));
    for (uint32_t i = 0; i < capabilities->formatCount; i++)
        json_array_append_new(formats,
                              tt_struct_to_json(&tt_structs[TT_TtFormatSupport], &capabilities->pFormats[i], 0));
    for (uint32_t i = 0; i < gpu->family_count; i++)
        json_array_append_new(families,
                              tt_struct_to_json(&tt_structs[TT_VkQueueFamilyProperties], &gpu->families[i], 0));
    json_object_set_new(device, "timestamp_bits", json_integer(timestamp_bits(gpu)));
    json_object_update_new(device, tt_gpu_json(&gpu->reported, tt_gpu_driver(gpu)));
    json_object_set_new(device, "usable_api_version",
                        json_sprintf("1.%u", VK_API_VERSION_MINOR(gpu->properties->apiVersion)));
    VkPhysicalDeviceProperties2 properties = *capabilities->pProperties;
    properties.properties.apiVersion = gpu->reported.apiVersion;
    tt_json_add(device, "{ss ss? sb so so so so so}", "strategy",
                tt_strategy_names[turning.render_pass_transform ? TT_STRATEGY_NATIVE : TT_STRATEGY_SHADER],
                "copy_offset",
                !turning.rotated_copies        ? NULL
                : turning.copy_offset_is_texel ? "texel"
                                               : "corner",
                "old_qcom_stypes", tt_gpu_swaps_qcom_stypes(gpu), "extensions", extensions, "features",
                tt_struct_to_json(&tt_structs[TT_VkPhysicalDeviceFeatures2], capabilities->pFeatures, 0), "properties",
                tt_struct_to_json(&tt_structs[TT_VkPhysicalDeviceProperties2], &properties, 0), "queue_families",
                families, "formats", formats);
    return device;
}

static void print_device(FILE *out, const json_t *device)
{
    const char *offset = tt_json_text_at(device, "copy_offset"), *target = tt_json_text_at(device, "target");
    tt_path line = tt_format_path(
        "%s%s%.0f: %s; Vulkan %s; %s %s; turns by %s%s%s", target, *target ? ", GPU " : "",
        tt_json_number_at(device, "index"), tt_json_text_at(device, "name"), tt_json_text_at(device, "api_version"),
        tt_json_text_at(device, "driver"),
        tt_json_text_at(device, *tt_json_text_at(device, "driver_info") ? "driver_info" : "driver_version"),
        tt_json_text_at(device, "strategy"), *offset ? ", with rotated copies about a " : "", offset);
    fprintf(out, "%s\n", tt_make_printable(line.text));
}

typedef struct {
    const char *json, *targets;
} outputs;

/* It takes `devices` over. */
static void give_devices(const outputs *paths, json_t *devices, tt_error *error)
{
    TT_FOR_EACH_JSON (device, devices)
        print_device(tt_text_stream(paths->json), device);
    tt_encoder targets = {0};
    if (!error->status &&
        tt_give_json(tt_json_add(tt_json_result("devices"), "{sO}", "devices", devices), paths->json, error) &&
        paths->targets && tt_encode_targets(&targets, devices, paths->targets, error) &&
        tt_encode_reader(&targets, error))
        tt_write_file(paths->targets, targets.out.data, targets.out.size, error);
    tt_buffer_free(&targets.out);
    json_decref(devices);
}

static int list_devices(void *context, tt_watch *watch, tt_error *error)
{
    const outputs *paths = context;
    tt_instance instance;
    json_t *devices = json_array();
    watch->where.in_driver = true;
    for (uint32_t i = 0, count = tt_instance_open(&instance, &(tt_instance_options){0}, error) ? instance.gpu_count : 0;
         i < count && !error->status; i++) {
        tt_gpu gpu;
        if (tt_gpu_open(&gpu, &instance, i, error))
            json_array_append_new(devices, device_json(&gpu, i));
        tt_gpu_close(&gpu);
    }
    tt_instance_close(&instance);
    watch->where.in_driver = false;
    give_devices(paths, devices, error);
    return TT_OK;
}

static void list_remote_devices(tt_lab *lab, const tt_strings *names, const outputs *paths, tt_error *error)
{
    json_t *devices = json_array();
    tt_ask_gpus_of_all(lab, names, TT_ALL_GPUS, devices, error);
    give_devices(paths, devices, error);
}

int tt_devices_main(char **arguments, tt_error *error)
{
    outputs paths = {0};
    tt_strings names = {0};
    tt_lab lab = {0};
    const tt_option options[] = {
        {"--device", "D", "Ask this device instead; may be repeated. It is " TT_DEVICE_HELP, .values = &names},
        {"--json", "FILE", "Write all that they can do, for `capture --for`; - is standard output",
         .value = &paths.json},
        {"--targets", "FILE", "Write the same for the layer's TURNTABLE_TARGETS, to record without `capture`",
         .value = &paths.targets},
        TT_LAB_OPTIONS(&lab),
        {0},
    };
    const tt_usage usage = {.command = "devices",
                            .synopsis = "[OPTION...]",
                            .description =
                                "Lists the GPUs here or on other devices, and the strategy that each would turn by.",
                            .options = options};
    int status = TT_OK;
    bool parsed = tt_parse_options(&usage, arguments, error);
    if (parsed && names.count)
        list_remote_devices(&lab, &names, &paths, error);
    else if (parsed)
        status = tt_supervise(list_devices, &paths, TT_DEFAULT_TIMEOUT, error);
    tt_free_options(&usage);
    return status;
}
