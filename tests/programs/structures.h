/* Acceleration structures, and an image that rays are traced into, for the scenes of ray_scenes.c. */
#pragma once

#include "tests/programs/scenes.h"

#define BUILD_INPUT \
    (VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR)

typedef struct {
    VkAccelerationStructureKHR handle;
    VkDeviceAddress address;
    buffer storage;

    VkAccelerationStructureTypeKHR type;
    VkAccelerationStructureGeometryKHR geometry;
    VkAccelerationStructureBuildRangeInfoKHR range;
    buffer input;
    VkDeviceAddress scratch;
} structure;

/* Each is made, and not yet built. All may be updated and compacted. */
structure new_triangles(app *a); /* two, with indices, a transform and offsets. The input starts with the transform. */
structure new_box(app *a);
structure new_instances(app *a, uint32_t count, bool by_pointers);

/* The input of a top level. Each number lies elsewhere, and has that custom index. */
void set_instance(const structure *top, uint32_t number, const structure *bottom, uint32_t hit_group, float shift);

void build(app *a, const structure *self, VkBuildAccelerationStructureModeKHR mode);

/* Takes two frames' command buffers: asking for the size, and then copying. */
VkQueryPool ask_compacted_size(app *a, const structure *self);
structure compacted(app *a, const structure *source, VkQueryPool size);

void destroy_structure(app *a, const structure *self);

typedef struct {
    image picture;
    VkPipelineLayout layout;
    VkDescriptorSet set;
    VkDescriptorUpdateTemplate template;
} ray_target;

typedef struct {
    VkDeviceAddress world;
    float tint;
} ray_constants;

ray_target new_ray_target(app *a);

/* Binds the set, with this top level in it, and pushes the constants. */
void aim_rays(app *a, const ray_target *target, VkPipelineBindPoint point, const structure *world);

void show_rays(app *a, const ray_target *target);
