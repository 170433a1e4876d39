/* Turns the transfers of a command buffer into steps, and replaces those that touch a decoded image. */
#include <stdlib.h>

#include "replay/fit/stand_ins/executions.h"

#define STAGING_ALIGNMENT 16u
#define STAGING_LIMIT ((uint64_t)2 << 30)
#define LEVEL_SHIFT 56 /* each level of an image has a range of offsets to itself */
#define SHADER_WRITABLE \
    (VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT | \
     VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)

static tt_step_list *current_list(tt_stand_ins *self)
{
    return tt_map_require(self->stage.error, &self->transfers, self->body.key, sizeof(tt_step_list));
}

static void add_step(tt_stand_ins *self, tt_transfer_step step)
{
    tt_step_list *list = current_list(self);
    if (list)
        TT_ADD(self->stage.error, &list->steps, step);
}

/* `size` is cut to the buffer. A sparse one has no place. */
static tt_place buffer_place(tt_stand_ins *self, VkBuffer id, uint64_t offset, uint64_t *size)
{
    const tt_buffer_object *buffer = TT_FIND(&self->objects, VkBuffer, id);
    tt_range range = buffer ? tt_range_part(buffer->bound.range, offset, *size) : (tt_range){0};
    if (tt_range_is_empty(range) || range.end - range.begin > TT_MEMORY_LIMIT)
        return (tt_place){0};
    *size = range.end - range.begin;
    return (tt_place){tt_object_key(TT_VkDeviceMemory, buffer->bound.memory), range.begin, 0, 0};
}

/* Only a buffer that shaders can write has state. */
void tt_note_buffer(tt_stand_ins *self, const tt_vkCreateBuffer *call)
{
    if (call->pCreateInfo->usage & SHADER_WRITABLE)
        tt_stage_state(&self->objects, TT_KEY(VkBuffer, *call->pBuffer), 1);
}

static bool shaders_can_write(const tt_stand_ins *self, VkBuffer buffer)
{
    return tt_map_get(&self->objects.stage_state, TT_KEY(VkBuffer, buffer));
}

static void follow_buffer_copy(tt_stand_ins *self, const VkCopyBufferInfo2 *copy, const VkBufferCopy2 *region)
{
    tt_transfer_step step = {TT_STEP_COPY, .row_size = region->size, .rows = 1, .slices = 1,
                             .is_doubtful = shaders_can_write(self, copy->srcBuffer)};
    step.from = buffer_place(self, copy->srcBuffer, region->srcOffset, &step.row_size);
    step.to = buffer_place(self, copy->dstBuffer, region->dstOffset, &step.row_size);
    step.kind = step.from.key ? TT_STEP_COPY : TT_STEP_DOUBT;
    if (step.to.key)
        add_step(self, step);
}

static void repeat(tt_stand_ins *self, VkBuffer buffer, uint64_t offset, uint64_t size, const void *data, size_t period)
{
    tt_step_list *list = current_list(self);
    tt_place to = buffer_place(self, buffer, offset, &size);
    if (!list || !to.key || !period)
        return;
    add_step(self, (tt_transfer_step){TT_STEP_REPEAT, {0, list->data.size, period, 0}, to, .row_size = size});
    tt_require_memory(self->stage.error, tt_buffer_append(&list->data, data, period));
}

void tt_follow_other_call(tt_stand_ins *self, tt_command_id command, const void *arguments)
{
    const tt_vkCmdUpdateBuffer *update = arguments;
    const tt_vkCmdFillBuffer *fill = arguments;
    const tt_vkCmdExecuteCommands *execute = arguments;
    if (command == TT_vkCmdUpdateBuffer)
        repeat(self, update->dstBuffer, update->dstOffset, update->dataSize, update->pData, (size_t)update->dataSize);
    if (command == TT_vkCmdFillBuffer)
        repeat(self, fill->dstBuffer, fill->dstOffset, fill->size, &fill->data, sizeof fill->data);
    for (uint32_t i = 0; command == TT_vkCmdExecuteCommands && i < execute->commandBufferCount; i++) {
        uint64_t key = TT_KEY(VkCommandBuffer, execute->pCommandBuffers[i]);
        if (tt_map_get(&self->transfers, key))
            add_step(self, (tt_transfer_step){TT_STEP_EXECUTE, .from = {.key = key}});
    }
}

/* A corner of an image, as one side of a copy. */
typedef struct {
    const tt_image *image;
    const tt_texel_format *format;
    VkImageLayout layout;
    VkImageSubresourceLayers layers;
    VkOffset3D offset;
    VkExtent3D room;
    bool is_decoded;
    tt_place place;
} image_side;

static uint32_t blocks_in(uint32_t texels, uint32_t block)
{
    return texels / block + (texels % block != 0);
}

/* Besides the decoded images, those whose texels can stand for blocks and that nothing but transfers can write. */
static bool is_followed(const tt_stand_ins *self, VkImage id)
{
    const VkImageUsageFlags passive =
        VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;
    const tt_image *image = TT_FIND(&self->objects, VkImage, id);
    if (!image || tt_needs_of(self, id) & TT_IS_DECODED)
        return image != NULL;
    VkFormat format = image->info.format;
    return (format == VK_FORMAT_R32G32_UINT || format == VK_FORMAT_R16G16B16A16_UINT ||
            format == VK_FORMAT_R32G32B32A32_UINT) &&
           !(image->info.usage & ~passive) && image->info.tiling == VK_IMAGE_TILING_OPTIMAL;
}

static bool read_side(tt_stand_ins *self, image_side *side, VkImage id)
{
    side->image = TT_REQUIRE(&self->objects, VkImage, id);
    if (!side->image || !tt_check_subresource(self, side->image, &side->layers, side->offset, &side->room))
        return false;
    const tt_texel_format *format = side->format = tt_texel_format_of(side->image->info.format);
    if (!format)
        return tt_fail(self->stage.error, TT_BAD_FILE, "an image of the copy has no format");
    VkExtent2D level = tt_level_extent(side->image, side->layers.mipLevel);
    uint64_t row_pitch = (uint64_t)blocks_in(level.width, format->block_width) * format->block_size;
    uint64_t slice_pitch = row_pitch * blocks_in(level.height, format->block_height);
    uint64_t offset = ((uint64_t)side->layers.mipLevel << LEVEL_SHIFT) +
                      (side->layers.baseArrayLayer + (uint64_t)side->offset.z) * slice_pitch +
                      (uint64_t)side->offset.y / format->block_height * row_pitch +
                      (uint64_t)side->offset.x / format->block_width * format->block_size;
    side->is_decoded = tt_needs_of(self, id) & TT_IS_DECODED;
    side->place = (tt_place){is_followed(self, id) ? TT_KEY(VkImage, id) : 0, offset, row_pitch, slice_pitch};
    return true;
}

static bool has_room(tt_stand_ins *self, const image_side *side, const tt_transfer_step *step)
{
    uint64_t most = (uint64_t)blocks_in(side->room.width, side->format->block_width) * side->format->block_size;
    return (step->row_size - 1 < most && step->row_size % side->format->block_size == 0 &&
            step->rows - 1 < blocks_in(side->room.height, side->format->block_height) &&
            step->slices - 1 < TT_MAX(side->room.depth, side->layers.layerCount)) ||
           tt_fail(self->stage.error, TT_BAD_FILE, "a region lies outside its image");
}

/* `extent` is in the texels of `side`. */
static bool start_step(tt_stand_ins *self, tt_transfer_step *step, const image_side *side, VkExtent3D extent)
{
    *step = (tt_transfer_step){TT_STEP_COPY,
                               .row_size = (uint64_t)blocks_in(extent.width, side->format->block_width) *
                                           side->format->block_size,
                               .rows = blocks_in(extent.height, side->format->block_height),
                               .slices = TT_MAX(extent.depth, side->layers.layerCount)};
    return has_room(self, side, step);
}

/* Returns the staging buffer, or null on failure. */
static VkBuffer stage(tt_stand_ins *self, tt_transfer_step *step, uint64_t row_size)
{
    tt_step_list *list = current_list(self);
    uint64_t rows = (uint64_t)step->rows * step->slices;
    if (list && row_size > (STAGING_LIMIT - list->staged_size) / rows)
        tt_fail(self->stage.error, TT_UNSUPPORTED,
                "the textures of one command buffer are past the limit of %u GiB when decoded",
                (unsigned)(STAGING_LIMIT >> 30));
    if (!list || self->stage.error->status)
        return VK_NULL_HANDLE;
    if (!list->buffer) {
        list->memory = tt_scratch_id(self, TT_VkDeviceMemory);
        list->buffer = tt_scratch_id(self, TT_VkBuffer);
    }
    step->is_staged = true;
    step->staged_at = list->staged_size;
    step->staged_row_size = row_size;
    list->staged_size += rows * row_size + -(rows * row_size) % STAGING_ALIGNMENT;
    return TT_HANDLE(VkBuffer, list->buffer);
}

static void stage_for_image(tt_stand_ins *self, tt_transfer_step *step, const image_side *to)
{
    const tt_texel_format *format = to->format;
    uint32_t across = (uint32_t)(step->row_size / format->block_size) * format->block_width;
    uint32_t down = step->rows * format->block_height;
    uint64_t row_size = step->row_size;
    if (to->is_decoded) {
        step->decodes = format->format;
        row_size =
            (uint64_t)across * format->block_height * tt_texel_format_of(tt_decoded_format(format->format))->block_size;
    }
    VkBuffer buffer = stage(self, step, row_size);
    VkExtent3D extent = {TT_MIN(across, to->room.width), TT_MIN(down, to->room.height),
                         TT_MIN(step->slices, to->room.depth)};
    VkBufferImageCopy region = {step->staged_at, across, down, to->layers, to->offset, extent};
    region.imageSubresource.layerCount = TT_MIN(to->layers.layerCount, step->slices);
    TT_ENCODE(tt_in_place_of_call(self), vkCmdCopyBufferToImage, VK_NULL_HANDLE, buffer,
              TT_HANDLE(VkImage, to->image->id), to->layout, 1, &region);
}

static void stage_for_buffer(tt_stand_ins *self, tt_transfer_step *step, VkBuffer to, uint64_t offset)
{
    VkBuffer buffer = stage(self, step, step->row_size);
    uint32_t count = step->rows * step->slices;
    VkBufferCopy *rows = buffer ? tt_rewrite_scratch(&self->stage, count, sizeof *rows) : NULL;
    for (uint32_t i = 0; rows && i < count; i++)
        rows[i] = (VkBufferCopy){step->staged_at + i * step->row_size,
                                 offset + i / step->rows * step->to.slice_pitch + i % step->rows * step->to.row_pitch,
                                 step->row_size};
    if (rows)
        TT_ENCODE(tt_in_place_of_call(self), vkCmdCopyBuffer, VK_NULL_HANDLE, buffer, to, count, rows);
}

static void refuse_source(tt_stand_ins *self, const image_side *to, const char *source)
{
    TT_REFUSE(self, "%s for blocks that come from %s", tt_format_name(to->format->format), source);
}

static void follow_buffer_image_copy(tt_stand_ins *self, const tt_transfer *copy, VkBufferImageCopy2 region)
{
    bool uploads = copy->kind == TT_COPY_TO_IMAGE;
    VkBuffer buffer = uploads ? copy->upload.srcBuffer : copy->download.dstBuffer;
    image_side side = {.layout = uploads ? copy->upload.dstImageLayout : copy->download.srcImageLayout,
                       .layers = region.imageSubresource,
                       .offset = region.imageOffset};
    tt_transfer_step step;
    if (!read_side(self, &side, uploads ? copy->upload.dstImage : copy->download.srcImage) ||
        !start_step(self, &step, &side, region.imageExtent))
        return;
    uint64_t size = VK_WHOLE_SIZE;
    tt_place place = buffer_place(self, buffer, region.bufferOffset, &size);
    place.row_pitch = TT_MAX(
        (uint64_t)blocks_in(region.bufferRowLength, side.format->block_width) * side.format->block_size, step.row_size);
    place.slice_pitch =
        place.row_pitch * TT_MAX(blocks_in(region.bufferImageHeight, side.format->block_height), step.rows);
    if (place.key && (step.slices - 1) * place.slice_pitch + (step.rows - 1) * place.row_pitch + step.row_size > size)
        tt_fail(self->stage.error, TT_BAD_FILE, "a region lies outside its buffer");
    if (!place.key && side.is_decoded && uploads)
        refuse_source(self, &side, "a buffer that is not bound to one allocation");
    step.from = uploads ? place : side.place;
    step.to = uploads ? side.place : place;
    step.is_doubtful = uploads && shaders_can_write(self, buffer);
    if (side.is_decoded && uploads)
        stage_for_image(self, &step, &side);
    else if (side.is_decoded)
        stage_for_buffer(self, &step, buffer, region.bufferOffset);
    add_step(self, step);
}

static void follow_image_copy(tt_stand_ins *self, const VkCopyImageInfo2 *copy, const VkImageCopy2 *region)
{
    image_side from = {.layers = region->srcSubresource, .offset = region->srcOffset};
    image_side to = {.layout = copy->dstImageLayout, .layers = region->dstSubresource, .offset = region->dstOffset};
    tt_transfer_step step;
    if (!read_side(self, &from, copy->srcImage) || !read_side(self, &to, copy->dstImage) ||
        !start_step(self, &step, &from, region->extent) || !has_room(self, &to, &step))
        return;
    if (!from.place.key && to.is_decoded)
        refuse_source(self, &to, "an image that the GPU makes");
    step.from = from.place;
    step.to = to.place;
    if (from.is_decoded || to.is_decoded)
        stage_for_image(self, &step, &to);
    add_step(self, step);
}

static void doubt_download(tt_stand_ins *self, const VkCopyImageToBufferInfo2 *copy, const VkBufferImageCopy2 *region)
{
    const tt_image *image = TT_FIND(&self->objects, VkImage, copy->srcImage);
    uint64_t size = tt_buffer_span(region, image ? image->info.format : VK_FORMAT_UNDEFINED);
    tt_place to = buffer_place(self, copy->dstBuffer, region->bufferOffset, &size);
    if (to.key)
        add_step(self, (tt_transfer_step){TT_STEP_DOUBT, .to = to, .row_size = size});
}

void tt_follow_transfer(tt_stand_ins *self, const tt_transfer *transfer)
{
    bool follows =
        is_followed(self, tt_transfer_source(transfer)) || is_followed(self, tt_transfer_destination(transfer));
    tt_transfer single;
    const void *region;
    for (uint32_t i = 0; !self->stage.error->status && (region = tt_single_region(transfer, i, &single)); i++) {
        if (transfer->kind == TT_COPY_BUFFER)
            follow_buffer_copy(self, &transfer->buffers, region);
        else if (follows && transfer->kind == TT_COPY_IMAGE)
            follow_image_copy(self, &transfer->copy, region);
        else if (follows && (transfer->kind == TT_COPY_TO_IMAGE || transfer->kind == TT_COPY_TO_BUFFER))
            follow_buffer_image_copy(self, transfer, *(const VkBufferImageCopy2 *)region);
        else if (transfer->kind == TT_COPY_TO_BUFFER)
            doubt_download(self, &transfer->download, region);
    }
}

void tt_finish_steps(tt_stand_ins *self)
{
    tt_step_list *list = tt_map_find(&self->transfers, self->body.key);
    if (!list)
        return;
    list->device = self->body.device;
    list->is_simultaneous = self->body.is_simultaneous;
    if (list->buffer)
        tt_emit_scratch_buffer(self, list->memory, list->buffer, list->staged_size, true);
}

void tt_free_steps(void *value)
{
    tt_step_list *list = value;
    if (list) {
        free(list->steps.items);
        tt_buffer_free(&list->data);
    }
    free(list);
}
