/* Viewports, scissors and all other state that has a place or a direction.
 * State outlives its pass, so what was set for one target is set again for the next. */
#include <stdlib.h>
#include <xxhash.h>

#include "format/binds.h"
#include "format/visit.h"
#include "rotate/body.h"

typedef struct {
    tt_rotator *rotator;
    const tt_target *target;
} turning;

/* Locations lie in a grid of pixels that repeats from the origin, which turning moves to another corner. */
static void turn_sample_locations(const turning *t, VkSampleLocationsInfoEXT *info)
{
    VkExtent2D grid = info->sampleLocationGridSize, turned_grid = tt_transform_extent(t->target->turn, grid);
    uint64_t samples = info->sampleLocationsPerPixel;
    if (!info->pSampleLocations || !grid.width || !grid.height || !samples ||
        info->sampleLocationsCount / samples != (uint64_t)grid.width * grid.height)
        return;
    VkSampleLocationEXT *turned = tt_rewrite_scratch(&t->rotator->stage, info->sampleLocationsCount, sizeof *turned);
    tt_affine unit = tt_transform_affine(t->target->turn, (VkExtent2D){1, 1});
    VkExtent2D pivot = {grid.width + t->target->pivot.width % grid.width,
                        grid.height + t->target->pivot.height % grid.height};
    for (uint32_t i = 0; turned && i < info->sampleLocationsCount / samples * samples; i++) {
        uint32_t pixel = (uint32_t)(i / samples);
        VkOffset2D at =
            tt_transform_rect(t->target->turn,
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
    *(VkExtent2D *)tt_mutable(extent) = tt_transform_extent(t->target->turn, *extent);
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

static bool turn_struct(void *context, const tt_struct *layout, void *data)
{
    const turning *t = context;
    const tt_target *target = t->target;
    if (layout == &tt_structs[TT_VkRect2D]) {
        /* Even unturned, it has to stay inside the framebuffer. */
        *(VkRect2D *)data =
            tt_is_on(t->rotator, TT_PART_RECTANGLES)
                ? tt_transform_rect(target->turn, *(VkRect2D *)data, target->pivot)
                : tt_transform_rect(TT_IDENTITY, *(VkRect2D *)data, tt_transform_extent(target->turn, target->pivot));
        return false;
    }
    if (layout == &tt_structs[TT_VkViewport]) {
        if (tt_is_on(t->rotator, TT_PART_VIEWPORT))
            *(VkViewport *)data = tt_transform_viewport(target->turn, *(VkViewport *)data, target->pivot);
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

static void turn_value(void *context, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    const turning *t = context;
    if (member->kind == TT_KIND_ENUM && member->type == TT_VkFrontFace && t->target->turn.mirrored &&
        tt_is_on(t->rotator, TT_PART_FRONT_FACE))
        *(VkFrontFace *)value = *(VkFrontFace *)value == VK_FRONT_FACE_CLOCKWISE ? VK_FRONT_FACE_COUNTER_CLOCKWISE
                                                                                 : VK_FRONT_FACE_CLOCKWISE;
}

void tt_turn_state(tt_rotator *rotator, const tt_target *target, const tt_struct *layout, void *data)
{
    if (!target->native && !tt_is_identity(target->turn))
        tt_visit(&(tt_visitor){turn_struct, turn_value, &(turning){rotator, target}}, layout, data);
}

bool tt_is_oriented(tt_command_id command)
{
    switch (command) {
    case TT_vkCmdSetViewport:
    case TT_vkCmdSetViewportWithCount:
    case TT_vkCmdSetScissor:
    case TT_vkCmdSetScissorWithCount:
    case TT_vkCmdSetFrontFace:
    case TT_vkCmdSetDiscardRectangleEXT:
    case TT_vkCmdSetExclusiveScissorNV:
    case TT_vkCmdSetSampleLocationsEXT:
    case TT_vkCmdSetFragmentShadingRateKHR:
    case TT_vkCmdSetFragmentShadingRateEnumNV:
    case TT_vkCmdSetViewportSwizzleNV:
    case TT_vkCmdSetViewportWScalingNV:
    case TT_vkCmdSetViewportShadingRatePaletteNV:
    case TT_vkCmdSetCoarseSampleOrderNV:
        return true;
    default:
        return false;
    }
}

static void note_viewports(tt_body *body, uint32_t first, uint32_t count, const VkViewport *viewports)
{
    uint32_t before = body->negative_viewports;
    for (uint32_t i = 0; i < count && first < 32 && i < 32 - first; i++)
        body->negative_viewports =
            (body->negative_viewports & ~(1u << (first + i))) | (uint32_t)(viewports[i].height < 0) << (first + i);
    body->must_bind |= before != body->negative_viewports;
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
    body->has_oriented_state = true;
    tt_turn_state(body->rotator, tt_target_of_body(body), &tt_commands[record->command].arguments, arguments);
    tt_encode(&body->out, record->command, arguments);
}

/* A call makes an earlier one void if they agree in all the members that say which state is meant. */
static void add_selector(void *hash, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    static const char *const selectors[] = {"pipelineBindPoint", "faceMask",       "stageFlags", "layout", "set",
                                            "dstBinding",        "dstArrayElement"};
    size_t length = strlen(member->name);
    bool selects = !strncmp(member->name, "first", 5) || (length > 5 && !strcmp(member->name + length - 5, "Count"));
    for (size_t i = 0; i < TT_COUNT(selectors); i++)
        selects |= !strcmp(member->name, selectors[i]);
    if (selects)
        *(uint64_t *)hash = XXH3_64bits_withSeed(value, member->size, *(uint64_t *)hash);
}

static bool add_constant_range(void *hash, const tt_struct *layout, void *data)
{
    /* Buffers have offsets and sizes too, but those are values. */
    for (unsigned i = 0; strstr(layout->name, "PushConstants") && i < layout->member_count; i++)
        if (layout->members[i].kind == TT_KIND_UINT)
            *(uint64_t *)hash = XXH3_64bits_withSeed((char *)data + layout->members[i].offset, layout->members[i].size,
                                                     *(uint64_t *)hash);
    return true;
}

static bool sets_plain_state(tt_command_id command)
{
    return tt_command_is(command, TT_COMMAND_SETS_STATE) && !tt_binds_shaders(command);
}

static void drop_void_calls(tt_body *body, tt_state_log *log)
{
    tt_decoder decoder = {0};
    tt_map later = {0};
    size_t first_kept = log->records.count;
    for (size_t i = log->records.count; i-- > 0 && !tt_failed(body->rotator);) {
        tt_record record = log->records.items[i];
        uint64_t hash = record.command;
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_decode(&decoder, &record, body->rotator->stage.error);
        if (arguments)
            tt_visit_call(&(tt_visitor){add_constant_range, add_selector, &hash}, record.command, arguments);
        if (!tt_map_get(&later, hash) && tt_rewrite_has_memory(&body->rotator->stage, tt_map_set(&later, hash, 1)))
            log->records.items[--first_kept] = record;
    }
    log->records.count -= first_kept;
    if (first_kept)
        memmove(log->records.items, log->records.items + first_kept, log->records.count * sizeof(tt_record));
    tt_map_free(&later, NULL);
    tt_arena_free(&decoder.arena);
}

static void repeat_state(tt_body *body, tt_state_log *log, bool (*is_logged)(tt_command_id))
{
    tt_record record;
    for (tt_cursor in = {log->read_up_to, body->position, false}; tt_take_record(&in, &record);)
        if (is_logged(record.command) &&
            !tt_rewrite_has_memory(&body->rotator->stage, TT_APPEND(&log->records, record)))
            return;
    log->read_up_to = body->position;
    drop_void_calls(body, log);
    TT_FOR_EACH (each, &log->records) {
        tt_set_bind bind;
        void *pushed = tt_binds_sets(each->command) ? tt_rewrite_decode(&body->rotator->stage, each) : NULL;
        if (tt_is_oriented(each->command))
            tt_set_oriented_state(body, each);
        else if (pushed && tt_read_set_bind(each->command, pushed, &bind) &&
                 tt_redirect_inputs(body->rotator, bind.write_count, bind.writes))
            tt_encode(&body->out, each->command, pushed);
        else
            tt_encoder_copy(&body->out, each);
    }
    body->must_bind = true;
}

void tt_change_target(tt_body *body, uint32_t target)
{
    if (target == body->target)
        return;
    body->target = target;
    body->must_bind = true;
    if (body->has_oriented_state && tt_is_on(body->rotator, TT_PART_REPEATED_STATE))
        repeat_state(body, &body->oriented_state, tt_is_oriented);
}

void tt_restore_state(tt_body *body)
{
    body->must_bind = true;
    if (body->position)
        repeat_state(body, &body->all_state,
                     tt_is_on(body->rotator, TT_PART_RESTORED_STATE) ? sets_plain_state : tt_binds_sets);
}
