/* Where drivers differ from each other in what the same call means. */
#pragma once

#include "replay/gpu.h"

/* Qualcomm's own driver, up to 512.468.0, has the two sType values of VK_QCOM_render_pass_transform exchanged.
 * Mesa's Turnip has the same vendor and small version numbers, and never had. */
bool tt_gpu_swaps_qcom_stypes(const tt_gpu *gpu);

/* Gives a call the values that such a driver expects. Nothing can read its chains after this. */
void tt_swap_qcom_stypes(tt_command_id command, void *arguments);

/* SwiftShader ignores ClipDistance and CullDistance in a shader that lacks the capability. Mesa's drivers obey them. */
bool tt_gpu_ignores_undeclared_distances(const tt_gpu *gpu);

/* Lavapipe 22's anisotropic filter takes other texels as soon as a coordinate leaves a texel's centre. A 256th of a
 * pixel changes sharp text by 10 levels. */
bool tt_gpu_anisotropy_jumps(const tt_gpu *gpu);

/* What the offset of a rotated copy means to this GPU. False if it has no such copies, or they do not work. */
bool tt_find_copy_convention(const tt_gpu *gpu, bool *offset_is_texel);
