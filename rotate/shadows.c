/* An attachment that has to stay upright is replaced in a turned pass by a turned copy, its shadow. The shadow gets
 * what the pass loads, and gives back what the pass stores, so it holds nothing between passes. */
#include "rotate/turned_copy.h"

#define FOR_EACH_SHADOWED(each, body) \
    for (const tt_attachment *each = (body)->pass.attachments; \
         (each) < (body)->pass.attachments + (body)->pass.attachment_count; (each)++) \
        if (tt_plan_of_image(&(body)->rotator->plan, (each)->view.image.id)->policy == TT_SHADOWED)

/* From the attachment to its shadow, with the layouts still to be filled in. */
static tt_turned_copy copy_for(const tt_body *body, const tt_attachment *attachment)
{
    const tt_view *view = &attachment->view;
    tt_turned_copy copy = {.from = tt_side_of(&view->image, view->range.baseMipLevel, view->range.baseArrayLayer,
                                              VK_IMAGE_LAYOUT_UNDEFINED),
                           .layer_count = view->range.layerCount,
                           .pivot = tt_attachment_reach(attachment, body->image_pivot),
                           .turn = body->image_turn,
                           .kind = attachment->kind};
    copy.from.format = view->format;
    copy.to = copy.from;
    copy.to.image.id = tt_shadow_of(body->rotator, copy.from.owner);
    copy.to.image.info.tiling = VK_IMAGE_TILING_OPTIMAL;
    copy.to.owner = tt_object_key(TT_VkImage, copy.to.image.id);
    copy.rect = tt_transform_rect(
        TT_IDENTITY, attachment->kind == TT_HOLDS_PIXELS ? body->image_area : (VkRect2D){{0, 0}, copy.pivot},
        tt_view_extent(view));
    return copy;
}

/* Shaders may sample the upright image while the pass reads its shadow. */
static tt_layouts layouts_during(const tt_attachment *attachment)
{
    return attachment->read_only.main ? attachment->read_only : attachment->before;
}

void tt_fill_shadows(tt_body *body)
{
    FOR_EACH_SHADOWED (attachment, body) {
        tt_turned_copy copy = copy_for(body, attachment);
        /* Layers that the pass leaves alone have to come back as they were. */
        copy.aspects = attachment->loads |
                       (body->pass.layer_count < copy.layer_count && attachment->before.main ? attachment->stores : 0);
        copy.from.before = copy.to.after = attachment->before;
        copy.from.after = layouts_during(attachment);
        tt_copy_turned(body, &copy);
        VkExtent2D size = tt_view_extent(&attachment->view);
        tt_decide(body->rotator, TT_STRATEGY_SHADER,
                  tt_plan_of_image(&body->rotator->plan, attachment->view.image.id)->reason,
                  "turned copy of an upright %ux%u attachment", size.width, size.height);
    }
}

void tt_empty_shadows(tt_body *body)
{
    FOR_EACH_SHADOWED (attachment, body) {
        tt_turned_copy in = copy_for(body, attachment), out = in;
        out.from = in.to;
        out.to = in.from;
        out.aspects = attachment->stores;
        out.rect = tt_transform_rect(in.turn, in.rect, in.pivot);
        out.pivot = tt_transform_extent(in.turn, in.pivot);
        out.turn = tt_invert(in.turn);
        out.from.before = out.to.after = attachment->after;
        out.to.before = layouts_during(attachment);
        tt_copy_turned(body, &out);
    }
}
