/* Turns viewports, scissors and all other state that has a position or a direction in the framebuffer. */
#include "format/codec/visit.h"
#include "generated/quick.h"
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

static tt_rect_turn rect_turn_in(const tt_rotator *rotator, const tt_pass_turn *pass_turn)
{
    /* A test may switch this part off. A rectangle is then still clamped to the turned framebuffer. */
    return tt_is_on(rotator, TT_PART_RECTANGLES)
               ? tt_rect_turn_of(pass_turn->turn, pass_turn->pivot)
               : tt_rect_turn_of(TT_IDENTITY, tt_transform_extent(pass_turn->turn, pass_turn->pivot));
}

static bool turn_struct(void *context, const tt_struct *layout, void *data)
{
    const turning *t = context;
    const tt_pass_turn *pass_turn = t->pass_turn;
    if (layout == &tt_structs[TT_VkRect2D]) {
        *(VkRect2D *)data = tt_turn_rect(rect_turn_in(t->rotator, pass_turn), *(VkRect2D *)data);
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

/* Returns the end of the turned record, or NULL unless the call is valid and sets scissor 0 alone. */
static inline uint8_t *put_turned_scissor(uint8_t *out, const uint8_t *call, tt_rect_turn turn)
{
    const size_t head_size = 5; /* the command, its length, firstScissor, scissorCount and the array's length */
    tt_vkCmdSetScissor arguments;
    tt_room_vkCmdSetScissor room;
    if (memcmp(call + 2, "\0\1\1", head_size - 2) != 0 ||
        !tt_quick_vkCmdSetScissor(NULL, call + 2, call + 2 + call[1], &arguments, &room))
        return NULL;
    VkRect2D rect = tt_turn_rect(turn, room.pScissors[0]);
    uint8_t *end = tt_put_bytes(out, call, head_size);
    end = tt_put_varint(tt_put_varint(end, tt_zigzag(rect.offset.x)), tt_zigzag(rect.offset.y));
    end = tt_put_varint(tt_put_varint(end, rect.extent.width), rect.extent.height);
    out[1] = (uint8_t)(end - out - 2);
    return end;
}

/* Flattened, so that the read and write positions stay in registers. */
__attribute__((flatten)) void tt_turn_scissors(tt_body *body, tt_cursor *calls, const tt_call_filter *filter)
{
    enum { USUAL_SIZE = 32 };
    tt_buffer *turned = &body->out.out;
    if (tt_remaining(calls) <= TT_QUICK_SLACK || !tt_buffer_reserve(turned, TT_QUICK_SLACK))
        return;
    const tt_rect_turn turn = rect_turn_in(body->rotator, tt_pass_turn_of_body(body));
    const unsigned scissor = tt_commands[TT_vkCmdSetScissor].number;
    const uint8_t *at = calls->at, *last = calls->end - TT_QUICK_SLACK;
    uint8_t *out = turned->data + turned->size, *last_out = turned->data + turned->capacity - TT_QUICK_SLACK, *end;
    uint32_t count = 0;
    for (size_t size; at < last && out < last_out && (size = at[1] + 2u) < 0x82; at += size, out = end, count++) {
        if (filter->skips[at[0]]) {
            memcpy(out, at, USUAL_SIZE);
            if (size > USUAL_SIZE)
                memcpy(out, at, size);
            end = out + size;
        } else if (at[0] != scissor || !(end = put_turned_scissor(out, at, turn))) {
            break;
        }
    }
    calls->at = at;
    turned->size = (size_t)(out - turned->data);
    body->out.record_count += count;
}

void tt_set_oriented_state(tt_body *body, const tt_record *record)
{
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
