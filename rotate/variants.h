/* One shader may serve turned and upright passes, so pipelines and shader objects are made in variants. */
#pragma once

#include "rotate/body.h"

typedef struct {
    tt_variant variant;
    tt_id id; /* given in the real run */
} tt_made_variant;

/* What the dry run keeps about a pipeline, a library, a shader object or a module. */
typedef struct {
    bool needs_size; /* static rectangles or FragCoord make it differ with the framebuffer's size */
    bool has_static_viewports;
    uint32_t negative_viewports; /* a bit each, if they are static */
    uint32_t viewport_count;     /* 0 if that is dynamic */
    TT_ARRAY(uint64_t) parts;    /* the keys of its modules and libraries */
    TT_ARRAY(tt_made_variant) variants;
} tt_shader_state;

void tt_free_shader_state(void *state);

/* variants.c */

/* Its index in the variant plan. */
uint32_t tt_intern_pass_turn(tt_rotator *rotator, const tt_pass_turn *pass_turn);

/* Fresh state during the dry run, and the same in the real run. NULL on failure. */
tt_shader_state *tt_shader_state_for(tt_rotator *rotator, uint64_t key);

/* The id of a variant, which the dry run notes as needed. */
tt_id tt_variant_of(tt_rotator *rotator, uint64_t key, tt_variant variant);

/* Returns whether the call was taken over, to be made at the next draw. */
bool tt_defer_bind(tt_body *body, tt_command_id command, const void *arguments);
void tt_bind_variant(tt_body *body);

/* The last of the stages before rasterisation, or 0. */
VkShaderStageFlagBits tt_last_geometry_stage(VkShaderStageFlags stages);

/* pipelines.c */

tt_verdict tt_keep_module(tt_rotator *rotator, const tt_vkCreateShaderModule *call);
tt_verdict tt_rewrite_pipelines(tt_rotator *rotator, const tt_record *record, const tt_vkCreateGraphicsPipelines *call);
#ifdef VK_EXT_shader_object
tt_verdict tt_rewrite_shader_objects(tt_rotator *rotator, tt_vkCreateShadersEXT *call);
#endif
