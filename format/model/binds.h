/* The calls that bind shaders and descriptor sets, in one shape whichever form they have. */
#pragma once

#include "format/codec/decode.h"

typedef struct {
    unsigned bind_points; /* a bit for each of VK_PIPELINE_BIND_POINT_GRAPHICS and _COMPUTE */
    VkPipelineLayout layout;
    uint32_t first_set;
    uint32_t set_count, offset_count, write_count;
    const VkDescriptorSet *sets;
    const uint32_t *offsets;
    const VkWriteDescriptorSet *writes; /* only where descriptors are pushed */
} tt_set_bind;

bool tt_binds_sets(tt_command_id command);
bool tt_binds_shaders(tt_command_id command);
bool tt_is_dispatch(tt_command_id command);

/* False unless the command binds or pushes descriptors. */
bool tt_read_set_bind(tt_command_id command, const void *arguments, tt_set_bind *bind);
