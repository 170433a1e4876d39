/* Render passes and their framebuffers: which strategy each pass gets, and the calls that begin and end it. */
#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "rotate/body.h"
#include "rotate/variants.h"

/* Flags count in "Render Pass Compatibility", so the program's own object never has this one. Passes that the driver
 * is to turn get a copy that has. */
tt_verdict tt_rewrite_render_pass(tt_rotator *rotator, tt_vkCreateRenderPass *call)
{
    VkRenderPassCreateInfo *info = tt_mutable(call->pCreateInfo);
    _Static_assert(offsetof(VkRenderPassCreateInfo, flags) == offsetof(VkRenderPassCreateInfo2, flags), "either form");
    if (!(info->flags & VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM))
        return TT_KEEP;
    info->flags &= ~(VkRenderPassCreateFlags)VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM;
    return tt_replace(&rotator->stage, call);
}

/* The framebuffers of turned passes are made when a pass first needs one. */
tt_verdict tt_rewrite_framebuffer(tt_rotator *rotator, const tt_vkCreateFramebuffer *call)
{
    const VkFramebufferCreateInfo *info = call->pCreateInfo;
    uint64_t key = TT_KEY(VkFramebuffer, *call->pFramebuffer);
    for (uint32_t i = 0; info->pAttachments && i < info->attachmentCount; i++) {
        const tt_view *view = TT_REQUIRE(&rotator->objects, VkImageView, info->pAttachments[i]);
        if (view && tt_plan_of_image(&rotator->plan, view->image.id)->policy == TT_TURNED) {
            tt_added_new(&rotator->added, &rotator->stage, TT_PURPOSE(VkFramebuffer, "left out", key), TT_NOT_DESTROYED,
                         0, key);
            return TT_REPLACE;
        }
    }
    return TT_KEEP;
}

static const tt_image_plan *plan_at(const tt_body *body, uint32_t index)
{
    return tt_plan_of_image(&body->rotator->plan, body->pass.attachments[index].view.image.id);
}

static tt_transform turn_of_attachments(tt_body *body)
{
    tt_transform turn = TT_IDENTITY;
    const tt_image_plan *swapchain = NULL;
    for (uint32_t i = 0; i < body->pass.attachment_count; i++) {
        const tt_image_plan *image = plan_at(body, i);
        if (image->of_swapchain && swapchain &&
            (swapchain->policy != image->policy || !tt_same_transform(swapchain->turn, image->turn)))
            tt_refuse(body->rotator, "a pass that draws to two swapchains of different kinds; use --strategy compose");
        swapchain = image->of_swapchain ? image : swapchain;
        turn = tt_turns_its_passes(image) ? image->turn : turn;
    }
    return !swapchain ? turn : swapchain->policy == TT_TURNED ? swapchain->turn : TT_IDENTITY;
}

static VkImageView view_in_pass(const tt_body *body, VkImageView view)
{
    tt_id shadow = tt_is_identity(body->image_turn) ? 0 : tt_shadow_of(body->rotator, TT_KEY(VkImageView, view));
    return shadow ? TT_HANDLE(VkImageView, shadow) : view;
}

static void point_at_shadow(void *body, const tt_member *member, void *value)
{
    if (member->kind == TT_KIND_HANDLE && member->type == TT_VkImageView)
        *(VkImageView *)value = view_in_pass(body, *(VkImageView *)value);
}

/* Never an imageless one: those state sizes and usages, which may have changed. */
static void use_added_framebuffer(tt_body *body, VkExtent2D extent)
{
    tt_rotator *rotator = body->rotator;
    tt_pass *pass = &body->pass;
    VkImageView views[TT_MOST_ATTACHMENTS];
    uint64_t parameters[TT_MOST_ATTACHMENTS + 4] = {TT_BITS(pass->begin->renderPass), extent.width, extent.height,
                                                    pass->layer_count};
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        views[i] = view_in_pass(body, TT_HANDLE(VkImageView, pass->attachments[i].view.id));
        parameters[4 + i] = TT_BITS(views[i]);
    }
    uint64_t purpose = tt_purpose(TT_VkFramebuffer, "turned", parameters, 4 + pass->attachment_count);
    tt_id id = tt_added_find(&rotator->added, purpose);
    if (!id) {
        id = tt_added_new(&rotator->added, &rotator->stage, purpose, TT_VkFramebuffer, body->queue_info.device,
                          tt_object_key(TT_VkDevice, body->queue_info.device));
        for (uint32_t i = 0; i < pass->attachment_count; i++)
            tt_added_depend(&rotator->added, &rotator->stage, purpose, TT_KEY(VkImageView, views[i]));
        VkFramebufferCreateInfo info = {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                        .renderPass = pass->begin->renderPass,
                                        .attachmentCount = pass->attachment_count,
                                        .pAttachments = views,
                                        .width = extent.width,
                                        .height = extent.height,
                                        .layers = pass->layer_count};
        TT_EMIT(rotator, vkCreateFramebuffer, TT_HANDLE(VkDevice, body->queue_info.device), &info, NULL,
                TT_MADE(VkFramebuffer, id), VK_SUCCESS);
    }
    pass->begin->framebuffer = TT_HANDLE(VkFramebuffer, id);
    tt_chain_remove(pass->begin, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
}

static void note_limits(tt_body *body, const tt_pass_turn *pass_turn)
{
    tt_rotator *rotator = body->rotator;
    for (uint32_t i = 0; i < body->pass.attachment_count; i++) {
        const tt_attachment *attachment = &body->pass.attachments[i];
        VkSampleCountFlagBits samples = attachment->view.image.info.samples;
        if (rotator->report && samples > 1 && (samples != VK_SAMPLE_COUNT_4_BIT || pass_turn->turn.mirrored))
            tt_add_note(
                &rotator->report->notes,
                "the standard pattern of %u samples does not map onto itself under %s, so edges differ a little",
                samples, tt_transform_name(pass_turn->turn));
        if (body->pass.begin && attachment->kind == TT_HOLDS_RATES && tt_swaps_axes(pass_turn->turn) &&
            attachment->texel_size.width != attachment->texel_size.height)
            tt_refuse(rotator, "a render pass object whose shading rate texels are not square; use --strategy compose");
    }
}

/* Returns the shape with its operations and layouts, which tt_pass_turn leaves out. */
static tt_pass_shape choose_pass_turn(tt_body *body, tt_pass_turn *pass_turn, VkExtent2D pivot)
{
    tt_pass *pass = &body->pass;
    tt_pass_shape shape;
    memset(pass_turn, 0, sizeof *pass_turn);
    memset(&shape, 0, sizeof shape);
    for (uint32_t i = 0; i < pass->attachment_count; i++)
        pass_turn->uses_shadows |= !tt_is_identity(body->image_turn) && plan_at(body, i)->policy == TT_SHADOWED;
    pass_turn->turn = tt_compose(tt_transform_of_pass(pass), body->image_turn);
    if (tt_is_identity(pass_turn->turn))
        return shape;
    pass_turn->pivot = tt_transform_extent(tt_transform_of_pass(pass), pivot);
    const char *obstacle = tt_native_pass_obstacle(body->rotator, pass, pass_turn->turn, pass_turn->pivot, &shape);
    pass_turn->native = !obstacle;
    tt_decide(body->rotator, obstacle ? TT_STRATEGY_SHADER : TT_STRATEGY_NATIVE,
              obstacle ? obstacle : "the device and the extension allow it", "%s of %ux%u with %u attachment%s",
              pass->dynamic ? "dynamic rendering" : "render pass", pass_turn->pivot.width, pass_turn->pivot.height,
              pass->attachment_count, pass->attachment_count == 1 ? "" : "s");
    note_limits(body, pass_turn);
    if (pass_turn->native && pass->dynamic) {
        pass_turn->shape = (tt_pass_shape){.samples = shape.samples,
                                           .color_count = shape.color_count,
                                           .view_mask = shape.view_mask,
                                           .depth = {.format = shape.depth.format}};
        for (uint32_t i = 0; i < shape.color_count; i++) {
            pass_turn->shape.colors[i].format = shape.colors[i].format;
            pass_turn->shape.resolves[i].format = shape.resolves[i].format;
        }
    }
    return shape;
}

static bool has_changed_images(const tt_body *body)
{
    for (uint32_t i = 0; i < body->pass.attachment_count; i++)
        if (plan_at(body, i)->policy != TT_UPRIGHT || tt_has_turned_copies(plan_at(body, i)))
            return true;
    return false;
}

static void begin_natively(tt_body *body, tt_command_id command, void *arguments, const tt_pass_shape *shape)
{
    tt_rotator *rotator = body->rotator;
    tt_pass *pass = &body->pass;
    const tt_pass_turn *pass_turn = tt_pass_turn_of_body(body);
    tt_vkCmdBeginRenderPass converted = {0};
    body->became_object = pass->dynamic != NULL;
    if (body->became_object && !tt_convert_to_object(rotator, pass, shape, &converted.contents))
        return;
    pass->begin->renderPass = body->became_object ? tt_pass_of_shape(rotator, body->queue_info.device, shape)
                                                  : tt_transformable_pass(rotator, pass->begin->renderPass);
    use_added_framebuffer(body, tt_transform_extent(pass_turn->turn, pass_turn->pivot));
    VkRenderPassTransformBeginInfoQCOM transform = {VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM, NULL,
                                                    tt_transform_to_vulkan(pass_turn->turn)};
    tt_chain_add(pass->begin, &transform);
    converted.pRenderPassBegin = pass->begin;
    tt_encode(&body->out, body->became_object ? TT_vkCmdBeginRenderPass : command,
              body->became_object ? &converted : arguments);
    pass->begin->pNext = transform.pNext;
    rotator->variants.uses_native_passes = true;
}

void tt_begin_pass(tt_body *body, tt_command_id command, void *arguments)
{
    tt_rotator *rotator = body->rotator;
    tt_pass *pass = &body->pass;
    if (!tt_read_pass(&rotator->objects, command, arguments, pass))
        return;
    body->image_turn = turn_of_attachments(body);
    body->image_pivot = tt_pass_pivot(pass);
    body->image_area = tt_transform_rect(tt_transform_of_pass(pass), pass->area,
                                         tt_transform_extent(tt_transform_of_pass(pass), body->image_pivot));
    body->became_object = false;
    tt_pass_turn pass_turn;
    tt_pass_shape shape = choose_pass_turn(body, &pass_turn, body->image_pivot);
    if (pass_turn.uses_shadows && !pass->resumes)
        tt_fill_shadows(body);
    tt_change_pass_turn(body, tt_intern_pass_turn(rotator, &pass_turn));
    body->in_pass = true;
    if (pass->begin)
        tt_chain_remove(pass->begin, VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM);
    if (tt_failed(rotator))
        return;
    if (pass_turn.native) {
        begin_natively(body, command, arguments, &shape);
        return;
    }
    if (pass->dynamic)
        tt_visit_call(&(tt_visitor){.on_value = point_at_shadow, .context = body}, command, arguments);
    else if (has_changed_images(body))
        use_added_framebuffer(body, tt_is_identity(body->image_turn)
                                        ? pass->framebuffer_extent
                                        : tt_transform_extent(body->image_turn, body->image_pivot));
    tt_turn_state(rotator, &pass_turn, &tt_commands[command].arguments, arguments);
    tt_encode(&body->out, command, arguments);
}

void tt_end_pass(tt_body *body, const tt_record *record)
{
    if (body->became_object)
        TT_ENCODE(&body->out, vkCmdEndRenderPass, VK_NULL_HANDLE);
    else
        tt_encoder_copy(&body->out, record);
    body->in_pass = false;
    if (tt_pass_turn_of_body(body)->uses_shadows && !body->pass.suspends)
        tt_empty_shadows(body);
}
