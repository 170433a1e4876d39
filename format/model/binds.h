/* The calls that bind shaders, descriptor sets and memory, or that submit, in one shape whichever form they have. */
#pragma once

#include "format/model/commands.h"
#include "format/util/ranges.h"

/* The first two have the values of VkPipelineBindPoint. */
typedef enum { TT_BINDS_GRAPHICS, TT_BINDS_COMPUTE, TT_BINDS_RAYS, TT_BIND_POINT_COUNT } tt_bind_point;

#define TT_RAY_STAGES \
    (VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | \
     VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR)

static inline tt_bind_point tt_bind_point_of_stage(VkShaderStageFlagBits stage)
{
    return stage == VK_SHADER_STAGE_COMPUTE_BIT ? TT_BINDS_COMPUTE
           : stage & TT_RAY_STAGES              ? TT_BINDS_RAYS
                                                : TT_BINDS_GRAPHICS;
}

/* Of a draw or a dispatch. */
static inline tt_bind_point tt_bind_point_of_work(tt_command_id command)
{
    return tt_traces_rays(command) ? TT_BINDS_RAYS : tt_is_dispatch(command) ? TT_BINDS_COMPUTE : TT_BINDS_GRAPHICS;
}

typedef struct {
    unsigned bind_points; /* a bit for each tt_bind_point */
    VkPipelineLayout layout;
    uint32_t first_set;
    uint32_t set_count, offset_count, write_count;
    const VkDescriptorSet *sets;
    const uint32_t *offsets;
    const VkWriteDescriptorSet *writes; /* only where descriptors are pushed */
} tt_set_bind;

/* False unless the command binds or pushes descriptors. */
bool tt_read_set_bind(tt_command_id command, const void *arguments, tt_set_bind *bind);

/* For a decoded call. A pipeline is reported with the compute or the ray generation stage, or with
 * VK_SHADER_STAGE_ALL_GRAPHICS. */
typedef void tt_on_bound_shader(void *context, tt_handle_type type, VkShaderStageFlagBits stage, tt_id id);
void tt_visit_bound_shaders(tt_command_id command, const void *arguments, tt_on_bound_shader *report, void *context);

typedef struct {
    tt_id memory; /* 0 for none */
    tt_range range;
} tt_memory_range;

typedef struct {
    tt_handle_type type; /* a buffer or an image */
    uint64_t resource;
    VkDeviceMemory memory;
    VkDeviceSize offset;
} tt_memory_bind;

/* One of the binds of vkBindBufferMemory, vkBindImageMemory or their second forms. False past the last. */
bool tt_read_memory_bind(tt_command_id command, const void *arguments, uint32_t index, tt_memory_bind *bind);

/* All zeros stands before the first. */
typedef struct {
    uint32_t batch, next;
    VkCommandBuffer commands;
} tt_submitted;

/* Steps through the command buffers of a vkQueueSubmit or a vkQueueSubmit2. False past the last. */
bool tt_next_submitted(tt_command_id command, const void *arguments, tt_submitted *each);
