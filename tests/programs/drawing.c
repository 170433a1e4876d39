#include "generated/scene_shaders.h"
#include "tests/programs/app.h"

#define GENERAL VK_IMAGE_LAYOUT_GENERAL

static const VkClearValue background = {.color = {{0.1f, 0.2f, 0.3f, 1}}}, far_away = {.depthStencil = {1, 0}};

static VkAttachmentLoadOp load_op(const pass *p)
{
    return p->loads ? VK_ATTACHMENT_LOAD_OP_LOAD : VK_ATTACHMENT_LOAD_OP_CLEAR;
}

static uint32_t list_attachments(const pass *p, const image *list[3])
{
    uint32_t count = 0;
    list[count++] = p->color;
    if (p->depth)
        list[count++] = p->depth;
    if (p->resolve)
        list[count++] = p->resolve;
    return count;
}

void prepare_pass(app *a, pass *p)
{
    if (p->dynamic || p->object)
        return;
    const image *list[3];
    VkAttachmentDescription attachments[3];
    uint32_t count = list_attachments(p, list);
    for (uint32_t i = 0; i < count; i++)
        attachments[i] = (VkAttachmentDescription){0,
                                                   list[i]->format,
                                                   list[i]->samples,
                                                   load_op(p),
                                                   VK_ATTACHMENT_STORE_OP_STORE,
                                                   load_op(p),
                                                   VK_ATTACHMENT_STORE_OP_STORE,
                                                   GENERAL,
                                                   GENERAL};
    VkAttachmentReference color = {0, GENERAL}, depth = {1, GENERAL}, resolve = {count - 1, GENERAL};
    VkSubpassDescription subpass = {0,
                                    VK_PIPELINE_BIND_POINT_GRAPHICS,
                                    0,
                                    NULL,
                                    1,
                                    &color,
                                    p->resolve ? &resolve : NULL,
                                    p->depth ? &depth : NULL,
                                    0,
                                    NULL};
    MUST(vkCreateRenderPass(a->device,
                            &(VkRenderPassCreateInfo){VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, NULL, 0, count,
                                                      attachments, 1, &subpass, 0, NULL},
                            NULL, &p->object));
}

static void begin_rendering(VkCommandBuffer commands, const pass *p, VkRect2D area)
{
    VkRenderingAttachmentInfo color = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                       NULL,
                                       p->color->view,
                                       GENERAL,
                                       p->resolve ? VK_RESOLVE_MODE_AVERAGE_BIT : 0,
                                       p->resolve ? p->resolve->view : VK_NULL_HANDLE,
                                       GENERAL,
                                       load_op(p),
                                       VK_ATTACHMENT_STORE_OP_STORE,
                                       background};
    VkRenderingAttachmentInfo depth = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                       NULL,
                                       p->depth ? p->depth->view : VK_NULL_HANDLE,
                                       GENERAL,
                                       0,
                                       VK_NULL_HANDLE,
                                       GENERAL,
                                       load_op(p),
                                       VK_ATTACHMENT_STORE_OP_STORE,
                                       far_away};
    VkRenderingFlags flags = p->flags | (p->has_secondaries ? VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT : 0);
    vkCmdBeginRendering(commands, &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO, NULL, flags, area, 1, 0, 1,
                                                     &color, &depth, &depth});
}

static void begin_object(app *a, VkCommandBuffer commands, const pass *p, VkRect2D area)
{
    const image *list[3];
    uint32_t count = list_attachments(p, list);
    VkImageView views[3];
    for (uint32_t i = 0; i < count; i++)
        views[i] = list[i]->view;
    VkFramebufferAttachmentImageInfo screen = {VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO,
                                               NULL,
                                               0,
                                               VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                                   VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                                               p->color->extent.width,
                                               p->color->extent.height,
                                               1,
                                               1,
                                               &p->color->format};
    screen.usage &= ~a->wishes.without_usage;
    VkFramebufferAttachmentsCreateInfo imageless = {VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO, NULL, 1,
                                                    &screen};
    VkFramebufferCreateInfo info = {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                    p->imageless ? &imageless : NULL,
                                    p->imageless ? VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT : 0,
                                    p->object,
                                    count,
                                    p->imageless ? (const void *)16 : views,
                                    p->color->extent.width,
                                    p->color->extent.height,
                                    1};
    VkRenderPassAttachmentBeginInfo late_views = {VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO, NULL, count,
                                                  views};
    VkClearValue clears[] = {background, p->depth ? far_away : background, background};
    VkRenderPassBeginInfo begin = {VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   p->imageless ? &late_views : NULL,
                                   p->object,
                                   VK_NULL_HANDLE,
                                   area,
                                   count,
                                   clears};
    MUST(vkCreateFramebuffer(a->device, &info, NULL, &begin.framebuffer));
    vkCmdBeginRenderPass(commands, &begin,
                         p->has_secondaries ? VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS
                                            : VK_SUBPASS_CONTENTS_INLINE);
}

void begin_pass(app *a, VkCommandBuffer commands, pass *p)
{
    VkRect2D area = p->area.extent.width ? p->area : (VkRect2D){{0, 0}, p->color->extent};
    prepare_pass(a, p);
    if (p->dynamic)
        begin_rendering(commands, p, area);
    else
        begin_object(a, commands, p, area);
}

void end_pass(VkCommandBuffer commands, const pass *p)
{
    (p->dynamic ? vkCmdEndRendering : vkCmdEndRenderPass)(commands);
    if (!(p->flags & VK_RENDERING_SUSPENDING_BIT))
        barrier(commands);
}

void begin_secondary(app *a, VkCommandBuffer commands, pass *p)
{
    prepare_pass(a, p);
    VkCommandBufferInheritanceRenderingInfo rendering = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
        .colorAttachmentCount = 1,
        .pColorAttachmentFormats = &p->color->format,
        .rasterizationSamples = p->color->samples};
    VkCommandBufferInheritanceInfo inheritance = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
                                                  p->dynamic ? &rendering : NULL, .renderPass = p->object};
    MUST(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                                                    VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT |
                                                                        VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
                                                                    &inheritance}));
}

VkPipelineShaderStageCreateInfo shader_stage(app *a, VkShaderStageFlagBits stage, shader code)
{
    VkPipelineShaderStageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = stage, .pName = "main"};
    MUST(vkCreateShaderModule(
        a->device,
        &(VkShaderModuleCreateInfo){VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, code.size, code.words}, NULL,
        &info.module));
    return info;
}

void plan_pipeline(app *a, pipeline_plan *plan, pass *p, shader fragment)
{
    /* Each triangle counts the stencil up, so that has a picture too. */
    const VkStencilOpState counting = {.passOp = VK_STENCIL_OP_INCREMENT_AND_WRAP,
                                       .compareOp = VK_COMPARE_OP_ALWAYS,
                                       .compareMask = 0xFF,
                                       .writeMask = 0xFF};
    VkFormat depth = p->depth ? p->depth->format : VK_FORMAT_UNDEFINED;
    prepare_pass(a, p);
    *plan = (pipeline_plan){
        .info = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, p->dynamic ? &plan->rendering : NULL, 0, 2,
                 plan->stages, &plan->vertices, &plan->assembly, NULL, &plan->viewports, &plan->rasterization,
                 &plan->multisampling, &plan->depth, &plan->blending, &plan->dynamic, a->layout, p->object, 0,
                 VK_NULL_HANDLE, -1},
        .stages = {shader_stage(a, VK_SHADER_STAGE_VERTEX_BIT, SHADER(vertex_PLAIN)),
                   shader_stage(a, VK_SHADER_STAGE_FRAGMENT_BIT, fragment)},
        .vertices = {.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO},
        .assembly = {.sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                     .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .viewports = {.sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
                      .viewportCount = 1,
                      .scissorCount = 1},
        .rasterization = {.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1},
        .multisampling = {.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                          .rasterizationSamples = p->color->samples},
        .depth = {.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
                  .depthTestEnable = true,
                  .depthWriteEnable = true,
                  .depthCompareOp = VK_COMPARE_OP_LESS,
                  .stencilTestEnable = true,
                  .front = counting,
                  .back = counting},
        .attachment = {.colorWriteMask = 0xF},
        .blending = {.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                     .attachmentCount = 1,
                     .pAttachments = &plan->attachment},
        .dynamic_states = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR},
        .dynamic = {VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, NULL, 0, 2, plan->dynamic_states},
        .rendering = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, NULL, 0, 1, &p->color->format, depth, depth}};
}

VkPipeline make_pipeline(app *a, const pipeline_plan *plan)
{
    VkPipeline pipeline;
    MUST(vkCreateGraphicsPipelines(a->device, VK_NULL_HANDLE, 1, &plan->info, NULL, &pipeline));
    return pipeline;
}

VkPipeline simple_pipeline(app *a, pass *p, shader fragment)
{
    pipeline_plan plan;
    plan_pipeline(a, &plan, p, fragment);
    VkPipeline pipeline = make_pipeline(a, &plan);
    for (uint32_t i = 0; i < plan.info.stageCount; i++)
        vkDestroyShaderModule(a->device, plan.stages[i].module, NULL);
    return pipeline;
}

VkPipeline compute_pipeline(app *a, shader code)
{
    VkPipeline pipeline;
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        NULL,
                                        0,
                                        shader_stage(a, VK_SHADER_STAGE_COMPUTE_BIT, code),
                                        a->layout,
                                        VK_NULL_HANDLE,
                                        -1};
    MUST(vkCreateComputePipelines(a->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

void use_pipeline(VkCommandBuffer commands, VkPipeline pipeline)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
}

void cover(VkCommandBuffer commands, VkExtent2D extent)
{
    vkCmdSetViewport(commands, 0, 1, &(VkViewport){0, 0, (float)extent.width, (float)extent.height, 0, 1});
    vkCmdSetScissor(commands, 0, 1, &(VkRect2D){{0, 0}, extent});
}

triangle nth_triangle(uint32_t number)
{
    float step = (float)(number % 7) * 0.113f;
    return (triangle){{{-0.91f + step, -0.83f}, {0.71f - step, -0.37f + step}, {-0.53f + 1.5f * step, 0.89f - step}},
                      0.6f - step / 2,
                      step};
}

void push_triangle(app *a, VkCommandBuffer commands, triangle shape)
{
    vkCmdPushConstants(commands, a->layout, VK_SHADER_STAGE_ALL, 0, sizeof shape, &shape);
}

void draw_triangle(app *a, VkCommandBuffer commands, triangle shape)
{
    push_triangle(a, commands, shape);
    vkCmdDraw(commands, 3, 1, 0, 0);
}

void paint(app *a, pass p, uint32_t number)
{
    begin_pass(a, a->commands, &p);
    use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
    cover(a->commands, p.color->extent);
    draw_triangle(a, a->commands, nth_triangle(number));
    draw_triangle(a, a->commands, nth_triangle(number + 3));
    end_pass(a->commands, &p);
}

void show(app *a, shader fragment, bindings inputs, uint32_t data_offset)
{
    pass p = {.color = a->screen};
    begin_pass(a, a->commands, &p);
    use_pipeline(a->commands, simple_pipeline(a, &p, fragment));
    bind_set(a, a->commands, new_set(a, inputs), data_offset);
    cover(a->commands, a->screen->extent);
    draw_triangle(a, a->commands, WHOLE_SCREEN);
    end_pass(a->commands, &p);
}
