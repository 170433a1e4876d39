/* Ray queries and ray tracing pipelines. */
#include "tests/programs/structures.h"

#define FRAME_COUNT 6u
#define BUILD VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR
#define UPDATE VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR
#define HANDLE_SIZE ((size_t)32)
#define RECORD_SIZE ((size_t)64)

static ray_target open_for_rays(app *a, const char *extension, void *features)
{
    static VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR};
    structures.pNext = features;
    OPEN(a,
         .extensions = {VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME,
                        VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, extension},
         .features = &structures);
    return new_ray_target(a);
}

typedef struct {
    ray_target target;
    VkPipeline pipeline;
} querier;

static querier open_for_queries(app *a, shader code)
{
    static VkPhysicalDeviceRayQueryFeaturesKHR features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR};
    querier made = {.target = open_for_rays(a, VK_KHR_RAY_QUERY_EXTENSION_NAME, &features)};
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = shader_stage(a, VK_SHADER_STAGE_COMPUTE_BIT, code),
                                        .layout = made.target.layout};
    MUST(vkCreateComputePipelines(a->device, VK_NULL_HANDLE, 1, &info, NULL, &made.pipeline));
    return made;
}

/* The pipeline and the constants come before the build, and have to outlast whatever a replay adds to that. */
static void build_and_query(app *a, const querier *q, const structure *top, VkBuildAccelerationStructureModeKHR mode)
{
    vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, q->pipeline);
    aim_rays(a, &q->target, VK_PIPELINE_BIND_POINT_COMPUTE, top);
    build(a, top, mode);
    vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_GRAPHICS,
                      simple_pipeline(a, &(pass){.color = a->screen}, SHADER(fragment_PLAIN)));
    vkCmdDispatch(a->commands, WIDTH / 8, HEIGHT / 8, 1);
    show_rays(a, &q->target);
}

/* The top level is built anew in each frame, with more instances, one of which is inactive. */
static void query_world(app *a, shader code, bool by_pointers)
{
    querier q = open_for_queries(a, code);
    structure triangles = new_triangles(a), box = new_box(a), top = new_instances(a, 4, by_pointers);
    FRAMES (a, FRAME_COUNT) {
        if (!a->frame) {
            build(a, &triangles, BUILD);
            build(a, &box, BUILD);
        }
        const structure *bottoms[] = {&triangles, &box, &triangles, NULL};
        for (uint32_t i = 0; i < COUNT(bottoms); i++)
            set_instance(&top, i, bottoms[i], 0, 0.07f * (float)a->frame);
        top.range.primitiveCount = a->frame < 2 ? 2 : 4;
        build_and_query(a, &q, &top, BUILD);
    }
}

static void ray_query(app *a)
{
    query_world(a, SHADER(rays_QUERY), false);
}

static void ray_query_by_addresses(app *a)
{
    query_world(a, SHADER(rays_BY_ADDRESS), true);
}

static void compacted_structure(app *a)
{
    querier q = open_for_queries(a, SHADER(rays_QUERY));
    structure whole = new_triangles(a), small = whole, top = new_instances(a, 2, false);
    VkQueryPool size = VK_NULL_HANDLE;
    FRAMES (a, FRAME_COUNT) {
        if (a->frame == 0) {
            build(a, &whole, BUILD);
            size = ask_compacted_size(a, &whole);
        } else if (a->frame == 1) {
            small = compacted(a, &whole, size);
        } else if (a->frame == 2) {
            destroy_structure(a, &whole);
        }
        for (uint32_t i = 0; i < 2; i++)
            set_instance(&top, i, &small, 0, 0.09f * (float)a->frame);
        build_and_query(a, &q, &top, BUILD);
    }
}

static void updated_structure(app *a)
{
    querier q = open_for_queries(a, SHADER(rays_QUERY));
    structure bottom = new_triangles(a), top = new_instances(a, 3, false);
    FRAMES (a, FRAME_COUNT) {
        ((VkTransformMatrixKHR *)bottom.input.words)->matrix[1][1] = 1 + 0.19f * (float)a->frame;
        build(a, &bottom, a->frame ? UPDATE : BUILD);
        for (uint32_t i = 0; i < 3; i++)
            set_instance(&top, i, &bottom, 0, 0.03f * (float)a->frame);
        build_and_query(a, &q, &top, a->frame ? UPDATE : BUILD);
    }
}

static VkRayTracingShaderGroupCreateInfoKHR group_of(uint32_t stage, bool hits)
{
    return (VkRayTracingShaderGroupCreateInfoKHR){VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
                                                  NULL,
                                                  hits ? VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR
                                                       : VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR,
                                                  hits ? VK_SHADER_UNUSED_KHR : stage,
                                                  hits ? stage : VK_SHADER_UNUSED_KHR,
                                                  VK_SHADER_UNUSED_KHR,
                                                  VK_SHADER_UNUSED_KHR,
                                                  NULL};
}

/* Its groups: generation, miss, and two hit groups from a library. It is made by a deferred operation. */
static VkPipeline new_ray_pipeline(app *a, VkPipelineLayout layout)
{
    const VkPipelineShaderStageCreateInfo stages[] = {
        shader_stage(a, VK_SHADER_STAGE_RAYGEN_BIT_KHR, SHADER(rays_GENERATION)),
        shader_stage(a, VK_SHADER_STAGE_MISS_BIT_KHR, SHADER(rays_MISS)),
        shader_stage(a, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, SHADER(rays_FLAT)),
        shader_stage(a, VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, SHADER(rays_SHADED))};
    const VkRayTracingShaderGroupCreateInfoKHR groups[] = {group_of(0, false), group_of(1, false), group_of(0, true),
                                                           group_of(1, true)};
    const VkRayTracingPipelineInterfaceCreateInfoKHR interface = {
        VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR, NULL, 16, 8};
    VkRayTracingPipelineCreateInfoKHR info = {VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                                              NULL,
                                              VK_PIPELINE_CREATE_LIBRARY_BIT_KHR,
                                              2,
                                              stages + 2,
                                              2,
                                              groups + 2,
                                              1,
                                              .pLibraryInterface = &interface,
                                              .layout = layout};
    VkPipeline library, pipeline;
    MUST(EXTENSION(a, vkCreateRayTracingPipelinesKHR)(a->device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info, NULL,
                                                      &library));
    info.flags = 0;
    info.pStages = stages;
    info.pGroups = groups;
    info.pLibraryInfo =
        &(VkPipelineLibraryCreateInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, NULL, 1, &library};
    info.pDynamicState =
        &(VkPipelineDynamicStateCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, NULL, 0, 1,
                                            &(VkDynamicState){VK_DYNAMIC_STATE_RAY_TRACING_PIPELINE_STACK_SIZE_KHR}};
    VkDeferredOperationKHR operation;
    MUST(EXTENSION(a, vkCreateDeferredOperationKHR)(a->device, NULL, &operation));
    MUST(EXTENSION(a, vkCreateRayTracingPipelinesKHR)(a->device, operation, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    while (EXTENSION(a, vkGetDeferredOperationResultKHR)(a->device, operation) == VK_NOT_READY)
        MUST(EXTENSION(a, vkDeferredOperationJoinKHR)(a->device, operation));
    EXTENSION(a, vkDestroyDeferredOperationKHR)(a->device, operation, NULL);
    return pipeline;
}

/* Each record holds the address of its colour. The hit groups change places in each frame. */
static void write_binding_table(app *a, uint8_t *table, const uint8_t *handles, VkDeviceAddress colours)
{
    const size_t groups[] = {0, 1, 1, 2 + a->frame % 2, 3 - a->frame % 2};
    for (size_t i = 0; i < COUNT(groups); i++) {
        memcpy(table + i * RECORD_SIZE, handles + groups[i] * HANDLE_SIZE, HANDLE_SIZE);
        memcpy(table + i * RECORD_SIZE + HANDLE_SIZE, &(VkDeviceAddress){colours + 16 * i}, sizeof colours);
    }
}

static void ray_pipeline(app *a)
{
    static const float colour_values[][4] = {
        {0}, {1, 0.5f, 0.2f}, {0.2f, 0.5f, 1}, {0.9f, 0.1f, 0.4f}, {0.1f, 0.8f, 0.7f}};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR};
    ray_target target = open_for_rays(a, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME, &features);
    VkPipeline pipeline = new_ray_pipeline(a, target.layout);
    uint8_t handles[4 * HANDLE_SIZE];
    MUST(EXTENSION(a, vkGetRayTracingShaderGroupHandlesKHR)(a->device, pipeline, 0, 4, sizeof handles, handles));
    const VkBufferUsageFlags usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                                     VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
    buffer table = new_buffer(a, 6 * RECORD_SIZE, usage), colours = new_buffer(a, sizeof colour_values, usage),
           size = new_buffer(a, 12, usage);
    memcpy(colours.words, colour_values, sizeof colour_values);
    memcpy(size.words, (uint32_t[]){WIDTH, HEIGHT, 1}, 12);
    VkDeviceAddress skipped = -address_of(a, table) % RECORD_SIZE, start = address_of(a, table) + skipped;
    const VkStridedDeviceAddressRegionKHR regions[4] = {{start, RECORD_SIZE, RECORD_SIZE},
                                                        {start + RECORD_SIZE, RECORD_SIZE, 2 * RECORD_SIZE},
                                                        {start + 3 * RECORD_SIZE, RECORD_SIZE, 2 * RECORD_SIZE}};
    structure bottom = new_triangles(a), top = new_instances(a, 3, false);
    FRAMES (a, FRAME_COUNT) {
        if (!a->frame)
            build(a, &bottom, BUILD);
        for (uint32_t i = 0; i < 3; i++)
            set_instance(&top, i, &bottom, i % 2, 0.07f * (float)a->frame);
        build(a, &top, BUILD);
        write_binding_table(a, (uint8_t *)table.words + skipped, handles, address_of(a, colours));
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
        aim_rays(a, &target, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, &top);
        EXTENSION(a, vkCmdSetRayTracingPipelineStackSizeKHR)(a->commands, 4096);
        if (a->frame % 3)
            EXTENSION(a, vkCmdTraceRaysKHR)
        (a->commands, regions, regions + 1, regions + 2, regions + 3, WIDTH, HEIGHT, 1);
        else EXTENSION(a, vkCmdTraceRaysIndirectKHR)(a->commands, regions, regions + 1, regions + 2, regions + 3,
                                                     address_of(a, size));
        show_rays(a, &target);
    }
}

SCENES(SCENE(ray_query), SCENE(ray_query_by_addresses), SCENE(compacted_structure), SCENE(updated_structure),
       SCENE(ray_pipeline))
