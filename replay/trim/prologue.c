/* The GPU's part of the prologue. A submission is repeated whole, or only some of its transfers are. Barriers of
 * the prologue's own stand in for the layout changes of all that is left out. */
#include <stddef.h>

#include "format/codec/visit.h"
#include "replay/trim/trimmer.h"

#define EVERY_ACCESS (VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT)

static tt_trimmer *trimmer_of(tt_work *work)
{
    return (tt_trimmer *)((char *)work - offsetof(tt_trimmer, work));
}

static bool is_kept(tt_work *work)
{
    return tt_is_needed(&trimmer_of(work)->needs, work->node);
}

static void add_barrier(tt_trimmer *self, const VkImageMemoryBarrier *image)
{
    VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT, EVERY_ACCESS};
    if (!self->body.record_count)
        TT_ENCODE(&self->body, vkBeginCommandBuffer, NULL,
                  &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}, VK_SUCCESS);
    TT_ENCODE(&self->body, vkCmdPipelineBarrier, NULL, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
              VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, !image, image ? NULL : &memory, 0, NULL, image != NULL, image);
}

static void catch_up_subresource(tt_trimmer *self, tt_id id, tt_resource *image, uint32_t level, uint32_t layer)
{
    tt_subresource *part = tt_subresource_at(image, level, layer);
    VkImageAspectFlags stencil = image->range.aspectMask & VK_IMAGE_ASPECT_STENCIL_BIT;
    VkImageAspectFlags aspects[2] = {image->range.aspectMask & ~stencil, stencil};
    if (part->layout[0] == part->layout[1] && part->emitted[0] == part->emitted[1]) {
        aspects[0] |= stencil;
        aspects[1] = 0;
    }
    for (size_t i = 0; i < 2; i++) {
        if (aspects[i] && part->layout[i] != part->emitted[i])
            add_barrier(self, &(VkImageMemoryBarrier){VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                                      NULL,
                                                      VK_ACCESS_MEMORY_WRITE_BIT,
                                                      EVERY_ACCESS,
                                                      part->emitted[i],
                                                      part->layout[i],
                                                      VK_QUEUE_FAMILY_IGNORED,
                                                      VK_QUEUE_FAMILY_IGNORED,
                                                      TT_HANDLE(VkImage, id),
                                                      {aspects[i], level, 1, layer, 1}});
        part->emitted[i] = part->layout[i];
    }
}

/* Gives an image the layouts that it has in the whole trace by now. */
static void catch_up(tt_trimmer *self, tt_id id, tt_resource *image)
{
    if (image->memory)
        tt_release_bytes(&self->held, image->memory, image->bytes, &self->stage.out);
    for (uint32_t level = 0; image->is_behind && level < image->range.levelCount; level++)
        for (uint32_t layer = 0; layer < image->range.layerCount; layer++)
            catch_up_subresource(self, id, image, level, layer);
    image->is_behind = false;
}

static void on_bytes(tt_work *work, tt_id memory, tt_range bytes, tt_access access)
{
    (void)access;
    if (is_kept(work))
        tt_release_bytes(&trimmer_of(work)->held, memory, bytes, &trimmer_of(work)->stage.out);
}

static void on_image(tt_work *work, tt_id id, tt_resource *image, VkImageSubresourceRange range, tt_access access)
{
    (void)range;
    (void)access;
    if (is_kept(work))
        catch_up(trimmer_of(work), id, image);
}

static void on_layout(tt_work *work, tt_id id, tt_resource *image, VkImageSubresourceRange range, VkImageLayout layout)
{
    bool kept = is_kept(work);
    if (kept)
        catch_up(trimmer_of(work), id, image);
    image->is_behind |= !kept;
    image->last_queue = trimmer_of(work)->queue;

    for (uint32_t level = 0; level < range.levelCount; level++) {
        for (uint32_t layer = 0; layer < range.layerCount; layer++) {
            tt_subresource *part = tt_subresource_at(image, range.baseMipLevel + level, range.baseArrayLayer + layer);
            for (size_t i = 0; i < 2; i++) {
                part->layout[i] = tt_names_part(image, range.aspectMask, i) ? layout : part->layout[i];
                part->emitted[i] = kept ? part->layout[i] : part->emitted[i];
            }
        }
    }
}

static void on_transfer(tt_work *work, const tt_record *record, void *arguments)
{
    (void)arguments;
    tt_trimmer *self = trimmer_of(work);
    if (is_kept(work) && !tt_is_needed(&self->needs, work->submission)) {
        add_barrier(self, NULL);
        tt_encoder_copy(&self->body, record);
    }
}

void tt_listen_for_prologue(tt_work *work)
{
    *work = (tt_work){.on_bytes = on_bytes, .on_image = on_image, .on_layout = on_layout, .on_transfer = on_transfer};
}

static void submit_and_wait(tt_trimmer *self, uint32_t count, const VkCommandBuffer *commands)
{
    VkQueue queue = TT_HANDLE(VkQueue, self->queue);
    VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = count, .pCommandBuffers = commands};
    TT_ENCODE(&self->stage.out, vkQueueSubmit, queue, 1, &batch, VK_NULL_HANDLE, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkQueueWaitIdle, queue, VK_SUCCESS);
}

static void run_own_body(tt_trimmer *self)
{
    const tt_queue_state *queue = TT_TRACKED(&self->work.inventory, VkQueue, self->queue);
    /* A program may destroy a device and leave its images. */
    if (!queue || !tt_map_get(&self->existing, tt_object_key(TT_VkDevice, queue->device)))
        tt_encoder_clear(&self->body);
    if (!self->body.record_count)
        return;
    tt_id known = (tt_id)tt_map_get(&self->pools, self->queue), id = known ? known : self->next_id++;
    VkDevice device = TT_HANDLE(VkDevice, queue->device);
    VkCommandPool pool = TT_HANDLE(VkCommandPool, id);
    VkCommandBuffer commands = TT_HANDLE(VkCommandBuffer, id);
    if (!known && tt_rewrite_has_memory(&self->stage, tt_map_set(&self->pools, self->queue, id))) {
        TT_ENCODE(&self->stage.out, vkCreateCommandPool, device,
                  &(VkCommandPoolCreateInfo){VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                             VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, queue->family},
                  NULL, &pool, VK_SUCCESS);
        TT_ENCODE(&self->stage.out, vkAllocateCommandBuffers, device,
                  &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, pool,
                                                 VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1},
                  &commands, VK_SUCCESS);
    }
    add_barrier(self, NULL);
    TT_ENCODE(&self->body, vkEndCommandBuffer, NULL, VK_SUCCESS);
    tt_rewrite_emit_body(&self->stage, commands, &self->body);
    tt_encoder_clear(&self->body);
    submit_and_wait(self, 1, &commands);
}

static void collect_commands(void *list, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    if (member->kind == TT_KIND_HANDLE && member->type == TT_VkCommandBuffer)
        tt_buffer_append(list, value, sizeof(VkCommandBuffer));
}

void tt_repeat_submission(tt_trimmer *self, tt_command_id command, void *arguments)
{
    self->queue = TT_ID(((tt_vkQueueSubmit *)arguments)->queue);
    tt_walk_submission(&self->work, command, arguments);
    run_own_body(self);
    if (!tt_is_needed(&self->needs, self->work.submission))
        return;
    tt_buffer commands = {0};
    tt_visit_call(&(tt_visitor){.on_value = collect_commands, .context = &commands}, command, arguments);
    if (tt_rewrite_has_memory(&self->stage, !commands.failed))
        submit_and_wait(self, (uint32_t)(commands.size / sizeof(VkCommandBuffer)), (const void *)commands.data);
    tt_buffer_free(&commands);
}

void tt_finish_prologue(tt_trimmer *self)
{
    TT_FOR_EACH_ENTRY (memory, &self->needs.bytes)
        TT_FOR_EACH (range, (tt_ranges *)tt_pointer(memory->value))
            tt_release_bytes(&self->held, (tt_id)memory->key, *range, &self->stage.out);
    TT_FOR_EACH_ENTRY (entry, &self->work.inventory.state) {
        tt_resource *image = tt_pointer(entry->value);
        if (entry->key >> 32 != TT_VkImage || !image->is_behind || !tt_map_get(&self->existing, entry->key))
            continue;
        if (image->last_queue != self->queue)
            run_own_body(self);
        self->queue = image->last_queue;
        catch_up(self, (tt_id)entry->key, image);
    }
    run_own_body(self);
}
