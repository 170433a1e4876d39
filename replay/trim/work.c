#include "replay/trim/work.h"

#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/model/binds.h"
#include "format/model/passes.h"
#include "format/model/transfers.h"

/* A turned region does not lie where its offset and extent say. */
static VkExtent3D plain_extent(const void *region, VkExtent3D extent)
{
    return ((const VkBaseInStructure *)region)->pNext ? (VkExtent3D){0} : extent;
}

static void touch_buffer_image(tt_work *work, const tt_transfer *transfer, const VkBufferImageCopy2 *region)
{
    bool uploads = transfer->kind == TT_COPY_TO_IMAGE;
    VkImage id = uploads ? transfer->upload.dstImage : transfer->download.srcImage;
    const tt_resource *image = TT_TRACKED(&work->inventory, VkImage, id);
    uint64_t span = image && !region->pNext ? tt_buffer_span(region, image->format) : 0;
    tt_touch_buffer(work, uploads ? transfer->upload.srcBuffer : transfer->download.dstBuffer, region->bufferOffset,
                    span ? span : VK_WHOLE_SIZE, uploads ? TT_READS : TT_CHANGES);
    tt_touch_box(work, id, region->imageSubresource, region->imageOffset, plain_extent(region, region->imageExtent),
                 uploads ? TT_REPLACES : TT_READS);
}

static void touch_region(tt_work *work, const tt_transfer *transfer, const void *region)
{
    const VkBufferCopy2 *bytes = region;
    const VkImageCopy2 *copy = region; /* a resolve has the same members */
    const VkImageBlit2 *blit = region;
    VkImage from = tt_transfer_source(transfer), to = tt_transfer_destination(transfer);
    if (transfer->kind == TT_COPY_BUFFER) {
        tt_touch_buffer(work, transfer->buffers.srcBuffer, bytes->srcOffset, bytes->size, TT_READS);
        tt_touch_buffer(work, transfer->buffers.dstBuffer, bytes->dstOffset, bytes->size, TT_REPLACES);
    } else if (transfer->kind == TT_COPY_TO_IMAGE || transfer->kind == TT_COPY_TO_BUFFER) {
        touch_buffer_image(work, transfer, region);
    } else if (transfer->kind == TT_BLIT) {
        VkOffset3D first = blit->dstOffsets[0], second = blit->dstOffsets[1];
        tt_touch_box(work, from, blit->srcSubresource, (VkOffset3D){0}, (VkExtent3D){0}, TT_READS);
        tt_touch_box(work, to, blit->dstSubresource,
                     (VkOffset3D){TT_MIN(first.x, second.x), TT_MIN(first.y, second.y), 0},
                     plain_extent(region, (VkExtent3D){(uint32_t)TT_MAX(first.x, second.x),
                                                       (uint32_t)TT_MAX(first.y, second.y), 1}),
                     TT_REPLACES);
    } else {
        /* The extent counts the source's texels, which may be parts of the destination's blocks. */
        const tt_resource *source = TT_TRACKED(&work->inventory, VkImage, from);
        const tt_texel_format *format = source ? tt_texel_format_of(source->format) : NULL;
        tt_touch_box(work, from, copy->srcSubresource, copy->srcOffset, copy->extent, TT_READS);
        tt_touch_box(work, to, copy->dstSubresource, copy->dstOffset, copy->extent,
                     format && format->block_width == 1 ? TT_REPLACES : TT_CHANGES);
    }
}

static bool is_transfer(tt_command_id command)
{
    return tt_is_transfer(command) || command == TT_vkCmdFillBuffer || command == TT_vkCmdUpdateBuffer ||
           command == TT_vkCmdClearColorImage || command == TT_vkCmdClearDepthStencilImage;
}

static void touch_transfer(tt_work *work, tt_command_id command, const void *arguments)
{
    const tt_vkCmdFillBuffer *fill = arguments;       /* an update starts alike */
    const tt_vkCmdClearColorImage *clear = arguments; /* and so does the other clear */
    tt_transfer transfer, single;
    const void *region;
    if (command == TT_vkCmdFillBuffer || command == TT_vkCmdUpdateBuffer)
        tt_touch_buffer(work, fill->dstBuffer, fill->dstOffset, fill->size,
                        fill->size == VK_WHOLE_SIZE ? TT_CHANGES : TT_REPLACES);
    else if (!tt_is_transfer(command))
        for (uint32_t i = 0; i < clear->rangeCount; i++)
            tt_touch_image(work, clear->image, clear->pRanges[i], TT_REPLACES);
    else if (!tt_read_transfer(command, arguments, &work->decoder.arena, &transfer))
        tt_out_of_memory(work->inventory.error);
    else
        for (uint32_t i = 0; (region = tt_single_region(&transfer, i, &single)); i++)
            touch_region(work, &transfer, region);
}

static void touch_descriptor(tt_work *work, const tt_descriptor *descriptor, tt_access access)
{
    if (descriptor->resource >> 32 == TT_VkBuffer)
        tt_touch_buffer(work, TT_HANDLE(VkBuffer, (tt_id)descriptor->resource), descriptor->offset, descriptor->size,
                        access);
    else
        tt_touch_object(work, descriptor->resource, access);
}

static void bind_descriptor(tt_work *work, tt_descriptor descriptor)
{
    if (work->on_record)
        work->on_record(work, descriptor.written_by);
    touch_descriptor(work, &descriptor, TT_READS);
    if (descriptor.is_storage && !TT_APPEND(&work->storage, descriptor))
        tt_out_of_memory(work->inventory.error);
}

/* How many of the set's dynamic descriptors come before that place. */
static uint32_t count_dynamic(const tt_set_state *set, uint64_t place)
{
    uint32_t count = 0;
    for (size_t i = 0; set && i < set->descriptors.count; i++)
        count += set->descriptors.items[i].dynamic_size && set->descriptors.items[i].place < place;
    return count;
}

/* Returns false, having done nothing, if an offset belongs to a descriptor that was never written. */
static bool bind_dynamic_descriptors(tt_work *work, const tt_set_bind *bind)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < bind->set_count; i++)
        count += count_dynamic(tt_map_find(&work->inventory.sets, TT_ID(bind->sets[i])), UINT64_MAX);
    if (count != bind->offset_count)
        return false;
    const uint32_t *offsets = bind->offsets;
    for (uint32_t i = 0; i < bind->set_count; i++) {
        const tt_set_state *set = tt_map_find(&work->inventory.sets, TT_ID(bind->sets[i]));
        for (size_t d = 0; set && d < set->descriptors.count; d++) {
            tt_descriptor descriptor = set->descriptors.items[d];
            if (!descriptor.dynamic_size)
                continue;
            descriptor.offset += offsets[count_dynamic(set, descriptor.place)];
            descriptor.size = descriptor.dynamic_size;
            bind_descriptor(work, descriptor);
        }
        offsets += count_dynamic(set, UINT64_MAX);
    }
    return true;
}

static void bind_sets(tt_work *work, const tt_set_bind *bind)
{
    bool has_dynamic_ranges =
        work->follows_dynamic_offsets && bind->sets && bind->offsets && bind_dynamic_descriptors(work, bind);
    for (uint32_t i = 0; bind->sets && i < bind->set_count; i++) {
        tt_set_state *set = tt_map_find(&work->inventory.sets, TT_ID(bind->sets[i]));
        if (!set || set->seen_by == work->submission)
            continue;
        set->seen_by = work->submission;
        TT_FOR_EACH (descriptor, &set->descriptors)
            if (!descriptor->dynamic_size || !has_dynamic_ranges)
                bind_descriptor(work, *descriptor);
    }
    for (const VkWriteDescriptorSet *write = bind->writes; write && write < bind->writes + bind->write_count; write++)
        for (uint32_t i = 0;
             (write->pImageInfo || write->pBufferInfo || write->pTexelBufferView) && i < write->descriptorCount; i++)
            bind_descriptor(work, tt_descriptor_in(write, i));
}

static void touch_storage(tt_work *work)
{
    for (size_t i = 0; work->shaders_write && i < work->storage.count; i++)
        touch_descriptor(work, &work->storage.items[i], TT_CHANGES);
}

typedef struct {
    tt_work *work;
    tt_command_id command;
} call_visit;

#define HANDS_OVER(barrier) \
    ((barrier)->srcQueueFamilyIndex != (barrier)->dstQueueFamilyIndex && \
     TT_MAX((barrier)->srcQueueFamilyIndex, (barrier)->dstQueueFamilyIndex) < VK_QUEUE_FAMILY_FOREIGN_EXT)

/* Without both the release and the acquire, contents are lost on their way to another queue family. */

static void touch_hand_over(tt_work *work, const tt_struct *layout, const void *data)
{
    const VkImageMemoryBarrier *image = data;
    const VkImageMemoryBarrier2 *image2 = data;
    const VkBufferMemoryBarrier *bytes = data;
    const VkBufferMemoryBarrier2 *bytes2 = data;
    if (layout == &tt_structs[TT_VkImageMemoryBarrier] && HANDS_OVER(image))
        tt_touch_image(work, image->image, image->subresourceRange, TT_CHANGES);
    else if (layout == &tt_structs[TT_VkImageMemoryBarrier2] && HANDS_OVER(image2))
        tt_touch_image(work, image2->image, image2->subresourceRange, TT_CHANGES);
    else if (layout == &tt_structs[TT_VkBufferMemoryBarrier] && HANDS_OVER(bytes))
        tt_touch_buffer(work, bytes->buffer, bytes->offset, bytes->size, TT_CHANGES);
    else if (layout == &tt_structs[TT_VkBufferMemoryBarrier2] && HANDS_OVER(bytes2))
        tt_touch_buffer(work, bytes2->buffer, bytes2->offset, bytes2->size, TT_CHANGES);
}

static bool touch_barrier(void *context, const tt_struct *layout, void *data)
{
    call_visit *visit = context;
    const VkImageMemoryBarrier *first = data;
    const VkImageMemoryBarrier2 *second = data;
    /* Setting an event only starts the transition that waiting for it repeats. */
    if (layout == &tt_structs[TT_VkImageMemoryBarrier] && first->oldLayout != first->newLayout)
        tt_change_layout(visit->work, first->image, first->subresourceRange, first->oldLayout, first->newLayout);
    else if (layout == &tt_structs[TT_VkImageMemoryBarrier2] && second->oldLayout != second->newLayout &&
             visit->command != TT_vkCmdSetEvent2)
        tt_change_layout(visit->work, second->image, second->subresourceRange, second->oldLayout, second->newLayout);
    touch_hand_over(visit->work, layout, data);
    return layout != &tt_structs[TT_VkImageMemoryBarrier] && layout != &tt_structs[TT_VkImageMemoryBarrier2] &&
           layout != &tt_structs[TT_VkBufferMemoryBarrier] && layout != &tt_structs[TT_VkBufferMemoryBarrier2];
}

/* Commands name a query, or the first of some, right after their pool. */
static void touch_queries(tt_work *work, tt_command_id command, const tt_member *pool, const char *owner, uint64_t key)
{
    bool has_count = command == TT_vkCmdResetQueryPool || command == TT_vkCmdCopyQueryPoolResults;
    uint32_t first = (uint32_t)tt_load(owner + pool[1].offset, sizeof first);
    uint32_t count = has_count ? (uint32_t)tt_load(owner + pool[2].offset, sizeof count) : 1;
    for (uint32_t i = 0; work->on_flag && i < TT_MIN(count, TT_MOST_QUERIES); i++)
        work->on_flag(work, key, first + i,
                      command == TT_vkCmdResetQueryPool ? TT_REPLACES
                      : has_count                       ? TT_READS
                                                        : TT_CHANGES);
}

static void touch_handle(void *context, const tt_member *member, void *owner, void *value)
{
    call_visit *visit = context;
    tt_work *work = visit->work;
    tt_command_id command = visit->command;
    if (member->kind != TT_KIND_HANDLE)
        return;
    uint64_t key = tt_object_key(member->type, (tt_id)tt_load(value, member->size));
    bool only_reads = (tt_command_is(command, TT_COMMAND_DRAWS | TT_COMMAND_SETS_STATE) || tt_is_dispatch(command)) &&
                      command != TT_vkCmdBindTransformFeedbackBuffersEXT;
    if (member->type == TT_VkQueryPool && !member->pointer)
        touch_queries(work, command, member, owner, key);
    else if (member->type == TT_VkEvent && work->on_flag)
        work->on_flag(work, key, 0, member->pointer ? TT_READS : TT_REPLACES);
    else if (tt_map_get(&work->inventory.writers, key))
        work->shaders_write = true;
    else
        tt_touch_object(work, key, only_reads ? TT_READS : TT_CHANGES);
}

static void walk_body(tt_work *work, VkCommandBuffer commands, unsigned depth);

static void walk_call(tt_work *work, const tt_record *record, void *arguments, unsigned depth)
{
    tt_command_id command = record->command;
    tt_set_bind bind;
    if (work->on_call)
        work->on_call(work, command, arguments);
    if (is_transfer(command)) {
        work->node = depth ? work->submission : ++work->last_node;
        touch_transfer(work, command, arguments);
        if (!depth && work->on_transfer)
            work->on_transfer(work, record, arguments);
        work->node = work->submission;
    } else if (tt_begins_pass(command)) {
        tt_touch_attachments(work, command, arguments);
    } else if (tt_read_set_bind(command, arguments, &bind)) {
        bind_sets(work, &bind);
    } else if (command == TT_vkCmdExecuteCommands) {
        const tt_vkCmdExecuteCommands *a = arguments;
        for (uint32_t i = 0; i < a->commandBufferCount; i++)
            walk_body(work, a->pCommandBuffers[i], depth + 1);
    } else {
        tt_visit_call(&(tt_visitor){touch_barrier, touch_handle, &(call_visit){work, command}}, command, arguments);
        if (tt_is_dispatch(command) || tt_ends_pass(command))
            touch_storage(work);
    }
}

static void walk_body(tt_work *work, VkCommandBuffer commands, unsigned depth)
{
    const tt_body_state *body = TT_TRACKED(&work->inventory, VkCommandBuffer, commands);
    tt_error *error = work->inventory.error;
    if (depth > TT_SECONDARY_LIMIT)
        tt_fail(error, TT_BAD_FILE, "secondaries are past the limit of %d within each other", TT_SECONDARY_LIMIT);
    if (!body || error->status)
        return;
    if (work->on_record)
        work->on_record(work, body->recorded_by);
    tt_record record;
    for (tt_cursor in = tt_cursor_over(body->calls, body->size); !error->status && tt_take_record(&in, &record);) {
        if (!depth)
            tt_arena_reset(&work->decoder.arena);
        void *arguments = tt_decode(&work->decoder, &record, error);
        if (arguments && !tt_command_is(record.command, TT_COMMAND_IN_BODY))
            tt_fail(error, TT_BAD_FILE, "%s stands inside a command buffer", tt_name_of(record.command));
        else if (arguments)
            walk_call(work, &record, arguments, depth);
    }
}

static void walk_if_commands(void *work, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    if (member->kind == TT_KIND_HANDLE && member->type == TT_VkCommandBuffer)
        walk_body(work, *(VkCommandBuffer *)value, 0);
}

void tt_walk_submission(tt_work *work, tt_command_id command, void *arguments)
{
    work->node = work->submission = work->last_node;
    work->shaders_write = false;
    work->storage.count = 0;
    tt_visit_call(&(tt_visitor){.on_value = walk_if_commands, .context = work}, command, arguments);
}

void tt_work_forget(tt_work *work)
{
    tt_inventory_free(&work->inventory);
    tt_arena_free(&work->decoder.arena);
    free(work->storage.items);
    work->storage = (__typeof__(work->storage)){0};
    work->last_node = 0;
}
