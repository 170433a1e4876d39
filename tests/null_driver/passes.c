/* The rules of VK_QCOM_render_pass_transform. */
#include "tests/null_driver/driver.h"

/* The lowest bit of a render pass's or a pipeline's handle tells whether it allows a transform. */
#define IS_TRANSFORMABLE(handle) ((bool)((uintptr_t)(handle)&1))

typedef struct {
    VkExtent2D extent;
    bool transformable;
} framebuffer;

static uintptr_t new_handle(bool transformable)
{
    static _Atomic uintptr_t count;
    return 16 * ++count + transformable;
}

static bool is_rotation(VkSurfaceTransformFlagBitsKHR transform)
{
    return transform == VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR || transform == VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR ||
           transform == VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR || transform == VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR;
}

/* By the table in the extension's first issue. */
static const void *find_transform(const void *parent, bool for_inheritance)
{
    bool old = poses_as("adreno-512.468");
    VkStructureType wanted = (VkStructureType)(for_inheritance != old ? 1000282000 : 1000282001),
                    other = (VkStructureType)(2000564001 - (uint32_t)wanted);
    require(!tt_chain_find(parent, other),
            "the structs of VK_QCOM_render_pass_transform have this driver's sType values");
    return tt_chain_find(parent, wanted);
}

static bool check_flags(VkDevice handle, const void *info, VkRenderPassCreateFlags flags)
{
    const VkRenderPassFragmentDensityMapCreateInfoEXT *density =
        tt_chain_find(info, VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT);
    if (!(flags & VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM))
        return false;
    require(((const device *)handle)->has_pass_transform, "VK_QCOM_render_pass_transform is enabled");
    require(!density || density->fragmentDensityMapAttachment.attachment == VK_ATTACHMENT_UNUSED,
            "a transformed pass has no density map");
    return true;
}

DRIVER_FUNCTION VkResult create_pass(VkDevice handle, const VkRenderPassCreateInfo *info, const void *allocator,
                                     VkRenderPass *made)
{
    (void)allocator;
    bool transformable = check_flags(handle, info, info->flags);
    for (uint32_t s = 0; transformable && s < info->subpassCount; s++)
        for (uint32_t i = 0; i < info->pSubpasses[s].inputAttachmentCount; i++)
            require(info->pSubpasses[s].pInputAttachments[i].attachment == VK_ATTACHMENT_UNUSED,
                    "VUID 02868: no input attachments");
    *made = HANDLE(VkRenderPass, new_handle(transformable));
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult create_pass2(VkDevice handle, const VkRenderPassCreateInfo2 *info, const void *allocator,
                                      VkRenderPass *made)
{
    (void)allocator;
    bool transformable = check_flags(handle, info, info->flags);
    for (uint32_t s = 0; transformable && s < info->subpassCount; s++) {
        const VkFragmentShadingRateAttachmentInfoKHR *rates =
            tt_chain_find(&info->pSubpasses[s], VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
        require(!rates || !rates->pFragmentShadingRateAttachment ||
                    rates->pFragmentShadingRateAttachment->attachment == VK_ATTACHMENT_UNUSED,
                "VUID 04521: no shading rate attachment");
        for (uint32_t i = 0; i < info->pSubpasses[s].inputAttachmentCount; i++)
            require(info->pSubpasses[s].pInputAttachments[i].attachment == VK_ATTACHMENT_UNUSED,
                    "VUID 02868: no input attachments");
    }
    *made = HANDLE(VkRenderPass, new_handle(transformable));
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult create_framebuffer(VkDevice handle, const VkFramebufferCreateInfo *info, const void *allocator,
                                            VkFramebuffer *made)
{
    (void)handle, (void)allocator;
    framebuffer *self = new_object(sizeof *self);
    *self = (framebuffer){{info->width, info->height}, IS_TRANSFORMABLE(info->renderPass)};
    *made = HANDLE(VkFramebuffer, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_framebuffer(VkDevice handle, VkFramebuffer destroyed, const void *allocator)
{
    (void)handle, (void)allocator;
    free(OBJECT(framebuffer, destroyed));
}

/* A pipeline that must not be compiled is always refused. */
DRIVER_FUNCTION VkResult create_graphics_pipelines(VkDevice handle, VkPipelineCache cache, uint32_t count,
                                                   const VkGraphicsPipelineCreateInfo *infos, const void *allocator,
                                                   VkPipeline *made)
{
    (void)handle, (void)allocator;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        const VkPipelineLibraryCreateInfoKHR *libraries =
            tt_chain_find(&infos[i], VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR);
        bool transformable = IS_TRANSFORMABLE(infos[i].renderPass),
             refused = infos[i].flags & VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
        for (uint32_t l = 0; libraries && l < libraries->libraryCount; l++)
            transformable |= IS_TRANSFORMABLE(libraries->pLibraries[l]);
        made[i] = HANDLE(VkPipeline, refused ? 0 : new_handle(transformable));
        compile_stages(cache, infos[i].pStages, infos[i].stageCount);
        capture_statistics(made[i], infos[i].flags, infos[i].pStages, infos[i].stageCount);
        result = refused ? VK_PIPELINE_COMPILE_REQUIRED : result;
    }
    return result;
}

DRIVER_FUNCTION VkResult create_compute_pipelines(VkDevice handle, VkPipelineCache cache, uint32_t count,
                                                  const VkComputePipelineCreateInfo *infos, const void *allocator,
                                                  VkPipeline *made)
{
    (void)handle, (void)cache, (void)allocator;
    for (uint32_t i = 0; i < count; i++) {
        made[i] = HANDLE(VkPipeline, new_handle(false));
        if (infos)
            capture_statistics(made[i], infos[i].flags, &infos[i].stage, 1);
    }
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult create_shaders(VkDevice handle, uint32_t count, const void *infos, const void *allocator,
                                        VkPipeline *made)
{
    (void)infos;
    return create_compute_pipelines(handle, VK_NULL_HANDLE, count, NULL, allocator, made);
}

DRIVER_FUNCTION void begin_pass(command_buffer *commands, const VkRenderPassBeginInfo *info)
{
    const VkRenderPassTransformBeginInfoQCOM *transform = find_transform(info, false);
    const framebuffer *target = OBJECT(framebuffer, info->framebuffer);
    commands->in_transformable_pass = IS_TRANSFORMABLE(info->renderPass);
    commands->is_transformed = transform != NULL;
    require(target->transformable == commands->in_transformable_pass,
            "a framebuffer is compatible with its pass, flags included");
    if (!transform)
        return;
    bool swaps =
        transform->transform & (VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR | VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR);
    VkExtent2D area = info->renderArea.extent;
    require(!info->renderArea.offset.x && !info->renderArea.offset.y,
            "VUID 02869: the render area starts at the origin");
    require((swaps ? area.height : area.width) == target->extent.width &&
                (swaps ? area.width : area.height) == target->extent.height,
            "VUID 02870: the transformed render area is the framebuffer");
    require(is_rotation(transform->transform), "VUID 02871: the transform is a rotation");
    require(commands->in_transformable_pass, "VUID 02872: the render pass allows a transform");
    commands->transform = transform->transform;
    commands->area = info->renderArea;
    log_line("transformed pass");
}

DRIVER_FUNCTION void end_pass(command_buffer *commands)
{
    commands->in_transformable_pass = commands->is_transformed = false;
}

void inherit_pass(command_buffer *commands, const VkCommandBufferBeginInfo *info)
{
    bool continues = info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT && commands->secondary;
    const VkCommandBufferInheritanceRenderPassTransformInfoQCOM *transform =
        continues ? find_transform(info->pInheritanceInfo, true) : NULL;
    commands->in_transformable_pass = continues && IS_TRANSFORMABLE(info->pInheritanceInfo->renderPass);
    commands->is_transformed = transform != NULL;
    if (!transform)
        return;
    require(is_rotation(transform->transform), "VUID 02864: the inherited transform is a rotation");
    commands->transform = transform->transform;
    commands->area = transform->renderArea;
}

void check_secondary(const command_buffer *primary, const command_buffer *secondary)
{
    require(primary->in_transformable_pass == secondary->in_transformable_pass,
            "a secondary's render pass is compatible, flags included");
    require(primary->is_transformed == secondary->is_transformed,
            "VUID 02865: a secondary in a transformed pass inherits the transform");
    if (!primary->is_transformed)
        return;
    require(primary->transform == secondary->transform, "VUID 02866: the inherited transform is the pass's");
    require(!memcmp(&primary->area, &secondary->area, sizeof primary->area),
            "VUID 02867: the inherited render area is the pass's");
}

/* Stricter than Vulkan, which lets a pipeline for a transformed pass be bound before that pass. */
DRIVER_FUNCTION void bind_pipeline(command_buffer *commands, VkPipelineBindPoint point, VkPipeline pipeline)
{
    require(point != VK_PIPELINE_BIND_POINT_GRAPHICS || IS_TRANSFORMABLE(pipeline) == commands->in_transformable_pass,
            "a pipeline is compatible with its pass, flags included");
}

const entry pass_entries[] = {
    ENTRY(vkCreateRenderPass, create_pass),
    ENTRY(vkCreateRenderPass2, create_pass2),
    ENTRY(vkCreateFramebuffer, create_framebuffer),
    ENTRY(vkDestroyFramebuffer, destroy_framebuffer),
    ENTRY(vkCreateGraphicsPipelines, create_graphics_pipelines),
    ENTRY(vkCreateComputePipelines, create_compute_pipelines),
    ENTRY(vkCreateShadersEXT, create_shaders),
    ENTRY(vkCmdBeginRenderPass, begin_pass),
    ENTRY(vkCmdBeginRenderPass2, begin_pass),
    ENTRY(vkCmdEndRenderPass, end_pass),
    ENTRY(vkCmdEndRenderPass2, end_pass),
    ENTRY(vkCmdBindPipeline, bind_pipeline),
    {0},
};
