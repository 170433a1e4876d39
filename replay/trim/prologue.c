/* The GPU's part of the prologue. A submission is repeated whole, or only some of its transfers are. Barriers of
 * the prologue's own stand in for the layout changes of all that is left out. */
#include <stddef.h>

#include "format/model/barriers.h"
#include "replay/trim/trimmer.h"

/* The stage state of an image. */
typedef struct {
    bool is_started;
    bool is_behind; /* a layout transition has been left out */
    tt_id last_queue;
    struct {
        VkImageLayout recorded, emitted; /* in the whole trace, and in the trimmed one */
    } subresources[];
} image_layouts;

static tt_trimmer *trimmer_of(tt_walker *walker)
{
    return (tt_trimmer *)((char *)walker - offsetof(tt_trimmer, walker));
}

static bool is_kept(tt_walker *walker)
{
    return tt_is_needed(&trimmer_of(walker)->dependencies, walker->node);
}

static void add_barrier(tt_trimmer *self, const VkImageMemoryBarrier *image)
{
    if (!self->body.record_count)
        TT_ENCODE(&self->body, vkBeginCommandBuffer, NULL,
                  &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}, VK_SUCCESS);
    tt_encode_full_barrier(&self->body, image != NULL, image);
}

static image_layouts *layouts_of(tt_trimmer *self, const tt_image *image)
{
    size_t count = tt_subresource_count(image);
    image_layouts *layouts = tt_stage_state(&self->walker.objects, tt_object_key(TT_VkImage, image->id),
                                            sizeof *layouts + count * sizeof *layouts->subresources);
    for (size_t i = 0; layouts && !layouts->is_started && i < count; i++)
        layouts->subresources[i].recorded = layouts->subresources[i].emitted = image->info.initialLayout;
    if (layouts)
        layouts->is_started = true;
    return layouts;
}

/* Gives an image the layouts that it has in the whole trace by now. */
static void catch_up(tt_trimmer *self, const tt_image *image, image_layouts *layouts)
{
    tt_release_bytes(&self->held, image->shared.memory, image->shared.range, &self->stage.out);
    VkImageAspectFlags stencil = image->aspects & VK_IMAGE_ASPECT_STENCIL_BIT;
    for (uint32_t i = 0; layouts->is_behind && i < tt_subresource_count(image) / 2; i++) {
        __typeof__(*layouts->subresources) *parts = &layouts->subresources[(size_t)i * 2];
        /* Without separateDepthStencilLayouts, a barrier names both aspects (VUID-VkImageMemoryBarrier-image-03320). */
        bool together = parts[0].recorded == parts[1].recorded && parts[0].emitted == parts[1].emitted;
        VkImageAspectFlags aspects[2] = {together ? image->aspects : image->aspects & ~stencil, together ? 0 : stencil};
        for (size_t part = 0; part < 2; part++) {
            VkImageSubresourceRange range = {aspects[part], i / image->info.arrayLayers, 1, i % image->info.arrayLayers,
                                             1};
            VkImageMemoryBarrier barrier =
                tt_full_image_barrier(image->id, range, parts[part].emitted, parts[part].recorded);
            if (aspects[part] && barrier.oldLayout != barrier.newLayout)
                add_barrier(self, &barrier);
            parts[part].emitted = parts[part].recorded;
        }
    }
    layouts->is_behind = false;
}

static void on_bytes(tt_walker *walker, tt_id memory, tt_range bytes, TT_UNUSED tt_access access)
{
    if (is_kept(walker))
        tt_release_bytes(&trimmer_of(walker)->held, memory, bytes, &trimmer_of(walker)->stage.out);
}

static void on_image(tt_walker *walker, const tt_image *image, TT_UNUSED VkImageSubresourceRange range,
                     TT_UNUSED tt_access access)
{
    image_layouts *layouts = is_kept(walker) ? layouts_of(trimmer_of(walker), image) : NULL;
    if (layouts)
        catch_up(trimmer_of(walker), image, layouts);
}

static void on_layout(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, TT_UNUSED bool discards,
                      VkImageLayout layout)
{
    bool kept = is_kept(walker);
    image_layouts *layouts = layouts_of(trimmer_of(walker), image);
    if (!layouts)
        return;
    if (kept)
        catch_up(trimmer_of(walker), image, layouts);
    layouts->is_behind |= !kept;
    layouts->last_queue = trimmer_of(walker)->queue;
    TT_FOR_EACH_SUBRESOURCE (index, image, range) {
        layouts->subresources[index].recorded = layout;
        if (kept)
            layouts->subresources[index].emitted = layout;
    }
}

static void on_transfer(tt_walker *walker, const tt_record *record, TT_UNUSED void *arguments)
{
    tt_trimmer *self = trimmer_of(walker);
    if (is_kept(walker) && !tt_is_needed(&self->dependencies, walker->submission)) {
        add_barrier(self, NULL);
        tt_encoder_copy(&self->body, record);
    }
}

void tt_listen_for_prologue(tt_walker *walker)
{
    *walker = (tt_walker){.objects = {.tracking = TT_TRACK_OUTLINES},
                          .on_bytes = on_bytes,
                          .on_image = on_image,
                          .on_layout = on_layout,
                          .on_transfer = on_transfer,
                          .follows_addresses = true};
}

static void submit_and_wait(tt_trimmer *self, uint32_t count, const VkCommandBuffer *commands)
{
    VkQueue queue = TT_HANDLE(VkQueue, self->queue);
    VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = count, .pCommandBuffers = commands};
    TT_ENCODE(&self->stage.out, vkQueueSubmit, queue, 1, &batch, VK_NULL_HANDLE, VK_SUCCESS);
    TT_ENCODE(&self->stage.out, vkQueueWaitIdle, queue, VK_SUCCESS);
}

static void run_added_body(tt_trimmer *self)
{
    const tt_queue_info *queue = TT_FIND(&self->walker.objects, VkQueue, self->queue);
    /* A program may destroy a device and leave its images. */
    if (!queue || !tt_map_get(&self->existing, tt_object_key(TT_VkDevice, queue->device)))
        tt_encoder_clear(&self->body);
    if (!self->body.record_count)
        return;
    VkCommandBuffer commands =
        tt_added_command_buffer(&self->added, &self->stage, TT_PURPOSE(VkCommandBuffer, "prologue", self->queue),
                                queue->device, queue->family, tt_object_key(TT_VkDevice, queue->device));
    add_barrier(self, NULL);
    TT_ENCODE(&self->body, vkEndCommandBuffer, NULL, VK_SUCCESS);
    tt_rewrite_emit_body(&self->stage, commands, &self->body);
    tt_encoder_clear(&self->body);
    submit_and_wait(self, 1, &commands);
}

void tt_repeat_submission(tt_trimmer *self, tt_command_id command, void *arguments)
{
    self->queue = TT_ID(((tt_vkQueueSubmit *)arguments)->queue);
    tt_walk_submission(&self->walker, command, arguments);
    run_added_body(self);
    if (!tt_is_needed(&self->dependencies, self->walker.submission))
        return;
    tt_buffer commands = {0};
    for (tt_submitted each = {0}; tt_next_submitted(command, arguments, &each);)
        tt_buffer_append(&commands, &each.commands, sizeof(VkCommandBuffer));
    if (tt_require_memory(self->stage.error, !commands.failed))
        submit_and_wait(self, (uint32_t)(commands.size / sizeof(VkCommandBuffer)), (const void *)commands.data);
    tt_buffer_free(&commands);
}

void tt_repeat_present(tt_trimmer *self, tt_vkQueuePresentKHR *present)
{
    VkPresentInfoKHR *info = tt_mutable(present->pPresentInfo);
    self->queue = TT_ID(present->queue);
    self->walker.node = self->walker.last_node;
    tt_access_presented(&self->walker, present);
    run_added_body(self);
    info->pNext = NULL;
    info->pWaitSemaphores = NULL;
    info->waitSemaphoreCount = 0;
    tt_encode(&self->stage.out, TT_vkQueuePresentKHR, present);
}

void tt_finish_prologue(tt_trimmer *self)
{
    TT_FOR_EACH_ENTRY (memory, &self->dependencies.bytes)
        TT_FOR_EACH (range, (tt_ranges *)tt_pointer(memory->value))
            tt_release_bytes(&self->held, (tt_id)memory->key, *range, &self->stage.out);
    TT_FOR_EACH_ENTRY (entry, &self->walker.objects.stage_state) {
        image_layouts *layouts = tt_pointer(entry->value);
        if (!layouts->is_behind || !tt_map_get(&self->existing, entry->key))
            continue;
        if (layouts->last_queue != self->queue)
            run_added_body(self);
        self->queue = layouts->last_queue;
        catch_up(self, tt_map_find(&self->walker.objects.by_key, entry->key), layouts);
    }
    run_added_body(self);
}
