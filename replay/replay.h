/* Runs calls on a GPU. They must have been fitted to it (fit/fit.h). One thread uses a replayer. */
#pragma once

#include <stdatomic.h>

#include "format/stream/source.h"
#include "format/util/frame_list.h"
#include "format/util/notes.h"
#include "replay/gpu.h"

/* A picture as a swapchain holds it. */
typedef struct {
    VkFormat format;
    VkExtent2D extent;
    VkSurfaceTransformFlagBitsKHR transform;
    const uint8_t *texels; /* tightly packed */
    size_t size;
} tt_texels;

typedef struct {
    uint32_t frame;
    uint32_t window; /* which swapchain of the present, from 0 */
    tt_texels drawn;
    const tt_texels *reference; /* what the program showed, or NULL */
    bool same_gpu;              /* as the one that drew the reference */
} tt_shot;

/* Where the replay is, for a watcher in another process, which outlives a crash. */
typedef struct {
    _Atomic uint32_t frame;
    _Atomic uint32_t command; /* the tt_command_id of the latest call */
    _Atomic bool in_driver;
    _Atomic uint32_t steps;
} tt_breadcrumb;

typedef struct {
    const tt_frame_list *shots; /* may be NULL */
    bool shoots_references;     /* also the frames that have a reference picture */
    bool (*on_shot)(void *context, const tt_shot *shot, tt_error *error);
    void *context;
    uint32_t last_frame;       /* to replay, or 0 for all */
    bool keeps_pipelines;      /* for tt_replay_again */
    bool swaps_qcom_stypes;    /* see quirks.h */
    const char *apart_label;   /* submissions under this queue label are timed apart; may be NULL */
    bool times_passes;         /* which makes a command buffer wait for its previous submission */
    tt_breadcrumb *breadcrumb; /* may be NULL */
} tt_replay_options;

typedef struct {
    double wall_ms;
    double cpu_ms;   /* that the thread which calls Vulkan was running */
    double wait_ms;  /* that it waited for the GPU */
    double gpu_ms;   /* that any queue was busy with the frame's work; see `has_gpu_times` */
    double apart_ms; /* the part of that under `apart_label` */
} tt_frame_time;

typedef struct {
    uint32_t frame;
    uint32_t name;           /* an index into `pass_names` */
    double start_ms, gpu_ms; /* the start is from the first pass of the replay */
} tt_pass_time;

typedef struct {
    TT_ARRAY(tt_frame_time) frames;
    TT_ARRAY(tt_pass_time) passes;
    TT_ARRAY(char *) pass_names;
    bool has_gpu_times;
    double load_ms;    /* in the prologue of a trimmed trace */
    double compile_ms; /* in making shaders and pipelines */
    tt_notes notes;
} tt_replay_result;

typedef struct tt_replayer tt_replayer;

/* The GPU, the options and the result must outlive the replayer. The options may change between runs. */
tt_replayer *tt_replayer_new(const tt_gpu *gpu, const tt_replay_options *options, tt_replay_result *result,
                             tt_error *error);

/* Runs all that is left of the source. Objects stay, so another source can go on from here. */
bool tt_replay(tt_replayer *replayer, tt_source *source, tt_error *error);

/* Waits for the GPU, which completes the times in the result. */
bool tt_replay_settle(tt_replayer *replayer, tt_error *error);

/* Readies a settled replayer for the same calls once more, and empties its result. With `keeps_pipelines`, devices,
 * pipelines and all else that cannot change stay, warm, and the calls that make them are passed over. */
void tt_replay_again(tt_replayer *replayer);

/* Destroys all that the trace left. */
void tt_replayer_free(tt_replayer *replayer);

void tt_replay_result_free(tt_replay_result *result);
