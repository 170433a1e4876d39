#include <inttypes.h>

#include "rotate/transform.h"
#include "tools/cli/frame_choice.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/output.h"
#include "tools/session/summary.h"

#define MOST_PRINTED_SWAPCHAINS 8

static const char *name_of(VkSurfaceTransformFlagBitsKHR transform)
{
    return tt_transform_name(tt_transform_from_vulkan(transform));
}

static json_t *devices_json(const tt_summary *summary)
{
    json_t *devices = json_array();
    for (size_t i = 0; i < TT_MIN(summary->gpus.count, summary->devices.count); i++) {
        const tt_ttDescribeGpu *gpu = summary->gpus.items[i];
        json_t *device = tt_gpu_json(gpu->pProperties, gpu->pDriver);
        json_object_set_new(device, "description", tt_struct_to_json(&tt_commands[TT_ttDescribeGpu].arguments, gpu, 0));
        json_object_set_new(device, "created_with",
                            tt_struct_to_json(&tt_structs[TT_VkDeviceCreateInfo], summary->devices.items[i], 0));
        json_array_append_new(devices, device);
    }
    return devices;
}

static json_t *summary_json(const tt_summary *summary)
{
    const tt_trace *trace = &summary->trace;
    const tt_ttDescribeProgram *program = summary->program ? summary->program : &(tt_ttDescribeProgram){0};
    const VkApplicationInfo *application = summary->application ? summary->application : &(VkApplicationInfo){0};
    json_t *result = tt_json_result("info"), *swapchains = json_array();
    TT_FOR_EACH (each, &summary->swapchains)
        tt_json_add(swapchains, "{sI sI ss ss ss}", "width", (json_int_t)each->info->imageExtent.width, "height",
                    (json_int_t)each->info->imageExtent.height, "format",
                    tt_enum_name(TT_VkFormat, (int32_t)each->info->imageFormat), "pre_transform",
                    name_of(each->info->preTransform), "surface_transform", name_of(each->surface_transform));
    json_object_update_new(result, tt_trace_json(trace));
    tt_json_add(result, "{sI sI sI sb so so so so so so so so}", "format_version", (json_int_t)trace->version, "bytes",
                (json_int_t)trace->file.size, "calls", (json_int_t)(trace->totals.calls & INT64_MAX), "presents",
                trace->totals.presents != 0, "program", tt_json_text(program->pName), "architecture",
                tt_json_text(program->pArchitecture), "recorder", tt_json_text(program->pRecorderVersion),
                "application", tt_json_text(application->pApplicationName), "engine",
                tt_json_text(application->pEngineName), "swapchains", swapchains, "warnings",
                tt_json_notes(&summary->warnings), "devices", devices_json(summary));
    json_object_set_new(result, "tracking", tt_tracking_json(summary));
    tt_json_add(result, "{so so}", "recorded_s", tt_recorded_json(summary, tt_trace_frames(trace)), "marks",
                tt_marks_json(summary));
    return result;
}

static void print_row(const char *label, tt_path text)
{
    printf("%-11s %s\n", label, tt_make_printable(text.text));
}

static tt_time_text time_of(const tt_summary *summary, uint32_t frame)
{
    return tt_format_time(tt_recorded_seconds(&summary->times, frame), 2);
}

static void print_summary(const tt_summary *summary)
{
    const tt_trace *trace = &summary->trace;
    print_row("File",
              tt_format_path("%s, %s, format %u, hash %016" PRIx64, trace->file.path,
                             tt_format_size(trace->file.size).text, trace->version, trace->totals.content_hash));
    print_row("Frames", tt_format_path("%u%s%s", tt_trace_frames(trace),
                                       trace->totals.presents ? "" : " (submits: the program never presents)",
                                       trace->whole ? "" : ", then cut off"));
    if (summary->times.ticks.count)
        print_row("Length", tt_format_path("%s", time_of(summary, (uint32_t)summary->times.ticks.count).text));
    TT_FOR_EACH (mark, &summary->times.marks)
        print_row(tt_format_path("Mark %u", mark->number).text,
                  tt_format_path("at %s, frame %u", time_of(summary, mark->frame).text, mark->frame));
    print_row("Calls", tt_format_path("%" PRIu64, trace->totals.calls));
    if (summary->program)
        print_row("Program", tt_format_path("%s on %s, recorded by Turntable %s", summary->program->pName,
                                            summary->program->pArchitecture, summary->program->pRecorderVersion));
    if (summary->application && summary->application->pEngineName)
        print_row("Engine", tt_format_path("%s", summary->application->pEngineName));
    if (summary->tracking)
        print_row("Mappings", tt_describe_tracking(summary));
    TT_FOR_EACH (gpu, &summary->gpus)
        print_row("Device",
                  tt_format_path("%s, Vulkan 1.%u%s%s", (*gpu)->pProperties->deviceName,
                                 VK_API_VERSION_MINOR((*gpu)->pProperties->apiVersion), (*gpu)->pDriver ? ", " : "",
                                 (*gpu)->pDriver ? (*gpu)->pDriver->driverInfo : ""));
    TT_FOR_EACH (device, &summary->devices)
        for (uint32_t i = 0; i < (*device)->enabledExtensionCount; i++)
            print_row(i ? "" : "Extensions", tt_format_path("%s", (*device)->ppEnabledExtensionNames[i]));
    for (size_t i = 0; i < TT_MIN(summary->swapchains.count, MOST_PRINTED_SWAPCHAINS); i++) {
        const tt_swapchain_summary *each = &summary->swapchains.items[i];
        print_row("Swapchain", tt_format_path("%ux%u %s, preTransform %s on a surface at %s",
                                              each->info->imageExtent.width, each->info->imageExtent.height,
                                              tt_enum_name(TT_VkFormat, (int32_t)each->info->imageFormat),
                                              name_of(each->info->preTransform), name_of(each->surface_transform)));
    }
    if (summary->swapchains.count > MOST_PRINTED_SWAPCHAINS)
        print_row("", tt_format_path("and %zu more", summary->swapchains.count - MOST_PRINTED_SWAPCHAINS));
    TT_FOR_EACH (warning, &summary->warnings)
        print_row("Warning", tt_format_path("%s", *warning));
}

int tt_info_main(char **arguments, tt_error *error)
{
    const char *json = NULL;
    const tt_option options[] = {
        {"--json", "FILE", "Write all of it for scripts; - is standard output", .value = &json}, {0}};
    const tt_usage usage = {.command = "info",
                            .synopsis = "FILE [OPTION...]",
                            .description = "Sums a trace up from its index, at once. `verify` reads all of it.",
                            .options = options,
                            .operands = {1, 1}};
    tt_summary summary = {0};
    if (tt_parse_options(&usage, arguments, error) && tt_summary_open(&summary, arguments[0], error)) {
        json_t *result = json ? summary_json(&summary) : NULL;
        if (tt_give_json(result, json, error) && tt_text_stream(json) == stdout)
            print_summary(&summary);
    }
    tt_summary_close(&summary);
    return TT_OK;
}
