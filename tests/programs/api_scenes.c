/* Corners of the API that a recorder has to know one by one. */
#include <stddef.h>

#include "tests/programs/scenes.h"

#define POISON_HANDLE(type) ((type)0x1234567)

/* A driver may read more than the specification allows, so only the null driver is given all of these. */
static void poison_pipelines(app *a, pass *p)
{
    pipeline_plan plan;
    plan_pipeline(a, &plan, p, SHADER(fragment_PLAIN));
    plan.info.pTessellationState = POISON;
    plan.info.pDepthStencilState = POISON;
    plan.viewports.pViewports = POISON;
    plan.viewports.pScissors = POISON;
    plan.info.basePipelineHandle = POISON_HANDLE(VkPipeline);
    plan.rendering.pColorAttachmentFormats = POISON;
    plan.info.pNext = &plan.rendering;
    use_pipeline(a->commands, make_pipeline(a, &plan));
    plan.rasterization.rasterizerDiscardEnable = true;
    plan.info.pViewportState = POISON;
    plan.info.pMultisampleState = POISON;
    plan.info.pColorBlendState = POISON;
    plan.info.stageCount = 1;
    make_pipeline(a, &plan);
    VkGraphicsPipelineLibraryCreateInfoEXT subset = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, NULL,
                                                     VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT};
    plan.info.pNext = &subset;
    plan.info.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
    plan.info.pStages = POISON;
    plan.info.pRasterizationState = POISON;
    make_pipeline(a, &plan);
}

static void poisoned_pointers(app *a)
{
    VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT};
    OPEN(a, .extensions = {VK_KHR_PIPELINE_LIBRARY_EXTENSION_NAME, VK_EXT_GRAPHICS_PIPELINE_LIBRARY_EXTENSION_NAME},
         .features = &features);
    buffer data = new_buffer(a, SHOWN_SIZE, 0);
    VkBuffer exclusive;
    VkImage picture;
    VkDescriptorSetLayout layout;
    MUST(vkCreateBuffer(a->device,
                        &(VkBufferCreateInfo){VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0, 64,
                                              VK_BUFFER_USAGE_TRANSFER_SRC_BIT, 0, 9, POISON},
                        NULL, &exclusive));
    MUST(vkCreateImage(a->device,
                       &(VkImageCreateInfo){VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                            NULL,
                                            0,
                                            VK_IMAGE_TYPE_2D,
                                            COLOR_FORMAT,
                                            {4, 4, 1},
                                            1,
                                            1,
                                            ONE_SAMPLE,
                                            0,
                                            VK_IMAGE_USAGE_SAMPLED_BIT,
                                            0,
                                            9,
                                            POISON,
                                            0},
                       NULL, &picture));
    VkDescriptorSetLayoutBinding slot = {0, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 3, VK_SHADER_STAGE_ALL, POISON};
    MUST(vkCreateDescriptorSetLayout(
        a->device,
        &(VkDescriptorSetLayoutCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, 1, &slot},
        NULL, &layout));
    VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  NULL,
                                  new_set(a, (bindings){0}),
                                  1,
                                  0,
                                  1,
                                  VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC,
                                  POISON,
                                  &(VkDescriptorBufferInfo){data.handle, 0, SHOWN_SIZE},
                                  POISON};
    vkUpdateDescriptorSets(a->device, 1, &write, 0, POISON);
    VkCommandBuffer primary = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    MUST(vkBeginCommandBuffer(primary,
                              &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                                          VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, POISON}));
    MUST(vkEndCommandBuffer(primary));
    FRAMES (a, 1) {
        pass p = {.color = a->screen, .imageless = true};
        poison_pipelines(a, &p);
        paint(a, p, 0);
    }
}

/* Dynamic state takes the place of both arrays that have an element for each colour attachment. */
static void dynamic_blending(app *a)
{
    VkPhysicalDeviceColorWriteEnableFeaturesEXT write_features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COLOR_WRITE_ENABLE_FEATURES_EXT};
    VkPhysicalDeviceExtendedDynamicState3FeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_3_FEATURES_EXT, .pNext = &write_features};
    OPEN(a, .extensions = {VK_EXT_EXTENDED_DYNAMIC_STATE_3_EXTENSION_NAME, VK_EXT_COLOR_WRITE_ENABLE_EXTENSION_NAME},
         .features = &features);
    const VkDynamicState states[] = {VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT,
                                     VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT, VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT};
    const VkBool32 on = true;
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.blending.pNext =
            &(VkPipelineColorWriteCreateInfoEXT){VK_STRUCTURE_TYPE_PIPELINE_COLOR_WRITE_CREATE_INFO_EXT, NULL, 1, &on};
        for (uint32_t i = 0; i < COUNT(states); i++)
            plan.dynamic_states[plan.dynamic.dynamicStateCount++] = states[i];
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        cover(a->commands, a->screen->extent);
        VkColorBlendEquationEXT sum = {.srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
                                       .dstColorBlendFactor = VK_BLEND_FACTOR_ONE};
        VkColorComponentFlags mask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT;
        EXTENSION(a, vkCmdSetColorBlendEnableEXT)(a->commands, 0, 1, &on);
        EXTENSION(a, vkCmdSetColorBlendEquationEXT)(a->commands, 0, 1, &sum);
        EXTENSION(a, vkCmdSetColorWriteMaskEXT)(a->commands, 0, 1, &mask);
        EXTENSION(a, vkCmdSetColorWriteEnableEXT)(a->commands, 1, &on);
        draw_triangle(a, a->commands, nth_triangle(0));
        end_pass(a->commands, &p);
    }
}

typedef struct {
    VkDescriptorSetLayout set;
    VkPipelineLayout pipeline;
} layouts;

/* A layout with `count` storage buffers at binding 1. */
static layouts data_layouts(app *a, VkDescriptorSetLayoutCreateFlags flags, uint32_t count,
                            VkDescriptorBindingFlags binding_flags)
{
    VkDescriptorSetLayoutBinding slots[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_FRAGMENT_BIT, NULL},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, count, VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT,
         NULL}};
    VkDescriptorSetLayoutBindingFlagsCreateInfo more = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, NULL, 2,
        (VkDescriptorBindingFlags[]){0, binding_flags}};
    layouts made;
    MUST(vkCreateDescriptorSetLayout(
        a->device,
        &(VkDescriptorSetLayoutCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &more, flags, 2, slots},
        NULL, &made.set));
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, sizeof(triangle)};
    MUST(vkCreatePipelineLayout(a->device,
                                &(VkPipelineLayoutCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1,
                                                              &made.set, 1, &constants},
                                NULL, &made.pipeline));
    a->layout = made.pipeline;
    return made;
}

static VkDescriptorSet set_of(app *a, VkDescriptorSetLayout layout, VkDescriptorPoolCreateFlags flags,
                              VkDescriptorPool *pool)
{
    VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 16};
    VkDescriptorSet set;
    if (*pool)
        MUST(vkResetDescriptorPool(a->device, *pool, 0));
    else
        MUST(vkCreateDescriptorPool(
            a->device,
            &(VkDescriptorPoolCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, flags, 1, 1, &size},
            NULL, pool));
    MUST(vkAllocateDescriptorSets(
        a->device,
        &(VkDescriptorSetAllocateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, *pool, 1, &layout}, &set));
    return set;
}

static buffer varied_data(app *a)
{
    buffer data = new_buffer(a, 4096, 0);
    fill_words(data.words, 1024, 2);
    return data;
}

/* The program's own layout of descriptors, with other things between them. */
typedef struct {
    char before[24];
    struct {
        VkDescriptorBufferInfo info;
        void *between;
    } slots[2];
} template_data;

static VkDescriptorUpdateTemplate new_template(app *a, layouts made, VkDescriptorUpdateTemplateType type)
{
    VkDescriptorUpdateTemplateEntry entries[] = {
        {0, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, offsetof(template_data, slots[0]), 0},
        {1, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, offsetof(template_data, slots[1]), 0}};
    VkDescriptorUpdateTemplateCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
                                                 NULL,
                                                 0,
                                                 2,
                                                 entries,
                                                 type,
                                                 made.set,
                                                 VK_PIPELINE_BIND_POINT_GRAPHICS,
                                                 made.pipeline,
                                                 0};
    VkDescriptorUpdateTemplate handle;
    MUST(vkCreateDescriptorUpdateTemplate(a->device, &info, NULL, &handle));
    return handle;
}

static void begin_showing(app *a, pass *p, shader fragment)
{
    *p = (pass){.color = a->screen};
    begin_pass(a, a->commands, p);
    use_pipeline(a->commands, simple_pipeline(a, p, fragment));
    cover(a->commands, a->screen->extent);
}

static void update_templates(app *a)
{
    OPEN(a, 0);
    buffer data = varied_data(a);
    layouts made = data_layouts(a, 0, 1, 0);
    VkDescriptorUpdateTemplate handle = new_template(a, made, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET);
    VkDescriptorPool pool = VK_NULL_HANDLE;
    FRAMES (a, 3) {
        pass p;
        VkDescriptorSet set = set_of(a, made.set, 0, &pool);
        template_data values = {
            "junk", {{{data.handle, 0, 256}, POISON}, {{data.handle, 256ull * (a->frame + 1), 256}, POISON}}};
        vkUpdateDescriptorSetWithTemplate(a->device, set, handle, &values);
        begin_showing(a, &p, SHADER(fragment_DATA));
        vkCmdBindDescriptorSets(a->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, made.pipeline, 0, 1, &set, 0, NULL);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

/* A push changes one binding and leaves the other, even through another layout. The set's layout is gone by then. */
static void push_descriptors(app *a)
{
    OPEN(a, .extensions = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME});
    buffer data = varied_data(a);
    layouts made = data_layouts(a, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR, 1, 0);
    VkDescriptorUpdateTemplate handle = new_template(a, made, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR);
    layouts twin = data_layouts(a, VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR, 1, 0);
    vkDestroyDescriptorSetLayout(a->device, made.set, NULL);
    FRAMES (a, 2) {
        pass p;
        begin_showing(a, &p, SHADER(fragment_DATA));
        template_data values = {
            "junk", {{{data.handle, 0, 256}, POISON}, {{data.handle, 256ull * (a->frame + 1), 256}, POISON}}};
        EXTENSION(a, vkCmdPushDescriptorSetWithTemplateKHR)(a->commands, handle, made.pipeline, 0, &values);
        for (uint32_t binding = 0; binding < 2; binding++) {
            VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                          NULL,
                                          POISON_HANDLE(VkDescriptorSet),
                                          binding,
                                          0,
                                          1,
                                          VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                          NULL,
                                          &(VkDescriptorBufferInfo){data.handle, 2048, 256},
                                          NULL};
            EXTENSION(a, vkCmdPushDescriptorSetKHR)
            (a->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, twin.pipeline, 0, 1, &write);
            vkCmdSetScissor(a->commands, 0, 1, &(VkRect2D){{(int32_t)(48 * binding), 0}, {48, HEIGHT}});
            draw_triangle(a, a->commands, WHOLE_SCREEN);
        }
        end_pass(a->commands, &p);
    }
}

/* Two of eight descriptors are written, and only after the draw is recorded. */
static void descriptor_indexing(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features_1_2.descriptorBindingStorageBufferUpdateAfterBind &&
                    a->features_1_2.shaderStorageBufferArrayNonUniformIndexing,
                "descriptor indexing");
    buffer data = varied_data(a);
    layouts made =
        data_layouts(a, VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT, 8,
                     VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT | VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT);
    VkDescriptorSet set =
        set_of(a, made.set, VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT, &(VkDescriptorPool){VK_NULL_HANDLE});
    FRAMES (a, 2) {
        pass p;
        begin_showing(a, &p, SHADER(fragment_INDEXED));
        vkCmdBindDescriptorSets(a->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, made.pipeline, 0, 1, &set, 0, NULL);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
        for (uint32_t i = 0; i < 2; i++)
            vkUpdateDescriptorSets(
                a->device, 1,
                &(VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 1, i * 5, 1,
                                        VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, NULL,
                                        &(VkDescriptorBufferInfo){data.handle, 256ull * (i + 2 * a->frame), 256}, NULL},
                0, NULL);
    }
}

/* All buffers are in one array. A shader stores to the first, while the program writes to the second. */
static void bindless_buffers(app *a)
{
    OPEN(a, .has_no_window = true);
    buffer results = new_buffer(a, SHOWN_SIZE, 0), uploads = new_buffer(a, 4096, 0);
    layouts made = data_layouts(a, 0, 8, VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT);
    VkDescriptorSet set = set_of(a, made.set, 0, &(VkDescriptorPool){VK_NULL_HANDLE});
    VkDescriptorBufferInfo both[] = {{results.handle, 0, VK_WHOLE_SIZE}, {uploads.handle, 0, VK_WHOLE_SIZE}};
    vkUpdateDescriptorSets(a->device, 1,
                           &(VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 1, 0, 2,
                                                   VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, NULL, both, NULL},
                           0, NULL);
    VkCommandBuffer early = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    begin_commands(early);
    vkCmdBindPipeline(early, VK_PIPELINE_BIND_POINT_COMPUTE, compute_pipeline(a, SHADER(compute_ADD)));
    vkCmdBindDescriptorSets(early, VK_PIPELINE_BIND_POINT_COMPUTE, made.pipeline, 0, 1, &set, 0, NULL);
    vkCmdDispatch(early, 1, 1, 1);
    MUST(vkEndCommandBuffer(early));
    MUST(vkQueueSubmit(
        a->queue, 1,
        &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &early},
        VK_NULL_HANDLE));
    FRAMES (a, 1) {
        fill_words(uploads.words + 256, SHOWN_WORDS, 1);
        vkCmdBindDescriptorSets(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, made.pipeline, 0, 1, &set, 0, NULL);
    }
}

/* The program asks for a pipeline only if it is cached, and compiles it if it is not. */
static void pipeline_cache(app *a)
{
    OPEN(a, 0);
    static char saved[65536];
    size_t size = sizeof saved;
    VkPipelineCacheCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, .pInitialData = saved};
    VkPipelineCache cache;
    MUST(vkCreatePipelineCache(a->device, &info, NULL, &cache));
    MUST(vkGetPipelineCacheData(a->device, cache, &size, saved));
    info.initialDataSize = size;
    MUST(vkCreatePipelineCache(a->device, &info, NULL, &cache));
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        VkPipeline pipeline = VK_NULL_HANDLE;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        for (plan.info.flags = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT; !pipeline; plan.info.flags = 0)
            MUST(vkCreateGraphicsPipelines(a->device, cache, 1, &plan.info, NULL, &pipeline));
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, pipeline);
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, nth_triangle(0));
        end_pass(a->commands, &p);
    }
}

static VKAPI_ATTR void *VKAPI_CALL allocate(void *context, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    (void)context;
    (void)scope;
    return aligned_alloc(alignment, (size + alignment - 1) / alignment * alignment);
}

static VKAPI_ATTR void *VKAPI_CALL reallocate(void *context, void *old, size_t size, size_t alignment,
                                              VkSystemAllocationScope scope)
{
    (void)context;
    (void)alignment;
    (void)scope;
    return realloc(old, size);
}

static VKAPI_ATTR void VKAPI_CALL release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static void callbacks_and_names(app *a)
{
    static const VkAllocationCallbacks allocator = {POISON, allocate, reallocate, release, NULL, NULL};
    OPEN(a, .allocator = &allocator);
    buffer data = new_buffer(a, 64, 0);
    VkDebugUtilsObjectNameInfoEXT names[] = {{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                              VK_OBJECT_TYPE_BUFFER, (uint64_t)data.handle,
                                              "caf\xC3\xA9 \"data\" \xFF"},
                                             {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                              VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)data.memory, "its memory"}};
    for (uint32_t i = 0; i < COUNT(names); i++)
        MUST(EXTENSION(a, vkSetDebugUtilsObjectNameEXT)(a->device, &names[i]));
    FRAMES (a, 3) {
        VkDebugUtilsLabelEXT label = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = "=<b>world</b>"};
        EXTENSION(a, vkQueueBeginDebugUtilsLabelEXT)(a->queue, &label);
        EXTENSION(a, vkCmdBeginDebugUtilsLabelEXT)(a->commands, &label);
        paint(a, (pass){.color = a->screen}, a->frame);
        EXTENSION(a, vkCmdEndDebugUtilsLabelEXT)(a->commands);
        paint(a, (pass){.color = a->screen, .loads = true}, a->frame + 2);
        EXTENSION(a, vkQueueEndDebugUtilsLabelEXT)(a->queue);
    }
}

/* Uses wide lines only where the GPU has them, and only from the second frame on. */
static void optional_feature(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 2) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.rasterization.lineWidth = a->frame && a->features.features.wideLines ? 4 : 1;
        make_pipeline(a, &plan);
        paint(a, p, a->frame);
    }
}

static void list_extensions(app *a)
{
    static VkExtensionProperties offered[1024];
    uint32_t count = COUNT(offered);
    VkPhysicalDeviceProperties properties;
    OPEN(a, .has_no_window = true);
    MUST(vkEnumerateDeviceExtensionProperties(a->gpu, NULL, &count, offered));
    vkGetPhysicalDeviceProperties(a->gpu, &properties);
    for (uint32_t i = 0; i < count; i++)
        puts(offered[i].extensionName);
    VkFormatProperties depth;
    vkGetPhysicalDeviceFormatProperties(a->gpu, VK_FORMAT_D24_UNORM_S8_UINT, &depth);
    printf("version 1.%u\nalignment %u\nwide lines %u\nd24 %d\n", VK_API_VERSION_MINOR(properties.apiVersion),
           (unsigned)properties.limits.minUniformBufferOffsetAlignment, a->features.features.wideLines,
           depth.optimalTilingFeatures != 0);
}

SCENES(SCENE(poisoned_pointers), SCENE(update_templates), SCENE(push_descriptors), SCENE(descriptor_indexing),
       SCENE(pipeline_cache), SCENE(callbacks_and_names), SCENE(optional_feature), SCENE(list_extensions),
       SCENE(dynamic_blending), SCENE(bindless_buffers))
