/* What a trace's index says about the program, its GPUs and its swapchains. */
#pragma once

#include "format/codec/decode.h"
#include "format/model/recorded_times.h"
#include "format/stream/trace_file.h"
#include "tools/json/json.h"
#include "tools/os/output.h"

typedef struct {
    const VkSwapchainCreateInfoKHR *info;
    VkSurfaceTransformFlagBitsKHR surface_transform;
} tt_swapchain_summary;

/* The pointers may be NULL. They live as long as the summary. */
typedef struct {
    tt_trace trace;
    tt_decoder decoder;
    const tt_ttDescribeProgram *program;
    const tt_ttDescribeTracking *tracking; /* the latest */
    const VkApplicationInfo *application;  /* of the instance of the first device */
    TT_ARRAY(const tt_ttDescribeGpu *) gpus;
    TT_ARRAY(const VkDeviceCreateInfo *) devices;
    TT_ARRAY(tt_swapchain_summary) swapchains;
    tt_recorded_times times;
    tt_notes warnings;
    bool is_trimmed;
} tt_summary;

/* Close it whatever the result. */
bool tt_summary_open(tt_summary *summary, const char *path, tt_error *error);
void tt_summary_close(tt_summary *summary);

/* The same, for a command that goes on to read the calls. It says if the file was cut off, and refuses one that
 * was cut off before its first frame. */
bool tt_open_for_reading(tt_summary *summary, const char *path, tt_error *error);

bool tt_trace_enables(const tt_summary *summary, const char *extension);

/* Which trackers found the writes to mapped memory, and what that cost each frame. `tracking` must not be NULL. */
tt_path tt_describe_tracking(const tt_summary *summary);

/* The same for scripts, or a JSON null. */
json_t *tt_tracking_json(const tt_summary *summary);

/* When the frame was presented, in seconds, or a JSON null. */
json_t *tt_recorded_json(const tt_summary *summary, uint32_t frame);

/* A list of `number`, `frame` and `recorded_s`. */
json_t *tt_marks_json(const tt_summary *summary);

/* `path`, `hash`, `frames` and `whole`. */
json_t *tt_trace_json(const tt_trace *trace);

/* The names and numbers that tell one GPU and driver from another. `driver` may be NULL. */
json_t *tt_gpu_json(const VkPhysicalDeviceProperties *properties, const VkPhysicalDeviceDriverProperties *driver);
