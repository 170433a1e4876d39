/* What the stages of fitting know of a GPU, and how they refuse. */
#pragma once

#include "replay/gpu.h"

static inline const char *tt_format_name(VkFormat format)
{
    return tt_enum_name(TT_VkFormat, (int32_t)format);
}

/* The format itself, or one with the same components in other bits where the GPU lacks it. */
VkFormat tt_substitute_format(const tt_gpu *gpu, VkFormat format);

/* Fails with "the trace needs X, which this GPU lacks". The first is for what `capture --for` hides from a program, and
 * advises that. */
void tt_refuse_avoidable(tt_error *error, const tt_gpu *gpu, const char *format, ...) TT_PRINTF(3);
void tt_refuse_unavoidable(tt_error *error, const tt_gpu *gpu, const char *format, ...) TT_PRINTF(3);

/* Whether a device that was created so, on a GPU of that minor version, could use something. */
bool tt_device_had(const VkDeviceCreateInfo *info, unsigned minor_version, const tt_origin *origin);

/* The feature that lets a descriptor of that type be updated after it is bound, or NULL. */
const char *tt_update_after_bind_feature(VkDescriptorType type);

/* Whether that element of pBindings may be. */
bool tt_is_updated_after_bind(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index);
