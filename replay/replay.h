/* Runs calls on a GPU. They must have been fitted to it (fit/fit.h). One thread uses a replayer. */
#pragma once

#include <stdatomic.h>

#include "format/stream/source.h"
#include "format/util/frame_list.h"
#include "format/util/notes.h"
#include "replay/gpu.h"
#include "replay/overlap/wait_plan.h"
#include "replay/present/plan.h"
#include "replay/present/surface.h"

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
    _Atomic uint32_t compiling_frame; /* whose pipelines other threads are compiling, or 0 */
} tt_breadcrumb;

/* The data of a VkPipelineCache, from one replay to the next. */
typedef struct {
    tt_buffer data;
    bool changed;
} tt_kept_pipelines;

typedef enum {
    TT_CACHE_NONE, /* none was kept, or there is no pipeline */
    TT_CACHE_COLD, /* some pipeline was not in it */
    TT_CACHE_WARM,
} tt_cache_state;

/* What the replayer adds to the program's work, in order to time it. */
typedef enum {
    TT_TIME_SUBMISSIONS, /* a command buffer with a timestamp before each submission, and one after it */
    TT_TIME_PASSES,      /* also timestamps in the program's command buffers */
    TT_TIME_FRAMES,      /* nothing: a thread notes when the fence of each present signals */
} tt_timing;

typedef struct {
    const tt_frame_list *shots; /* may be NULL */
    bool shoots_references;     /* also the frames that have a reference picture */
    bool (*on_shot)(void *context, const tt_shot *shot, tt_error *error);
    /* Under TT_TIME_FRAMES, on that thread, once the GPU has been given all of a frame. May be NULL. */
    void (*on_frame_submitted)(void *context, uint32_t frame);
    void *context;
    uint32_t last_frame;               /* to replay, or 0 for all */
    uint32_t compile_threads;          /* 0 compiles each pipeline at its call */
    tt_kept_pipelines *kept_pipelines; /* may be NULL */
    tt_timing timing;
    uint32_t first_pass_frame; /* under TT_TIME_PASSES, the passes of earlier frames are left out */
    /* For the very calls that are replayed. Without one, each poll that succeeded and each acquire is a wait. */
    const tt_wait_plan *wait_plan;
    bool defers_waits;         /* as that plan says; otherwise it only tells which memory the host writes */
    bool loops;                /* see tt_replay_again */
    bool swaps_qcom_stypes;    /* see quirks.h */
    const char *apart_label;   /* submissions under this queue label are timed apart; may be NULL */
    tt_breadcrumb *breadcrumb; /* may be NULL */
    /* To show the frames on, or NULL. A loop may do without it if the first had it, and TT_TIME_PASSES has to. */
    tt_surface *surface;
    const tt_present_plan *present_plan; /* for the very calls that are replayed, if there is a surface */
    /* The least time from the present before to that of each frame, from frame 1 on. May be NULL. */
    const uint64_t *pace_ns;
    size_t paced_frame_count;
} tt_replay_options;

typedef struct {
    double wall_ms;  /* between the present before and this frame's, on the thread that calls Vulkan */
    double cpu_ms;   /* that this thread was running */
    double gpu_ms;   /* that any queue was busy with the frame's work; NaN if that is not known */
    double apart_ms; /* the part of that under `apart_label` */
    float added_wait_ms[TT_ADDED_WAIT_COUNT]; /* that this thread waited where the program had not */

    uint32_t submit_count;
    uint64_t first_submit_ns;      /* when that call returned, or 0 */
    uint64_t wait_before_range_ns; /* when it last came to a TT_WAIT_BEFORE_RANGE, or 0 */
    uint64_t done_ns;              /* under TT_TIME_FRAMES: when the GPU had finished it */
} tt_frame_time;

typedef struct {
    uint32_t frame;
    uint32_t name;           /* an index into `pass_names` */
    uint32_t count;          /* of submissions that it stands for: see passes.h */
    double start_ms, gpu_ms; /* the start is from the first pass of the replay */
} tt_pass_time;

typedef struct {
    TT_ARRAY(tt_frame_time) frames;
    TT_ARRAY(tt_pass_time) passes;
    TT_ARRAY(char *) pass_names;
    bool has_gpu_times;  /* for some frame */
    bool lost_gpu_times; /* the driver gave no result for a timestamp, so no more are taken */
    double load_ms;      /* in the prologue of a trimmed trace */
    double compile_ms;   /* during which any shader or pipeline was being made */
    tt_cache_state cache_state;
    bool translates_addresses; /* in some shader */
    tt_presentation presented;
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

/* Readies a settled replayer for the same calls once more, and empties its result. It takes the option `loops`.
 * Devices, pipelines and all else that cannot change stay, warm, as do the prologue's pools, emptied. The calls that
 * make them are passed over. */
void tt_replay_again(tt_replayer *replayer);

/* Destroys all that the trace left. */
void tt_replayer_free(tt_replayer *replayer);

void tt_replay_result_free(tt_replay_result *result);
