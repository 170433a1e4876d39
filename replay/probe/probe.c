#include "replay/probe/probe.h"

#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/model/barriers.h"
#include "format/model/passes.h"
#include "format/stream/rewrite.h"

typedef struct {
    tt_rewrite stage;
    tt_objects objects;
    tt_probe *probe;
    tt_probed_passes *passes;
    const VkPresentInfoKHR *present;
    bool in_frame, is_cut;
    uint32_t draws;
    tt_labels labels;
    tt_attachment outputs[TT_MOST_OUTPUTS];
    TT_ARRAY(VkCommandBuffer) submitted;
} prober;

/* Whatever is drawn to has to be kept, and has to be fit to be blitted. */
static void make_showable(TT_UNUSED void *context, const tt_member *member, void *value)
{
    uint64_t old = member->kind == TT_KIND_ENUM || member->kind == TT_KIND_FLAGS ? tt_load(value, member->size) : 0;
    if (member->kind == TT_KIND_ENUM && member->type == TT_VkAttachmentStoreOp &&
        old == VK_ATTACHMENT_STORE_OP_DONT_CARE)
        tt_store(value, member->size, VK_ATTACHMENT_STORE_OP_STORE);
    if (member->kind == TT_KIND_FLAGS && member->type == TT_VkCommandPoolCreateFlags)
        tt_store(value, member->size, old | VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT);
    if (member->kind == TT_KIND_FLAGS && member->type == TT_VkImageUsageFlags &&
        old & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)
        tt_store(value, member->size,
                 (old | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT) &
                     ~(uint64_t)VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT);
}

/* vkCmdBlitImage takes neither samples nor integers to a swapchain's image (VUID-vkCmdBlitImage-srcImage-00229, 00233).
 */
static bool can_be_shown(const tt_attachment *attachment)
{
    const tt_image *image = &attachment->view.image;
    const tt_texel_format *format = tt_texel_format_of(image->info.format);
    return format && attachment->kind == TT_HOLDS_PIXELS && image->aspects == VK_IMAGE_ASPECT_COLOR_BIT &&
           image->info.samples == VK_SAMPLE_COUNT_1_BIT && image->info.extent.depth == 1 &&
           strcmp(format->components[0].numeric, "UINT") != 0 && strcmp(format->components[0].numeric, "SINT") != 0;
}

static void begin_pass(prober *self, tt_command_id command, const void *arguments)
{
    tt_probed_pass probed = {tt_name_pass(&self->labels, command, arguments), .first_draw = self->draws + 1};
    tt_pass pass;
    if (!tt_read_pass(&self->objects, command, arguments, &pass))
        return;
    for (uint32_t i = 0; !pass.suspends && i < pass.attachment_count && probed.output_count < TT_MOST_OUTPUTS; i++)
        if (can_be_shown(&pass.attachments[i]))
            self->outputs[probed.output_count++] = pass.attachments[i];
    TT_ADD(self->stage.error, self->passes, probed);
}

static void change_layout(tt_encoder *body, const tt_image *image, VkImageSubresourceLayers part, VkImageLayout from,
                          VkImageLayout to)
{
    VkImageSubresourceRange range = {part.aspectMask, part.mipLevel, 1, part.baseArrayLayer, 1};
    VkImageMemoryBarrier barrier = tt_full_image_barrier(image->id, range, from, to);
    tt_encode_full_barrier(body, 1, &barrier);
}

static VkOffset3D far_corner(VkExtent2D extent)
{
    return (VkOffset3D){(int32_t)extent.width, (int32_t)extent.height, 1};
}

static void show_output(prober *self, tt_encoder *body)
{
    uint64_t key = tt_swapchain_image(&self->objects, self->present->pSwapchains[0], self->present->pImageIndices[0]);
    const tt_image *screen = tt_map_find(&self->objects.by_key, key);
    if (!screen || self->probe->output >= self->passes->items[self->passes->count - 1].output_count) {
        tt_fail(self->stage.error, TT_UNSUPPORTED, "draw %u has no output that can be shown", self->probe->draw);
        return;
    }
    const tt_view *view = &self->outputs[self->probe->output].view;
    VkImageLayout layout = self->outputs[self->probe->output].after.main;
    VkImageSubresourceLayers from = {VK_IMAGE_ASPECT_COLOR_BIT, view->range.baseMipLevel, view->range.baseArrayLayer,
                                     1},
                             to = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    if (view->image.id != screen->id) {
        VkImageBlit region = {
            from, {{0}, far_corner(tt_view_extent(view))}, to, {{0}, far_corner(tt_level_extent(screen, 0))}};
        change_layout(body, &view->image, from, layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
        layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
        change_layout(body, screen, to, VK_IMAGE_LAYOUT_UNDEFINED, layout);
        TT_ENCODE(body, vkCmdBlitImage, NULL, TT_HANDLE(VkImage, view->image.id), VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                  TT_HANDLE(VkImage, screen->id), layout, 1, &region, VK_FILTER_NEAREST);
    }
    change_layout(body, screen, to, layout, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
}

static bool is_past_probe(const prober *self)
{
    return self->probe->draw && self->draws >= self->probe->draw;
}

static int scope_change(tt_command_id command)
{
    return (tt_class_of(command) == TT_CLASS_BEGIN_SCOPE) - (tt_class_of(command) == TT_CLASS_END_SCOPE);
}

static void walk_body(prober *self, VkCommandBuffer commands, bool is_secondary);

/* Returns whether the call stays. */
static bool follow_call(prober *self, tt_command_id command, void *arguments, bool is_secondary)
{
    const tt_vkCmdExecuteCommands *execute = arguments;
    if (is_past_probe(self) &&
        (tt_is_draw(command) || command == TT_vkCmdClearAttachments || command == TT_vkCmdExecuteCommands))
        return false;
    if (tt_begins_pass(command))
        begin_pass(self, command, arguments);
    if (tt_changes_labels(command) && !is_secondary)
        tt_follow_label(&self->labels, command, arguments);
    for (uint32_t i = 0; command == TT_vkCmdExecuteCommands && !is_secondary && i < execute->commandBufferCount; i++)
        walk_body(self, execute->pCommandBuffers[i], true);
    if (tt_is_draw(command) && self->passes->count) {
        self->passes->items[self->passes->count - 1].draw_count++;
        self->draws++;
        self->probe->command = tt_name_of(command);
    }
    return true;
}

/* Records it anew if the probe's draw has come by its end. */
static void walk_body(prober *self, VkCommandBuffer commands, bool is_secondary)
{
    const tt_recorded_body *old = tt_body_of(&self->objects, commands);
    tt_encoder body = {0};
    int open_scopes = 0;
    TT_FOR_EACH_CALL (record, old ? old->calls : NULL, old ? old->size : 0, self->stage.error) {
        void *arguments = tt_rewrite_decode(&self->stage, &record);
        bool closes = record.command == TT_vkEndCommandBuffer || (open_scopes > 0 && scope_change(record.command) < 0);
        if (!arguments || !(self->is_cut ? closes : follow_call(self, record.command, arguments, is_secondary)))
            continue;
        open_scopes += scope_change(record.command);
        tt_visit_call(&(tt_visitor){.on_value = make_showable}, record.command, arguments);
        tt_encode(&body, record.command, arguments);
        if (tt_ends_pass(record.command) && is_past_probe(self)) {
            self->is_cut = true;
            show_output(self, &body);
        }
    }
    if (is_past_probe(self))
        tt_rewrite_emit_body(&self->stage, commands, &body);
    tt_buffer_free(&body.out);
}

static tt_verdict follow_submission(prober *self, tt_command_id command, tt_vkQueueSubmit *a)
{
    const tt_queue_info *queue = TT_FIND(&self->objects, VkQueue, a->queue);
    if (queue)
        TT_ENCODE(&self->stage.out, vkDeviceWaitIdle, TT_HANDLE(VkDevice, queue->device), VK_SUCCESS);
    self->submitted.count = 0;
    for (tt_submitted each = {0}; !self->is_cut && tt_next_submitted(command, a, &each);) {
        self->labels = (tt_labels){0};
        if (TT_ADD(self->stage.error, &self->submitted, each.commands))
            walk_body(self, each.commands, false);
    }
    if (!self->is_cut)
        return TT_KEEP;
    VkSubmitInfo batch = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .commandBufferCount = (uint32_t)self->submitted.count,
                          .pCommandBuffers = self->submitted.items};
    VkPresentInfoKHR present = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 0, NULL, 1, self->present->pSwapchains,
                                self->present->pImageIndices,       NULL};
    TT_ENCODE(&self->stage.out, vkQueueSubmit, a->queue, 1, &batch, VK_NULL_HANDLE, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkQueueWaitIdle, a->queue, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkQueuePresentKHR, a->queue, &present, VK_SUCCESS);
    return TT_REPLACE;
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    prober *self = (prober *)stage;
    tt_command_id command = record->command;
    void *arguments = self->is_cut || command == TT_ttReferencePicture ? NULL : tt_rewrite_decode(stage, record);
    if (!arguments)
        return TT_REPLACE;
    self->in_frame |= command == TT_ttEndPrologue;
    if (self->in_frame && tt_command_is(command, TT_COMMAND_SUBMITS))
        return follow_submission(self, command, arguments);
    tt_visit_call(&(tt_visitor){.on_value = make_showable}, command, arguments);
    tt_encode(&stage->out, command, arguments);
    if (!tt_record_failed(record))
        tt_track_call(&self->objects, command, arguments, 0);
    return TT_REPLACE;
}

static void forget(tt_rewrite *stage)
{
    tt_objects_free(&((prober *)stage)->objects);
    free(((prober *)stage)->submitted.items);
}

bool tt_probe_frame(const tt_buffer *frame, tt_probe *probe, tt_probed_passes *passes, tt_buffer *out, tt_error *error)
{
    tt_decoder decoder = {0};
    const tt_vkQueuePresentKHR *present = NULL;
    TT_FOR_EACH_RECORD (record, frame->data, frame->size)
        present = record.command == TT_vkQueuePresentKHR ? tt_decode(&decoder, &record, error) : present;
    bool is_shown =
        (present && present->pPresentInfo->swapchainCount) || tt_fail(error, TT_UNSUPPORTED, "the frame shows nothing");
    tt_source *source = is_shown ? tt_source_over(frame->data, frame->size, error) : NULL;
    prober *self = tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (self)
        *self = (prober){self->stage, {.tracking = TT_TRACK_ALL, .error = error}, probe, passes, present->pPresentInfo,
                         .draws = 0};
    passes->count = 0;
    tt_collect(self ? &self->stage.source : NULL, out, error);
    tt_arena_free(&decoder.arena);
    return !error->status;
}
