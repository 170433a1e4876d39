/* Turns viewports, scissors and all other state that has a place or a direction. */
#include "format/codec/visit.h"
#include "generated/hot.h"
#include "rotate/body.h"

typedef struct {
    tt_rotator *rotator;
    const tt_pass_turn *pass_turn;
} turning;

/* Locations lie in a grid of pixels that repeats from the origin, which turning moves to another corner. */
static void turn_sample_locations(const turning *t, VkSampleLocationsInfoEXT *info)
{
    VkExtent2D grid = info->sampleLocationGridSize, turned_grid = tt_transform_extent(t->pass_turn->turn, grid);
    uint64_t samples = info->sampleLocationsPerPixel;
    if (!info->pSampleLocations || !grid.width || !grid.height || !samples ||
        info->sampleLocationsCount / samples != (uint64_t)grid.width * grid.height)
        return;
    VkSampleLocationEXT *turned = tt_rewrite_scratch(&t->rotator->stage, info->sampleLocationsCount, sizeof *turned);
    tt_affine unit = tt_transform_affine(t->pass_turn->turn, (VkExtent2D){1, 1});
    VkExtent2D pivot = {grid.width + t->pass_turn->pivot.width % grid.width,
                        grid.height + t->pass_turn->pivot.height % grid.height};
    for (uint32_t i = 0; turned && i < info->sampleLocationsCount / samples * samples; i++) {
        uint32_t pixel = (uint32_t)(i / samples);
        VkOffset2D at =
            tt_transform_rect(t->pass_turn->turn,
                              (VkRect2D){{(int32_t)(pixel % grid.width), (int32_t)(pixel / grid.width)}, {1, 1}}, pivot)
                .offset;
        VkSampleLocationEXT from = info->pSampleLocations[i];
        turned[((uint32_t)at.y % turned_grid.height * turned_grid.width + (uint32_t)at.x % turned_grid.width) *
                   samples +
               i % samples] = (VkSampleLocationEXT){(float)unit.xx * from.x + (float)unit.xy * from.y + (float)unit.x0,
                                                    (float)unit.yx * from.x + (float)unit.yy * from.y + (float)unit.y0};
    }
    info->sampleLocationGridSize = turned_grid;
    info->pSampleLocations = turned;
}

static void swap_extent(const turning *t, const VkExtent2D *extent)
{
    *(VkExtent2D *)tt_mutable(extent) = tt_transform_extent(t->pass_turn->turn, *extent);
}

static bool has_no_turned_form(const tt_struct *layout, const void *data)
{
    if (layout == &tt_structs[TT_VkPipelineViewportShadingRateImageStateCreateInfoNV])
        return ((const VkPipelineViewportShadingRateImageStateCreateInfoNV *)data)->shadingRateImageEnable;
    return layout == &tt_structs[TT_VkViewportSwizzleNV] || layout == &tt_structs[TT_VkViewportWScalingNV] ||
           layout == &tt_structs[TT_VkCoarseSampleOrderCustomNV] || layout == &tt_structs[TT_VkShadingRatePaletteNV] ||
           layout == &tt_structs[TT_VkPipelineFragmentShadingRateEnumStateCreateInfoNV] ||
           layout == &tt_commands[TT_vkCmdSetFragmentShadingRateEnumNV].arguments;
}

static VkRect2D turned_rect(const turning *t, VkRect2D rect)
{
    const tt_pass_turn *pass_turn = t->pass_turn;
    /* Even unturned, it has to stay inside the framebuffer. */
    return tt_is_on(t->rotator, TT_PART_RECTANGLES)
               ? tt_transform_rect(pass_turn->turn, rect, pass_turn->pivot)
               : tt_transform_rect(TT_IDENTITY, rect, tt_transform_extent(pass_turn->turn, pass_turn->pivot));
}

static bool turn_struct(void *context, const tt_struct *layout, void *data)
{
    const turning *t = context;
    const tt_pass_turn *pass_turn = t->pass_turn;
    if (layout == &tt_structs[TT_VkRect2D]) {
        *(VkRect2D *)data = turned_rect(t, *(VkRect2D *)data);
        return false;
    }
    if (layout == &tt_structs[TT_VkViewport]) {
        if (tt_is_on(t->rotator, TT_PART_VIEWPORT))
            *(VkViewport *)data = tt_keep_tie_rule(
                pass_turn->turn, tt_transform_viewport(pass_turn->turn, *(VkViewport *)data, pass_turn->pivot),
                pass_turn->pivot, t->rotator->plan.tie_step);
        return false;
    }
    if (layout == &tt_structs[TT_VkSampleLocationsInfoEXT])
        turn_sample_locations(t, data);
    else if (layout == &tt_structs[TT_VkPipelineFragmentShadingRateStateCreateInfoKHR])
        swap_extent(t, &((VkPipelineFragmentShadingRateStateCreateInfoKHR *)data)->fragmentSize);
    else if (layout == &tt_commands[TT_vkCmdSetFragmentShadingRateKHR].arguments)
        swap_extent(t, ((tt_vkCmdSetFragmentShadingRateKHR *)data)->pFragmentSize);
    else if (layout == &tt_structs[TT_VkRenderingFragmentShadingRateAttachmentInfoKHR])
        swap_extent(t, &((VkRenderingFragmentShadingRateAttachmentInfoKHR *)data)->shadingRateAttachmentTexelSize);
    else if (has_no_turned_form(layout, data))
        tt_refuse(t->rotator, "%s; use --strategy compose", layout->name);
    return true;
}

static void turn_value(void *context, const tt_member *member, void *value)
{
    const turning *t = context;
    if (member->kind == TT_KIND_ENUM && member->type == TT_VkFrontFace && t->pass_turn->turn.mirrored &&
        tt_is_on(t->rotator, TT_PART_FRONT_FACE))
        *(VkFrontFace *)value = *(VkFrontFace *)value == VK_FRONT_FACE_CLOCKWISE ? VK_FRONT_FACE_COUNTER_CLOCKWISE
                                                                                 : VK_FRONT_FACE_CLOCKWISE;
}

void tt_turn_state(tt_rotator *rotator, const tt_pass_turn *pass_turn, const tt_struct *layout, void *data)
{
    if (tt_turns_state(pass_turn))
        tt_visit(&(tt_visitor){turn_struct, turn_value, .context = &(turning){rotator, pass_turn}}, layout, data);
}

static void note_viewports(tt_body *body, uint32_t first, uint32_t count, const VkViewport *viewports)
{
    uint32_t before = body->negative_viewports;
    for (uint32_t i = 0; i < count && first < 32 && i < 32 - first; i++)
        body->negative_viewports =
            (body->negative_viewports & ~(1u << (first + i))) | (uint32_t)(viewports[i].height < 0) << (first + i);
    body->must_bind |= before != body->negative_viewports;
}

/* A user interface sets a scissor for nearly every draw, so this does without the tables. */
__attribute__((flatten)) static bool turn_scissors(tt_body *body, const tt_record *record)
{
    tt_decoder *decoder = &body->rotator->stage.decoder;
    tt_vkCmdSetScissor call;
    if (record->command != TT_vkCmdSetScissor || !tt_turns_state(tt_pass_turn_of_body(body)) ||
        !tt_decode_vkCmdSetScissor(decoder, record->arguments, &call))
        return false;
    VkRect2D *scissors = tt_mutable(call.pScissors);
    for (uint32_t i = 0; i < call.scissorCount; i++)
        scissors[i] = turned_rect(&(turning){body->rotator, tt_pass_turn_of_body(body)}, scissors[i]);
    tt_encode_vkCmdSetScissor(&body->out, &call);
    return true;
}

void tt_set_oriented_state(tt_body *body, const tt_record *record)
{
    if (turn_scissors(body, record))
        return;
    void *arguments = tt_rewrite_decode(&body->rotator->stage, record);
    const tt_vkCmdSetViewport *some = arguments;
    const tt_vkCmdSetViewportWithCount *all = arguments;
    if (!arguments)
        return;
    if (record->command == TT_vkCmdSetViewport)
        note_viewports(body, some->firstViewport, some->viewportCount, some->pViewports);
    if (record->command == TT_vkCmdSetViewportWithCount)
        note_viewports(body, 0, body->viewport_count = all->viewportCount, all->pViewports);
    tt_turn_state(body->rotator, tt_pass_turn_of_body(body), &tt_commands[record->command].arguments, arguments);
    tt_encode(&body->out, record->command, arguments);
}
