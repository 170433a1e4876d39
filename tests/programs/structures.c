#include "tests/programs/structures.h"

#include <stddef.h>

#define BUILD_FLAGS \
    (VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR | VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR)
#define MOST_INSTANCES 8u

static void create(app *a, structure *self, VkDeviceSize size)
{
    self->storage =
        new_buffer(a, size + 256,
                   VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR);
    vkUnmapMemory(a->device, self->storage.memory);
    VkAccelerationStructureCreateInfoKHR info = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                 .buffer = self->storage.handle, .offset = 256, .size = size,
                                                 .type = self->type};
    MUST(EXTENSION(a, vkCreateAccelerationStructureKHR)(a->device, &info, NULL, &self->handle));
    self->address = EXTENSION(a, vkGetAccelerationStructureDeviceAddressKHR)(
        a->device, &(VkAccelerationStructureDeviceAddressInfoKHR){
                       VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR, NULL, self->handle});
}

static VkAccelerationStructureBuildGeometryInfoKHR build_info(const structure *self)
{
    return (VkAccelerationStructureBuildGeometryInfoKHR){
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = self->type,
        .flags = BUILD_FLAGS,
        .dstAccelerationStructure = self->handle,
        .geometryCount = 1,
        .pGeometries = &self->geometry,
        .scratchData = {self->scratch}};
}

static structure sized(app *a, structure made, VkGeometryTypeKHR type)
{
    made.geometry.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR;
    made.geometry.geometryType = type;
    made.geometry.flags = VK_GEOMETRY_OPAQUE_BIT_KHR;
    made.type = type == VK_GEOMETRY_TYPE_INSTANCES_KHR ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                                                       : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
    VkAccelerationStructureBuildGeometryInfoKHR info = build_info(&made);
    VkAccelerationStructureBuildSizesInfoKHR sizes = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    EXTENSION(a, vkGetAccelerationStructureBuildSizesKHR)
    (a->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &made.range.primitiveCount, &sizes);
    create(a, &made, sizes.accelerationStructureSize);
    buffer scratch = new_buffer(a, sizes.buildScratchSize + sizes.updateScratchSize + 256,
                                VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    vkUnmapMemory(a->device, scratch.memory);
    made.scratch = (address_of(a, scratch) + 255) & ~(VkDeviceAddress)255;
    return made;
}

structure new_triangles(app *a)
{
    static const struct input {
        VkTransformMatrixKHR transform;
        float vertices[5][3];
        uint16_t indices[8];
    } input = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}},
               {{9, 9, 9}, {-0.31f, -0.43f, 0}, {0.27f, -0.21f, 0}, {-0.13f, 0.37f, 0}, {0.33f, 0.49f, 0.2f}},
               {3, 3, 0, 1, 2, 1, 3, 2}};
    structure made = {.input = new_buffer(a, sizeof input, BUILD_INPUT), .range = {2, 2 * sizeof(uint16_t), 1, 0}};
    memcpy(made.input.words, &input, sizeof input);
    VkDeviceAddress start = address_of(a, made.input);
    made.geometry.geometry.triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
        NULL,
        VK_FORMAT_R32G32B32_SFLOAT,
        {start + offsetof(struct input, vertices)},
        sizeof *input.vertices,
        4,
        VK_INDEX_TYPE_UINT16,
        {start + offsetof(struct input, indices)},
        {start}};
    return sized(a, made, VK_GEOMETRY_TYPE_TRIANGLES_KHR);
}

structure new_box(app *a)
{
    structure made = {.input = new_buffer(a, sizeof(VkAabbPositionsKHR), BUILD_INPUT), .range = {.primitiveCount = 1}};
    *(VkAabbPositionsKHR *)made.input.words = (VkAabbPositionsKHR){-0.11f, -0.61f, 0.5f, 0.21f, 0.1f, 1};
    made.geometry.geometry.aabbs =
        (VkAccelerationStructureGeometryAabbsDataKHR){VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR,
                                                      NULL,
                                                      {address_of(a, made.input)},
                                                      sizeof(VkAabbPositionsKHR)};
    return sized(a, made, VK_GEOMETRY_TYPE_AABBS_KHR);
}

/* The pointers follow the instances. */
structure new_instances(app *a, uint32_t count, bool by_pointers)
{
    const uint32_t size = sizeof(VkAccelerationStructureInstanceKHR);
    structure made = {.input = new_buffer(a, MOST_INSTANCES * (size + sizeof(VkDeviceAddress)), BUILD_INPUT),
                      .range = {count, by_pointers ? MOST_INSTANCES * size : 0, 0, 0}};
    VkDeviceAddress start = address_of(a, made.input),
                    *pointers = (VkDeviceAddress *)made.input.words + MOST_INSTANCES * size / 8;
    for (uint32_t i = 0; i < count; i++)
        pointers[i] = start + (VkDeviceSize)((i + 1) % count) * size;
    made.geometry.geometry.instances = (VkAccelerationStructureGeometryInstancesDataKHR){
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR, NULL, by_pointers, {start}};
    return sized(a, made, VK_GEOMETRY_TYPE_INSTANCES_KHR);
}

void set_instance(const structure *top, uint32_t number, const structure *bottom, uint32_t hit_group, float shift)
{
    float x = 0.61f * (float)number - 0.63f, y = 0.17f * (float)number - 0.3f + shift;
    ((VkAccelerationStructureInstanceKHR *)top->input.words)[number] =
        (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, x}, {0, 1, 0, y}, {0, 0, 1, 0}}},
                                             number & 0xFFFFFF,
                                             0xFF,
                                             hit_group & 0xFFFFFF,
                                             0,
                                             bottom ? bottom->address : 0};
}

void build(app *a, const structure *self, VkBuildAccelerationStructureModeKHR mode)
{
    VkAccelerationStructureBuildGeometryInfoKHR info = build_info(self);
    const VkAccelerationStructureGeometryKHR *geometry = &self->geometry;
    const VkAccelerationStructureBuildRangeInfoKHR *range = &self->range;
    info.mode = mode;
    if (mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR) {
        info.srcAccelerationStructure = self->handle;
        info.pGeometries = NULL;
        info.ppGeometries = &geometry;
    }
    EXTENSION(a, vkCmdBuildAccelerationStructuresKHR)(a->commands, 1, &info, &range);
    barrier(a->commands);
}

VkQueryPool ask_compacted_size(app *a, const structure *self)
{
    VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                  .queryType = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR,
                                  .queryCount = 1};
    VkQueryPool pool;
    MUST(vkCreateQueryPool(a->device, &info, NULL, &pool));
    vkCmdResetQueryPool(a->commands, pool, 0, 1);
    EXTENSION(a, vkCmdWriteAccelerationStructuresPropertiesKHR)(a->commands, 1, &self->handle, info.queryType, pool, 0);
    return pool;
}

structure compacted(app *a, const structure *source, VkQueryPool size)
{
    VkDeviceSize bytes;
    MUST(vkGetQueryPoolResults(a->device, size, 0, 1, sizeof bytes, &bytes, sizeof bytes,
                               VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
    structure made = *source;
    create(a, &made, bytes);
    EXTENSION(a, vkCmdCopyAccelerationStructureKHR)
    (a->commands,
     &(VkCopyAccelerationStructureInfoKHR){VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR, NULL, source->handle,
                                           made.handle, VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR});
    barrier(a->commands);
    return made;
}

void destroy_structure(app *a, const structure *self)
{
    EXTENSION(a, vkDestroyAccelerationStructureKHR)(a->device, self->handle, NULL);
    vkDestroyBuffer(a->device, self->storage.handle, NULL);
    vkFreeMemory(a->device, self->storage.memory, NULL);
}

typedef struct {
    VkAccelerationStructureKHR world;
    VkDescriptorImageInfo picture;
} ray_descriptors;

static image new_storage_image(app *a)
{
    image made = {.format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {WIDTH, HEIGHT}, ONE_SAMPLE, VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              made.format,
                              {WIDTH, HEIGHT, 1},
                              1,
                              1,
                              ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &made.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, made.handle, &needs);
    MUST(vkBindImageMemory(a->device, made.handle, new_memory(a, needs, 0, NULL), 0));
    made.view = new_view(a, &made, made.aspects);
    return made;
}

ray_target new_ray_target(app *a)
{
    const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE};
    const VkDescriptorSetLayoutBinding slots[] = {{0, types[0], 1, VK_SHADER_STAGE_ALL, NULL},
                                                  {1, types[1], 1, VK_SHADER_STAGE_ALL, NULL}};
    const VkDescriptorPoolSize sizes[] = {{types[0], 1}, {types[1], 1}};
    const VkDescriptorUpdateTemplateEntry entries[] = {{0, 0, 1, types[0], offsetof(ray_descriptors, world), 0},
                                                       {1, 0, 1, types[1], offsetof(ray_descriptors, picture), 0}};
    ray_target made = {.picture = new_storage_image(a)};
    VkDescriptorSetLayout layout;
    VkDescriptorPool pool;
    MUST(vkCreateDescriptorSetLayout(
        a->device,
        &(VkDescriptorSetLayoutCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, 2, slots},
        NULL, &layout));
    MUST(vkCreateDescriptorPool(
        a->device, &(VkDescriptorPoolCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 1, 2, sizes},
        NULL, &pool));
    MUST(vkAllocateDescriptorSets(
        a->device,
        &(VkDescriptorSetAllocateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, pool, 1, &layout},
        &made.set));
    VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                       NULL,
                                       0,
                                       1,
                                       &layout,
                                       1,
                                       &(VkPushConstantRange){VK_SHADER_STAGE_ALL, 0, sizeof(ray_constants)}};
    MUST(vkCreatePipelineLayout(a->device, &info, NULL, &made.layout));
    VkDescriptorUpdateTemplateCreateInfo template = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO, .descriptorUpdateEntryCount = 2,
        .pDescriptorUpdateEntries = entries, .descriptorSetLayout = layout};
    MUST(vkCreateDescriptorUpdateTemplate(a->device, &template, NULL, &made.template));
    return made;
}

void aim_rays(app *a, const ray_target *target, VkPipelineBindPoint point, const structure *world)
{
    vkUpdateDescriptorSetWithTemplate(
        a->device, target->set, target->template,
        &(ray_descriptors){world->handle, {VK_NULL_HANDLE, target->picture.view, GENERAL}});
    change_layout(a->commands, &target->picture, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
    vkCmdBindDescriptorSets(a->commands, point, target->layout, 0, 1, &target->set, 0, NULL);
    ray_constants constants;
    memset(&constants, 0, sizeof constants);
    constants.world = world->address;
    constants.tint = 0.3f + 0.05f * (float)a->frame;
    vkCmdPushConstants(a->commands, target->layout, VK_SHADER_STAGE_ALL, 0, sizeof constants, &constants);
}

void show_rays(app *a, const ray_target *target)
{
    VkImageBlit whole = {COLOR_LAYER, {{0}, {WIDTH, HEIGHT, 1}}, COLOR_LAYER, {{0}, {WIDTH, HEIGHT, 1}}};
    barrier(a->commands);
    vkCmdBlitImage(a->commands, target->picture.handle, GENERAL, a->screen->handle, GENERAL, 1, &whole,
                   VK_FILTER_NEAREST);
    barrier(a->commands);
}
