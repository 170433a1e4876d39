#include "tools/session/summary.h"

#include <inttypes.h>
#include <stdlib.h>

#include "format/model/extensions.h"
#include "format/util/clock.h"

static bool add_note(tt_summary *summary, tt_command_id command, const void *arguments,
                     VkSurfaceTransformFlagBitsKHR *surface_transform)
{
    switch (command) {
    case TT_ttDescribeProgram:
        summary->program = arguments;
        return true;
    case TT_ttDescribeTracking:
        summary->tracking = arguments;
        return true;
    case TT_vkCreateInstance:
        if (!summary->devices.count)
            summary->application = ((const tt_vkCreateInstance *)arguments)->pCreateInfo->pApplicationInfo;
        return true;
    case TT_ttDescribeGpu:
        return TT_APPEND(&summary->gpus, arguments);
    case TT_vkCreateDevice:
        return TT_APPEND(&summary->devices, ((const tt_vkCreateDevice *)arguments)->pCreateInfo);
    case TT_ttDescribeSurface:
        *surface_transform = ((const tt_ttDescribeSurface *)arguments)->currentTransform;
        return true;
    case TT_vkCreateSwapchainKHR:
        return TT_APPEND(
            &summary->swapchains,
            (tt_swapchain_summary){((const tt_vkCreateSwapchainKHR *)arguments)->pCreateInfo, *surface_transform});
    case TT_ttBeginPrologue:
        summary->is_trimmed = true;
        return true;
    case TT_ttWarn:
        tt_add_note(&summary->warnings, "%s", ((const tt_ttWarn *)arguments)->pMessage);
        return !summary->warnings.failed;
    default:
        return tt_follow_times(&summary->times, command, arguments);
    }
}

bool tt_summary_open(tt_summary *summary, const char *path, tt_error *error)
{
    *summary = (tt_summary){.decoder = {.skips_unknown_structs = true}};
    if (!tt_trace_open(&summary->trace, path, error))
        return false;
    summary->times.frame_count = tt_trace_frames(&summary->trace);
    summary->times.submits_are_frames = !summary->trace.totals.presents;
    VkSurfaceTransformFlagBitsKHR surface_transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    tt_cursor in = tt_cursor_over(summary->trace.notes.data, summary->trace.notes.size);
    for (tt_record record; !error->status && tt_take_record(&in, &record);) {
        const void *arguments = record.command == TT_UNKNOWN_COMMAND || tt_record_failed(&record)
                                    ? NULL
                                    : tt_decode(&summary->decoder, &record, error);
        if (arguments && !add_note(summary, record.command, arguments, &surface_transform))
            tt_out_of_memory(error);
    }
    return !error->status && (!in.failed || tt_fail(error, TT_BAD_FILE, "%s has a damaged index", path));
}

void tt_summary_close(tt_summary *summary)
{
    tt_trace_close(&summary->trace);
    tt_arena_free(&summary->decoder.arena);
    free(summary->gpus.items);
    free(summary->devices.items);
    free(summary->swapchains.items);
    tt_recorded_times_free(&summary->times);
    tt_notes_free(&summary->warnings);
}

bool tt_open_for_reading(tt_summary *summary, const char *path, tt_error *error)
{
    if (!tt_summary_open(summary, path, error))
        return false;
    if (summary->trace.whole)
        return true;
    if (!tt_trace_frames(&summary->trace))
        return tt_fail(error, TT_BAD_FILE, "%s was cut off before its first whole frame", path);
    tt_tell("%s was cut off; it is whole up to frame %u", path, tt_trace_frames(&summary->trace));
    return true;
}

bool tt_trace_enables(const tt_summary *summary, const char *extension)
{
    TT_FOR_EACH (device, &summary->devices)
        if (tt_enables_extension(*device, extension))
            return true;
    return false;
}

static json_t *trackers_json(const tt_ttDescribeTracking *tracking)
{
    json_t *names = json_array();
    tt_path list = tt_format_path("%s", tracking->pTrackers ? tracking->pTrackers : "");
    for (char *rest = list.text, *name; (name = strsep(&rest, ",")) && *name;)
        json_array_append_new(names, tt_json_text(name));
    return names;
}

tt_path tt_describe_tracking(const tt_summary *summary)
{
    const tt_ttDescribeTracking *tracking = summary->tracking;
    uint32_t frames = TT_MAX(tracking->frameCount, 1u), cached = tracking->cachedAllocationCount;
    tt_path list = tt_format_path("%.100s", tracking->pTrackers ? tracking->pTrackers : ""), names = {""};
    for (char *rest = list.text, *name; (name = strsep(&rest, ","));)
        names = tt_format_path("%s%s%s", names.text, name == list.text ? "" : rest ? ", " : " and ", name);
    return tt_format_path(
        "tracked by %s, which took %.2f ms and read %s a frame%s%s", names.text, tt_ms(tracking->nanoseconds) / frames,
        tt_format_size(tracking->bytesRead / frames).text,
        frames < tt_trace_frames(&summary->trace) ? tt_format_path(" up to frame %u", frames).text : "",
        cached ? tt_format_path("; %u allocation%s got a cached type", cached, cached == 1 ? "" : "s").text : "");
}

json_t *tt_tracking_json(const tt_summary *summary)
{
    const tt_ttDescribeTracking *tracking = summary->tracking;
    if (!tracking)
        return json_null();
    return json_pack("{so sI sf sI sI}", "trackers", trackers_json(tracking), "frames",
                     (json_int_t)tracking->frameCount, "total_ms", tt_ms(tracking->nanoseconds), "bytes_read",
                     (json_int_t)(tracking->bytesRead & INT64_MAX), "cached_allocations",
                     (json_int_t)tracking->cachedAllocationCount);
}

json_t *tt_recorded_json(const tt_summary *summary, uint32_t frame)
{
    return tt_json_ms(tt_recorded_seconds(&summary->times, frame));
}

json_t *tt_marks_json(const tt_summary *summary)
{
    json_t *marks = json_array();
    TT_FOR_EACH (mark, &summary->times.marks)
        tt_json_add(marks, "{sI sI so}", "number", (json_int_t)mark->number, "frame", (json_int_t)mark->frame,
                    "recorded_s", tt_recorded_json(summary, mark->frame));
    return marks;
}

json_t *tt_trace_json(const tt_trace *trace)
{
    return json_pack("{so so sI sb}", "path", tt_json_text(trace->file.path), "hash",
                     json_sprintf("%016" PRIx64, trace->totals.content_hash), "frames",
                     (json_int_t)tt_trace_frames(trace), "whole", trace->whole);
}

static json_t *version_json(uint32_t version)
{
    return json_sprintf("%u.%u.%u", version >> 22, VK_API_VERSION_MINOR(version), VK_API_VERSION_PATCH(version));
}

json_t *tt_gpu_json(const VkPhysicalDeviceProperties *properties, const VkPhysicalDeviceDriverProperties *driver)
{
    return json_pack("{so ss sI sI so so so so}", "name", tt_json_text(properties->deviceName), "type",
                     tt_enum_name(TT_VkPhysicalDeviceType, (int32_t)properties->deviceType), "vendor_id",
                     (json_int_t)properties->vendorID, "device_id", (json_int_t)properties->deviceID, "api_version",
                     version_json(properties->apiVersion), "driver_version", version_json(properties->driverVersion),
                     "driver", tt_json_text(driver ? driver->driverName : ""), "driver_info",
                     tt_json_text(driver ? driver->driverInfo : ""));
}
