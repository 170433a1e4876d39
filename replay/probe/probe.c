#include "replay/probe/probe.h"

#include <stdio.h>
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/passes.h"
#include "format/stream/rewrite.h"
#include "replay/trim/inventory.h"

typedef struct {
    const tt_resource *view, *image;
    VkImageLayout layout; /* after the pass */
} output;

typedef struct {
    tt_rewrite stage;
    tt_inventory inventory;
    tt_probe *probe;
    tt_probed_passes *passes;
    const VkPresentInfoKHR *present;
    bool in_frame, is_cut;
    uint32_t draws;
    char label[256];
    output outputs[TT_MOST_OUTPUTS];
    TT_ARRAY(VkCommandBuffer) submitted;
} prober;

/* Whatever is drawn to has to be kept, and has to be fit to be blitted. */
static void open_up(void *context, const tt_member *member, void *owner, void *value)
{
    (void)context;
    (void)owner;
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

static void add_output(prober *self, tt_probed_pass *pass, tt_id view_id, VkImageLayout layout)
{
    const tt_resource *view = TT_TRACKED(&self->inventory, VkImageView, view_id);
    const tt_resource *image = view ? TT_TRACKED(&self->inventory, VkImage, view->viewed) : NULL;
    const tt_texel_format *format = image ? tt_texel_format_of(image->format) : NULL;
    if (format && image->range.aspectMask == VK_IMAGE_ASPECT_COLOR_BIT && !image->is_multisampled &&
        image->extent.depth == 1 && view->range.baseMipLevel < image->range.levelCount &&
        !strstr(format->components[0].numeric, "INT") && pass->output_count < TT_MOST_OUTPUTS)
        self->outputs[pass->output_count++] = (output){view, image, layout};
}

static void begin_pass(prober *self, tt_command_id command, const void *arguments)
{
    tt_probed_pass pass = {.first_draw = self->draws + 1};
    const VkRenderingInfo *dynamic =
        command == TT_vkCmdBeginRendering ? ((const tt_vkCmdBeginRendering *)arguments)->pRenderingInfo : NULL;
    const VkRenderPassBeginInfo *object = ((const tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin;
    const tt_pass_state *state = dynamic ? NULL : TT_TRACKED(&self->inventory, VkRenderPass, object->renderPass);
    for (uint32_t i = 0; state && i < state->count; i++)
        add_output(self, &pass, tt_attached_view(&self->inventory, object, i), state->attachments[i].final[0]);
    for (uint32_t i = 0;
         dynamic && !(dynamic->flags & VK_RENDERING_SUSPENDING_BIT) && i < dynamic->colorAttachmentCount; i++) {
        const VkRenderingAttachmentInfo *each = &dynamic->pColorAttachments[i];
        add_output(self, &pass, TT_ID(each->resolveMode ? each->resolveImageView : each->imageView),
                   each->resolveMode ? each->resolveImageLayout : each->imageLayout);
    }
    VkExtent2D area = dynamic ? dynamic->renderArea.extent : object->renderArea.extent;
    snprintf(pass.name, sizeof pass.name, "%s%spass %ux%u", self->label, self->label[0] ? ": " : "", area.width,
             area.height);
    tt_rewrite_has_memory(&self->stage, TT_APPEND(self->passes, pass));
}

static void change_layout(tt_encoder *body, tt_id image, VkImageSubresourceLayers part, VkImageLayout from,
                          VkImageLayout to)
{
    VkImageMemoryBarrier barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    NULL,
                                    VK_ACCESS_MEMORY_WRITE_BIT,
                                    VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                    from,
                                    to,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    TT_HANDLE(VkImage, image),
                                    {part.aspectMask, part.mipLevel, 1, part.baseArrayLayer, 1}};
    TT_ENCODE(body, vkCmdPipelineBarrier, NULL, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
              0, 0, NULL, 0, NULL, 1, &barrier);
}

static VkOffset3D far_corner(const tt_resource *image, uint32_t level)
{
    return (VkOffset3D){(int32_t)TT_MAX(image->extent.width >> level, 1u),
                        (int32_t)TT_MAX(image->extent.height >> level, 1u), 1};
}

static void show_output(prober *self, tt_encoder *body)
{
    const output *shown = &self->outputs[self->probe->output];
    uint64_t key = tt_presented_image(&self->inventory, self->present->pSwapchains[0], self->present->pImageIndices[0]);
    const tt_resource *screen = tt_map_find(&self->inventory.state, key);
    if (!screen || self->probe->output >= self->passes->items[self->passes->count - 1].output_count) {
        tt_fail(self->stage.error, TT_UNSUPPORTED, "draw %u has no output that can be shown", self->probe->draw);
        return;
    }
    VkImageSubresourceLayers from = {VK_IMAGE_ASPECT_COLOR_BIT, shown->view->range.baseMipLevel,
                                     shown->view->range.baseArrayLayer, 1},
                             to = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    if (shown->image != screen) {
        change_layout(body, shown->view->viewed, from, shown->layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
        change_layout(body, (tt_id)key, to, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
        TT_ENCODE(
            body, vkCmdBlitImage, NULL, TT_HANDLE(VkImage, shown->view->viewed), VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
            TT_HANDLE(VkImage, (tt_id)key), VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1,
            &(VkImageBlit){from, {{0}, far_corner(shown->image, from.mipLevel)}, to, {{0}, far_corner(screen, 0)}},
            VK_FILTER_NEAREST);
    }
    change_layout(body, (tt_id)key, to, shown->image == screen ? shown->layout : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                  VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
}

static bool is_past_probe(const prober *self)
{
    return self->probe->draw && self->draws >= self->probe->draw;
}

static int scope_change(tt_command_id command)
{
    return (command == TT_vkCmdBeginQuery || command == TT_vkCmdBeginQueryIndexedEXT ||
            command == TT_vkCmdBeginConditionalRenderingEXT) -
           (command == TT_vkCmdEndQuery || command == TT_vkCmdEndQueryIndexedEXT ||
            command == TT_vkCmdEndConditionalRenderingEXT);
}

static void walk_body(prober *self, VkCommandBuffer commands, bool is_secondary);

/* Returns whether the call stays. */
static bool follow_call(prober *self, tt_command_id command, void *arguments, bool is_secondary)
{
    const tt_vkCmdExecuteCommands *execute = arguments;
    if (is_past_probe(self) && (tt_command_is(command, TT_COMMAND_DRAWS) || command == TT_vkCmdClearAttachments ||
                                command == TT_vkCmdExecuteCommands))
        return false;
    if (tt_begins_pass(command))
        begin_pass(self, command, arguments);
    if (command == TT_vkCmdBeginDebugUtilsLabelEXT || command == TT_vkCmdEndDebugUtilsLabelEXT)
        snprintf(self->label, sizeof self->label, "%s",
                 command == TT_vkCmdEndDebugUtilsLabelEXT
                     ? ""
                     : ((tt_vkCmdBeginDebugUtilsLabelEXT *)arguments)->pLabelInfo->pLabelName);
    for (uint32_t i = 0; command == TT_vkCmdExecuteCommands && !is_secondary && i < execute->commandBufferCount; i++)
        walk_body(self, execute->pCommandBuffers[i], true);
    if (tt_command_is(command, TT_COMMAND_DRAWS) && self->passes->count) {
        self->passes->items[self->passes->count - 1].draw_count++;
        self->draws++;
        self->probe->command = tt_name_of(command);
    }
    return true;
}

/* Records it anew if the probe's draw has come by its end. */
static void walk_body(prober *self, VkCommandBuffer commands, bool is_secondary)
{
    const tt_body_state *old = TT_TRACKED(&self->inventory, VkCommandBuffer, commands);
    tt_encoder body = {0};
    tt_record record;
    int open_scopes = 0;
    for (tt_cursor in = tt_cursor_over(old ? old->calls : NULL, old ? old->size : 0);
         !self->stage.error->status && tt_take_record(&in, &record);) {
        void *arguments = tt_rewrite_decode(&self->stage, &record);
        bool closes = record.command == TT_vkEndCommandBuffer || (open_scopes > 0 && scope_change(record.command) < 0);
        if (!arguments || !(self->is_cut ? closes : follow_call(self, record.command, arguments, is_secondary)))
            continue;
        open_scopes += scope_change(record.command);
        tt_visit_call(&(tt_visitor){.on_value = open_up}, record.command, arguments);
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

static void walk_if_commands(void *context, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    prober *self = context;
    if (member->kind == TT_KIND_HANDLE && member->type == TT_VkCommandBuffer && !self->is_cut &&
        tt_rewrite_has_memory(&self->stage, TT_APPEND(&self->submitted, *(VkCommandBuffer *)value)))
        walk_body(self, *(VkCommandBuffer *)value, false);
}

static tt_verdict follow_submission(prober *self, tt_command_id command, tt_vkQueueSubmit *a)
{
    const tt_queue_state *queue = TT_TRACKED(&self->inventory, VkQueue, a->queue);
    if (queue)
        TT_ENCODE(&self->stage.out, vkDeviceWaitIdle, TT_HANDLE(VkDevice, queue->device), VK_SUCCESS);
    self->submitted.count = 0;
    tt_visit_call(&(tt_visitor){.on_value = walk_if_commands, .context = self}, command, a);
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
    tt_visit_call(&(tt_visitor){.on_value = open_up}, command, arguments);
    tt_encode(&stage->out, command, arguments);
    tt_track_call(&self->inventory, command, arguments, 0);
    return TT_REPLACE;
}

static void forget(tt_rewrite *stage)
{
    tt_inventory_free(&((prober *)stage)->inventory);
    free(((prober *)stage)->submitted.items);
}

bool tt_probe_frame(const tt_buffer *frame, tt_probe *probe, tt_probed_passes *passes, tt_buffer *out, tt_error *error)
{
    tt_decoder decoder = {0};
    const tt_vkQueuePresentKHR *present = NULL;
    tt_record record;
    for (tt_cursor in = tt_cursor_over(frame->data, frame->size); tt_take_record(&in, &record);)
        present = record.command == TT_vkQueuePresentKHR ? tt_decode(&decoder, &record, error) : present;
    bool is_shown =
        (present && present->pPresentInfo->swapchainCount) || tt_fail(error, TT_UNSUPPORTED, "the frame shows nothing");
    tt_source *source = is_shown ? tt_source_over(frame->data, frame->size, error) : NULL;
    prober *self = source ? tt_allocate(1, sizeof *self, error) : NULL;
    if (self) {
        *self = (prober){
            {.rewrite = rewrite, .forget = forget}, {.error = error}, probe, passes, present->pPresentInfo, .draws = 0};
        passes->count = 0;
        source = tt_rewrite_start(&self->stage, source);
    }
    tt_collect(source, out, error);
    tt_arena_free(&decoder.arena);
    return !error->status;
}
