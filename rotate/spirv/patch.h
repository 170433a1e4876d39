/* Patches a shader to draw turned while it computes upright. */
#pragma once

#include "format/model/spirv.h"
#include "format/util/buffer.h"
#include "rotate/transform.h"

typedef struct {
    tt_transform turn;
    tt_transform clip;  /* see tt_clip_transform */
    VkExtent2D upright; /* the framebuffer's size, for FragCoord */
    bool ignores_feedback;
} tt_shader_turn;

/* `stage` is the fragment stage or the last one before it. The result is good for that entry point only.
 * `out` stays empty where nothing needs to change. The module is not trusted. */
bool tt_patch_shader(tt_spirv module, VkShaderStageFlagBits stage, const char *entry, const tt_shader_turn *turn,
                     tt_buffer *out, tt_error *error);

bool tt_spirv_reads_frag_coord(tt_spirv module);
