/* Shaders that can tell which way is up, and the ways in which shaders arrive. */
#include "tests/programs/scenes.h"

static void draw_with(app *a, pass *p, VkPipeline pipeline)
{
    begin_pass(a, a->commands, p);
    use_pipeline(a->commands, pipeline);
    cover(a->commands, p->color->extent);
    draw_triangle(a, a->commands, nth_triangle(0));
    draw_triangle(a, a->commands, nth_triangle(4));
    end_pass(a->commands, p);
}

static void shade(app *a, shader fragment)
{
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        draw_with(a, &p, simple_pipeline(a, &p, fragment));
    }
}

/* The pipeline outlives a resize. */
static void frag_coord(app *a)
{
    OPEN(a, 0);
    pass p = {.color = &a->window.images[0]};
    VkPipeline pipeline = simple_pipeline(a, &p, SHADER(fragment_FRAG_COORD));
    for (uint32_t i = 0; i < 2; i++) {
        FRAMES (a, 1)
            draw_with(a, &(pass){.color = a->screen, .object = p.object}, pipeline);
        size_window(a, &a->window, (VkExtent2D){71, 110}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    }
}

static void derivatives(app *a)
{
    OPEN(a, 0);
    shade(a, SHADER(fragment_DERIVATIVES));
}

static void quads(app *a)
{
    VkPhysicalDeviceSubgroupProperties subgroups = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES};
    OPEN(a, 0);
    vkGetPhysicalDeviceProperties2(
        a->gpu,
        &(VkPhysicalDeviceProperties2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &subgroups});
    skip_unless(subgroups.supportedOperations & VK_SUBGROUP_FEATURE_QUAD_BIT, "quad operations");
    shade(a, SHADER(fragment_QUADS));
}

static void shade_samples(app *a, shader fragment)
{
    OPEN(a, 0);
    skip_unless(a->features.features.sampleRateShading, "sampleRateShading");
    FRAMES (a, 1) {
        image color = new_image(a, COLOR_FORMAT, a->screen->extent, FOUR_SAMPLES);
        pass p = {.color = &color, .resolve = a->screen};
        draw_with(a, &p, simple_pipeline(a, &p, fragment));
    }
}

static void interpolation_offset(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features.features.sampleRateShading, "sampleRateShading");
    shade(a, SHADER(fragment_OFFSET));
}

static void sample_position(app *a)
{
    shade_samples(a, SHADER(fragment_SAMPLE_POSITION));
}

static void points(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_POINT_COORD));
        plan.assembly.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, (triangle){{{-0.75f, -0.5f}, {0.5f, -0.25f}, {-0.25f, 0.5f}}, 0.5f, 0.3f});
        end_pass(a->commands, &p);
    }
}

/* Like Zink's, the shader clips without declaring the capability. */
static void undeclared_clipping(app *a)
{
    const uint32_t op_capability = 2 << 16 | 17, shader_capability = 1, clip_capability = 32;
    uint32_t words[COUNT(vertex_CLIP)];
    memcpy(words, vertex_CLIP, sizeof words);
    for (uint32_t *at = words + 5; *at == op_capability; at += 2)
        at[1] = at[1] == clip_capability ? shader_capability : at[1];
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.stages[0] = shader_stage(a, VK_SHADER_STAGE_VERTEX_BIT, SHADER(words));
        draw_with(a, &p, make_pipeline(a, &plan));
    }
}

static void geometry(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features.features.geometryShader, "geometry shaders");
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.stages[plan.info.stageCount++] = shader_stage(a, VK_SHADER_STAGE_GEOMETRY_BIT, SHADER(geometry_PLAIN));
        draw_with(a, &p, make_pipeline(a, &plan));
    }
}

static void tessellation(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features.features.tessellationShader, "tessellation");
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.stages[plan.info.stageCount++] =
            shader_stage(a, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT, SHADER(control_PLAIN));
        plan.stages[plan.info.stageCount++] =
            shader_stage(a, VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, SHADER(evaluation_PLAIN));
        plan.assembly.topology = VK_PRIMITIVE_TOPOLOGY_PATCH_LIST;
        plan.info.pTessellationState = &(VkPipelineTessellationStateCreateInfo){
            VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO, NULL, 0, 3};
        draw_with(a, &p, make_pipeline(a, &plan));
    }
}

static void draw_mesh(app *a, bool by_components)
{
    VkPhysicalDeviceMeshShaderFeaturesEXT features = {.sType =
                                                          VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT};
    OPEN(a, .extensions = {VK_EXT_MESH_SHADER_EXTENSION_NAME}, .features = &features);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.stages[0] =
            shader_stage(a, VK_SHADER_STAGE_MESH_BIT_EXT, by_components ? SHADER(mesh_COMPONENTS) : SHADER(mesh_PLAIN));
        plan.info.pVertexInputState = NULL;
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        push_triangle(a, a->commands, nth_triangle(1));
        EXTENSION(a, vkCmdDrawMeshTasksEXT)(a->commands, 1, 1, 1);
        end_pass(a->commands, &p);
    }
}

static void mesh(app *a)
{
    draw_mesh(a, false);
}

/* The same picture, with one position stored a component at a time. */
static void mesh_components(app *a)
{
    draw_mesh(a, true);
}

/* The second frame shows the positions that the first fed back. */
static void feedback(app *a)
{
    VkPhysicalDeviceTransformFeedbackFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT};
    OPEN(a, .extensions = {VK_EXT_TRANSFORM_FEEDBACK_EXTENSION_NAME}, .features = &features);
    buffer fed = new_buffer(a, SHOWN_SIZE, VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    memset(fed.words, 0, SHOWN_SIZE);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.stages[0] = shader_stage(a, VK_SHADER_STAGE_VERTEX_BIT, SHADER(vertex_FEEDBACK));
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        EXTENSION(a, vkCmdBindTransformFeedbackBuffersEXT)(a->commands, 0, 1, &fed.handle, &(VkDeviceSize){0}, NULL);
        EXTENSION(a, vkCmdBeginTransformFeedbackEXT)(a->commands, 0, 0, NULL, NULL);
        draw_triangle(a, a->commands, nth_triangle(1));
        EXTENSION(a, vkCmdEndTransformFeedbackEXT)(a->commands, 0, 0, NULL, NULL);
        end_pass(a->commands, &p);
    }
    FRAMES (a, 1)
        show_data(a, fed.handle, 0);
}

/* Four libraries, whose shaders stand in their stages' chains. They are gone by the time of the draw. */
static void libraries(app *a)
{
    VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT};
    OPEN(a, .extensions = {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME},
         .features = &features);
    VkShaderModuleCreateInfo codes[] = {
        {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, sizeof vertex_PLAIN, vertex_PLAIN},
        {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, sizeof fragment_FRAG_COORD, fragment_FRAG_COORD}};
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        VkPipeline parts[4];
        for (uint32_t i = 0; i < COUNT(parts); i++) {
            VkGraphicsPipelineLibraryCreateInfoEXT subset = {
                VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, NULL, 1u << i};
            plan_pipeline(a, &plan, &p, SHADER(fragment_FRAG_COORD));
            plan.info.pNext = &subset;
            plan.info.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
            plan.info.stageCount = i == 1 || i == 2;
            plan.stages[0] = plan.stages[i == 2];
            plan.stages[0].module = VK_NULL_HANDLE;
            plan.stages[0].pNext = &codes[i == 2];
            parts[i] = make_pipeline(a, &plan);
        }
        VkPipelineLibraryCreateInfoKHR linked = {VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, NULL, COUNT(parts),
                                                 parts};
        plan.info = (VkGraphicsPipelineCreateInfo){
            .sType = plan.info.sType, .pNext = &linked, .layout = a->layout, .renderPass = p.object};
        draw_with(a, &p, make_pipeline(a, &plan));
    }
}

#ifdef VK_EXT_shader_object
static void set_all_state(app *a, VkCommandBuffer commands)
{
    vkCmdSetViewportWithCount(commands, 1, &(VkViewport){0, HEIGHT, WIDTH, -(float)HEIGHT, 0, 1});
    vkCmdSetScissorWithCount(commands, 1, &(VkRect2D){{0, 0}, {WIDTH, HEIGHT}});
    vkCmdSetPrimitiveTopology(commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
    vkCmdSetCullMode(commands, VK_CULL_MODE_NONE);
    vkCmdSetFrontFace(commands, VK_FRONT_FACE_CLOCKWISE);
    const PFN_vkCmdSetDepthTestEnable switches[] = {vkCmdSetRasterizerDiscardEnable,
                                                    vkCmdSetPrimitiveRestartEnable,
                                                    vkCmdSetDepthTestEnable,
                                                    vkCmdSetDepthWriteEnable,
                                                    vkCmdSetDepthBiasEnable,
                                                    vkCmdSetStencilTestEnable,
                                                    vkCmdSetDepthBoundsTestEnable,
                                                    EXTENSION(a, vkCmdSetDepthClampEnableEXT),
                                                    EXTENSION(a, vkCmdSetAlphaToCoverageEnableEXT),
                                                    EXTENSION(a, vkCmdSetAlphaToOneEnableEXT),
                                                    EXTENSION(a, vkCmdSetLogicOpEnableEXT)};
    for (uint32_t i = 0; i < COUNT(switches); i++)
        switches[i](commands, VK_FALSE);
    EXTENSION(a, vkCmdSetVertexInputEXT)(commands, 0, NULL, 0, NULL);
    EXTENSION(a, vkCmdSetPolygonModeEXT)(commands, VK_POLYGON_MODE_FILL);
    EXTENSION(a, vkCmdSetRasterizationSamplesEXT)(commands, ONE_SAMPLE);
    EXTENSION(a, vkCmdSetSampleMaskEXT)(commands, ONE_SAMPLE, &(VkSampleMask){1});
    EXTENSION(a, vkCmdSetColorBlendEnableEXT)(commands, 0, 1, &(VkBool32){VK_FALSE});
    EXTENSION(a, vkCmdSetColorWriteMaskEXT)(commands, 0, 1, &(VkColorComponentFlags){0xF});
}

static void shader_objects(app *a)
{
    VkPhysicalDeviceShaderObjectFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT};
    OPEN(a, .extensions = {VK_EXT_SHADER_OBJECT_EXTENSION_NAME}, .features = &features);
    const VkShaderStageFlagBits stages[] = {VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT,
                                            VK_SHADER_STAGE_GEOMETRY_BIT, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
                                            VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT};
    const shader codes[] = {SHADER(vertex_PLAIN), SHADER(fragment_FRAG_COORD)};
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, sizeof(triangle)};
    VkShaderCreateInfoEXT infos[COUNT(codes)];
    VkShaderEXT shaders[COUNT(stages)] = {0};
    for (uint32_t i = 0; i < COUNT(codes); i++)
        infos[i] = (VkShaderCreateInfoEXT){VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                           NULL,
                                           VK_SHADER_CREATE_LINK_STAGE_BIT_EXT,
                                           stages[i],
                                           i ? 0 : stages[1],
                                           VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                           codes[i].size,
                                           codes[i].words,
                                           "main",
                                           1,
                                           &a->set_layout,
                                           1,
                                           &constants,
                                           NULL};
    MUST(EXTENSION(a, vkCreateShadersEXT)(a->device, COUNT(infos), infos, NULL, shaders));
    FRAMES (a, 1) {
        pass p = {.color = a->screen, .dynamic = true};
        begin_pass(a, a->commands, &p);
        EXTENSION(a, vkCmdBindShadersEXT)(a->commands, COUNT(stages), stages, shaders);
        set_all_state(a, a->commands);
        draw_triangle(a, a->commands, nth_triangle(2));
        end_pass(a->commands, &p);
    }
}
#else
static void shader_objects(app *a)
{
    skip_unless(!a, "headers with shader objects");
}
#endif

/* No driver for the tests has these features, so the tests record this on the null driver and read the calls. */
static void rare_state(app *a)
{
    OPEN(a, .extensions = {VK_KHR_FRAGMENT_SHADING_RATE_EXTENSION_NAME, VK_EXT_DISCARD_RECTANGLES_EXTENSION_NAME,
                           VK_EXT_SAMPLE_LOCATIONS_EXTENSION_NAME, VK_NV_SCISSOR_EXCLUSIVE_EXTENSION_NAME});
    FRAMES (a, 1) {
        image rates = new_image(a, VK_FORMAT_R8_UINT, (VkExtent2D){WIDTH / 16, HEIGHT / 8}, ONE_SAMPLE);
        pass p = {.color = a->screen, .dynamic = true};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_RATE));
        plan.stages[0] = shader_stage(a, VK_SHADER_STAGE_VERTEX_BIT, SHADER(vertex_RATE));
        plan.rendering.pNext = &(VkPipelineFragmentShadingRateStateCreateInfoKHR){
            VK_STRUCTURE_TYPE_PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR, NULL, {4, 2}, {0}};
        VkRenderingFragmentShadingRateAttachmentInfoKHR map = {
            VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR, NULL, rates.view, GENERAL, {16, 8}};
        VkRenderingAttachmentInfo color = {
            .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = a->screen->view, .imageLayout = GENERAL};
        VkRect2D rectangle = {{10, 4}, {30, 20}};
        vkCmdBeginRendering(
            a->commands,
            &(VkRenderingInfo){
                VK_STRUCTURE_TYPE_RENDERING_INFO, &map, 0, {{0, 0}, {WIDTH, HEIGHT}}, 1, 0, 1, &color, NULL, NULL});
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        EXTENSION(a, vkCmdSetFragmentShadingRateKHR)
        (a->commands, &(VkExtent2D){2, 1}, (VkFragmentShadingRateCombinerOpKHR[2]){0});
        EXTENSION(a, vkCmdSetDiscardRectangleEXT)(a->commands, 0, 1, &rectangle);
        EXTENSION(a, vkCmdSetExclusiveScissorNV)(a->commands, 0, 1, &rectangle);
        EXTENSION(a, vkCmdSetSampleLocationsEXT)
        (a->commands, &(VkSampleLocationsInfoEXT){VK_STRUCTURE_TYPE_SAMPLE_LOCATIONS_INFO_EXT,
                                                  NULL,
                                                  ONE_SAMPLE,
                                                  {2, 1},
                                                  2,
                                                  (VkSampleLocationEXT[]){{0.25f, 0.125f}, {0.5f, 0.75f}}});
        draw_triangle(a, a->commands, nth_triangle(0));
        end_pass(a->commands, &p);
    }
}

SCENES(SCENE(frag_coord), SCENE(derivatives), SCENE(quads), SCENE(interpolation_offset), SCENE(sample_position),
       SCENE(undeclared_clipping), SCENE(points), SCENE(geometry), SCENE(tessellation), SCENE(mesh),
       SCENE(mesh_components), SCENE(feedback), SCENE(libraries), SCENE(shader_objects), SCENE(rare_state))
