/* Work that the replayer adds to a command buffer. Instances and shader binding tables hold references and handles that
 * only the recorded GPU understood, and shaders may have written them. So a compute job copies them, with this GPU's
 * values, just before the command that reads them. A job is named by its base workgroup, and takes no descriptor or
 * push constant that would have to be restored. */
#pragma once

#include "replay/addresses/table.h"

typedef enum { TT_INSTANCES, TT_INSTANCE_POINTERS, TT_SHADER_RECORDS } tt_job_kind;

/* As shaders/remap.comp reads it. The addresses are those of this run. */
typedef struct {
    VkDeviceAddress source, destination;
    uint32_t count, source_stride, stride, last_size;
    VkDeviceAddress groups;
    uint32_t group_count;
    uint32_t kind;
} tt_remap_job;

/* Follows the binds of the body up to the call at hand. */
bool tt_catch_up(tt_body_place *place);

/* Memory for the GPU that lasts as long as this recording. Calls with one `tag` other than 0 share it. 0 on failure. */
VkDeviceAddress tt_take_scratch(tt_body_place *place, VkDeviceSize size, uint64_t tag);

/* Records the job, and gives it its destination. */
bool tt_start_remap(tt_body_place *place, tt_remap_job *job);

/* Makes the results of the jobs visible, and restores the program's compute shader. */
bool tt_finish_remaps(tt_body_place *place);

/* The command buffer is being recorded again, so its last recording is done with. */
void tt_release_recording(tt_device *device, tt_id commands);

/* The device must be idle. */
void tt_free_remaps(tt_device *device);
