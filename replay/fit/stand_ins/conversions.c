/* Copies of the bits of an image whose format has a stand-in. The texels go to a scratch buffer, a compute shader
 * converts them, and a second copy takes them on. */
#include "format/model/barriers.h"
#include "generated/stand_in_shaders.h"
#include "replay/fit/stand_ins/state.h"

#define GROUP_SIZE 64u
#define MOST_GROUPS 65535u
#define STORAGE_ALIGNMENT 256u /* the largest that minStorageBufferOffsetAlignment may be */

/* The specialization constants of convert.comp. */
typedef struct {
    uint32_t from, to;
} conversion;

static bool is_new(tt_stand_ins *self, tt_handle_type type, conversion kind, tt_id *id)
{
    tt_id device = self->body.device;
    uint64_t purpose = tt_purpose(type, "conversion", (const uint64_t[]){device, kind.from, kind.to}, 3);
    if ((*id = tt_added_find(&self->added, purpose)))
        return false;
    *id = tt_added_new(&self->added, &self->stage, purpose, type, device, tt_object_key(TT_VkDevice, device));
    return true;
}

#define EMIT(self, name, ...) TT_ENCODE(&(self)->stage.out, name, TT_HANDLE(VkDevice, (self)->body.device), __VA_ARGS__)
#define MADE(type, id) (&(type){TT_HANDLE(type, id)})

static VkDescriptorSetLayout set_layout(tt_stand_ins *self)
{
    static const VkDescriptorSetLayoutBinding binding[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL}};
    tt_id id;
    if (is_new(self, TT_VkDescriptorSetLayout, (conversion){0}, &id))
        EMIT(self, vkCreateDescriptorSetLayout, &(VkDescriptorSetLayoutCreateInfo){.bindingCount = 2, binding}, NULL,
             MADE(VkDescriptorSetLayout, id), VK_SUCCESS);
    return TT_HANDLE(VkDescriptorSetLayout, id);
}

static VkPipelineLayout pipeline_layout(tt_stand_ins *self)
{
    VkDescriptorSetLayout set = set_layout(self);
    tt_id id;
    if (is_new(self, TT_VkPipelineLayout, (conversion){0}, &id))
        EMIT(self, vkCreatePipelineLayout, &(VkPipelineLayoutCreateInfo){.setLayoutCount = 1, &set}, NULL,
             MADE(VkPipelineLayout, id), VK_SUCCESS);
    return TT_HANDLE(VkPipelineLayout, id);
}

static VkPipeline pipeline(tt_stand_ins *self, conversion kind)
{
    static const VkSpecializationMapEntry entries[] = {{0, offsetof(conversion, from), sizeof kind.from},
                                                       {1, offsetof(conversion, to), sizeof kind.to}};
    tt_id module, id;
    if (is_new(self, TT_VkShaderModule, (conversion){0}, &module))
        EMIT(self, vkCreateShaderModule, &(VkShaderModuleCreateInfo){.codeSize = sizeof convert_texels, convert_texels},
             NULL, MADE(VkShaderModule, module), VK_SUCCESS);
    VkComputePipelineCreateInfo info = {.stage = {.stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                                  .module = TT_HANDLE(VkShaderModule, module),
                                                  .pName = "main",
                                                  &(VkSpecializationInfo){2, entries, sizeof kind, &kind}},
                                        .layout = pipeline_layout(self)};
    if (is_new(self, TT_VkPipeline, kind, &id))
        EMIT(self, vkCreateComputePipelines, VK_NULL_HANDLE, 1, &info, NULL, MADE(VkPipeline, id), VK_SUCCESS);
    return TT_HANDLE(VkPipeline, id);
}

static void dispatch(tt_stand_ins *self, conversion kind, const VkDescriptorBufferInfo halves[2])
{
    VkDescriptorSetLayout layout = set_layout(self);
    VkDescriptorPool pool = TT_HANDLE(VkDescriptorPool, tt_scratch_id(self, TT_VkDescriptorPool));
    VkDescriptorSet set = TT_HANDLE(VkDescriptorSet, tt_added_id(&self->added, &self->stage));
    const VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 2};
    EMIT(self, vkCreateDescriptorPool, &(VkDescriptorPoolCreateInfo){.maxSets = 1, 1, &size}, NULL, &pool, VK_SUCCESS);
    EMIT(self, vkAllocateDescriptorSets, &(VkDescriptorSetAllocateInfo){.descriptorPool = pool, 1, &layout}, &set,
         VK_SUCCESS);
    for (uint32_t i = 0; i < 2; i++)
        EMIT(self, vkUpdateDescriptorSets, 1,
             &(VkWriteDescriptorSet){.dstSet = set, i, 0, 1, size.type, .pBufferInfo = &halves[i]}, 0, NULL);
    tt_encoder *body = tt_in_place_of_call(self);
    uint64_t groups = (halves[1].range / sizeof(uint32_t) + GROUP_SIZE - 1) / GROUP_SIZE;
    TT_ENCODE(body, vkCmdBindPipeline, VK_NULL_HANDLE, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline(self, kind));
    TT_ENCODE(body, vkCmdBindDescriptorSets, VK_NULL_HANDLE, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_layout(self), 0,
              1, &set, 0, NULL);
    TT_ENCODE(body, vkCmdDispatch, VK_NULL_HANDLE, (uint32_t)TT_MIN(groups, MOST_GROUPS), 1, 1);
    self->body.has_disturbed_compute = true;
}

/* One side of a copy. For a buffer, `image` is NULL, and `region` still has the other side's layers. */
typedef struct {
    const tt_image *image;
    VkImageLayout layout;
    VkBuffer buffer;
    VkBufferImageCopy2 region;
    VkFormat format; /* that its bits have on this GPU */
} side;

static uint32_t texel_size_of(const side *self)
{
    return tt_buffer_texel_size(self->format, self->region.imageSubresource.aspectMask);
}

static uint64_t slices_of(const side *self)
{
    return (uint64_t)self->region.imageExtent.depth * self->region.imageSubresource.layerCount;
}

static void copy_rows(tt_stand_ins *self, const side *other, const VkDescriptorBufferInfo *half, bool to_scratch)
{
    const VkBufferImageCopy2 *region = &other->region;
    uint64_t rows = region->imageExtent.height, size = (uint64_t)region->imageExtent.width * texel_size_of(other);
    uint64_t pitch = TT_MAX((uint64_t)region->bufferRowLength * texel_size_of(other), size);
    VkBufferCopy *copies = tt_rewrite_scratch(&self->stage, (size_t)(rows * slices_of(other)), sizeof *copies);
    uint32_t count = 0;
    for (uint64_t i = 0, end = 0; copies && i < rows * slices_of(other); i++) {
        uint64_t theirs =
            region->bufferOffset + (i / rows * TT_MAX(region->bufferImageHeight, rows) + i % rows) * pitch;
        uint64_t ours = half->offset + i * size;
        if (i && theirs == end)
            copies[count - 1].size += size;
        else
            copies[count++] = (VkBufferCopy){to_scratch ? theirs : ours, to_scratch ? ours : theirs, size};
        end = theirs + size;
    }
    TT_ENCODE(tt_in_place_of_call(self), vkCmdCopyBuffer, VK_NULL_HANDLE, to_scratch ? other->buffer : half->buffer,
              to_scratch ? half->buffer : other->buffer, count, copies);
}

static void copy_side(tt_stand_ins *self, const side *other, const VkDescriptorBufferInfo *half, bool to_scratch)
{
    tt_encoder *body = tt_in_place_of_call(self);
    const VkBufferImageCopy2 *wanted = &other->region;
    VkBufferImageCopy region = {half->offset, 0, 0, wanted->imageSubresource, wanted->imageOffset, wanted->imageExtent};
    VkImage image = TT_HANDLE(VkImage, other->image ? other->image->id : 0);
    tt_encode_full_barrier(body, 0, NULL);
    if (!image)
        copy_rows(self, other, half, to_scratch);
    else if (to_scratch)
        TT_ENCODE(body, vkCmdCopyImageToBuffer, VK_NULL_HANDLE, image, other->layout, half->buffer, 1, &region);
    else
        TT_ENCODE(body, vkCmdCopyBufferToImage, VK_NULL_HANDLE, half->buffer, image, other->layout, 1, &region);
    tt_encode_full_barrier(body, 0, NULL);
}

static void convert(tt_stand_ins *self, const side *from, const side *to)
{
    const side *converted = from->image && from->format != from->image->info.format ? from : to;
    conversion kind = {tt_texel_format_of(from->format)->components[0].bits,
                       tt_texel_format_of(to->format)->components[0].bits};
    if (converted->image->aspects & VK_IMAGE_ASPECT_COLOR_BIT)
        kind = (conversion){tt_texel_format_of(converted->format)->components[2].bits, 0};
    /* An even number, since texels of 16 bits are converted in pairs. */
    uint64_t count = (uint64_t)from->region.imageExtent.width * from->region.imageExtent.height * slices_of(from);
    count += count % 2;
    if (count > self->gpu->properties->limits.maxStorageBufferRange / sizeof(uint32_t)) {
        TT_REFUSE(self, "copies of so many bits of %s", tt_format_name(converted->image->info.format));
        return;
    }
    tt_id memory = tt_scratch_id(self, TT_VkDeviceMemory);
    VkBuffer buffer = TT_HANDLE(VkBuffer, tt_scratch_id(self, TT_VkBuffer));
    uint64_t size = count * texel_size_of(from);
    const VkDescriptorBufferInfo halves[] = {{buffer, 0, size},
                                             {buffer, size + -size % STORAGE_ALIGNMENT, count * texel_size_of(to)}};
    tt_emit_scratch_buffer(self, memory, TT_ID(buffer), halves[1].offset + halves[1].range, false);
    copy_side(self, from, &halves[0], true);
    dispatch(self, kind, halves);
    copy_side(self, to, &halves[1], false);
}

static bool read_side(tt_stand_ins *self, side *result, VkImage image, VkImageLayout layout, VkBufferImageCopy2 region)
{
    VkExtent3D room, extent = region.imageExtent;
    *result = (side){TT_REQUIRE(&self->objects, VkImage, image), layout, .region = region};
    if (!result->image ||
        !tt_check_subresource(self, result->image, &result->region.imageSubresource, region.imageOffset, &room))
        return false;
    result->format = result->image->info.format;
    if (tt_needs_of(self, image) & TT_IS_CONVERTED)
        result->format = tt_substitute_format(self->gpu, result->format);
    return (extent.width - 1 < room.width && extent.height - 1 < room.height && extent.depth - 1 < room.depth) ||
           tt_fail(self->stage.error, TT_BAD_FILE, "a region lies outside its image");
}

static void convert_buffer_copy(tt_stand_ins *self, const tt_transfer *single, const VkBufferImageCopy2 *region)
{
    bool uploads = single->kind == TT_COPY_TO_IMAGE;
    side image;
    if (!read_side(self, &image, uploads ? single->upload.dstImage : single->download.srcImage,
                   uploads ? single->upload.dstImageLayout : single->download.srcImageLayout, *region))
        return;
    side buffer = {.buffer = uploads ? single->upload.srcBuffer : single->download.dstBuffer,
                   .region = image.region,
                   .format = image.image->info.format};
    /* Stencil is the same in every format. A rotated copy is left for fitting to refuse. */
    if (region->imageSubresource.aspectMask == VK_IMAGE_ASPECT_STENCIL_BIT || region->pNext)
        tt_encode_transfer(tt_in_place_of_call(self), single, &self->stage.decoder.arena);
    else
        convert(self, uploads ? &buffer : &image, uploads ? &image : &buffer);
}

static bool is_plain_color(const side *self)
{
    const tt_texel_format *format = tt_texel_format_of(self->format);
    return format && format->block_width == 1 && !format->plane_count &&
           self->image->aspects == VK_IMAGE_ASPECT_COLOR_BIT && self->image->info.samples == VK_SAMPLE_COUNT_1_BIT &&
           self->image->info.imageType == VK_IMAGE_TYPE_2D;
}

static void convert_image_copy(tt_stand_ins *self, const tt_transfer *single, const VkImageCopy2 *region)
{
    const VkCopyImageInfo2 *copy = &single->copy;
    side from, to;
    if (!read_side(
            self, &from, copy->srcImage, copy->srcImageLayout,
            (VkBufferImageCopy2){.imageSubresource = region->srcSubresource, region->srcOffset, region->extent}) ||
        !read_side(self, &to, copy->dstImage, copy->dstImageLayout,
                   (VkBufferImageCopy2){.imageSubresource = region->dstSubresource, region->dstOffset, region->extent}))
        return;
    if (is_plain_color(&from) && is_plain_color(&to) && texel_size_of(&from) == texel_size_of(&to))
        convert(self, &from, &to);
    else
        tt_encode_transfer(tt_in_place_of_call(self), single, &self->stage.decoder.arena);
}

void tt_convert_copy(tt_stand_ins *self, const tt_transfer *copy)
{
    tt_transfer single;
    const void *region;
    for (uint32_t i = 0; !self->stage.error->status && (region = tt_single_region(copy, i, &single)); i++) {
        if (copy->kind == TT_COPY_IMAGE)
            convert_image_copy(self, &single, region);
        else
            convert_buffer_copy(self, &single, region);
    }
}

static void note_compute_shader(void *binds_compute, TT_UNUSED tt_handle_type type, VkShaderStageFlagBits stage,
                                TT_UNUSED tt_id id)
{
    *(bool *)binds_compute |= stage == VK_SHADER_STAGE_COMPUTE_BIT;
}

void tt_restore_compute_state(tt_stand_ins *self)
{
    tt_current_body *body = &self->body;
    TT_FOR_EACH_CALL (call, body->scanned, (size_t)(body->call->bytes - body->scanned), self->stage.error) {
        bool binds_shaders = tt_class_of(call.command) == TT_CLASS_BIND_SHADERS, binds_compute = false;
        const void *arguments =
            binds_shaders || tt_binds_sets(call.command) ? tt_rewrite_decode(&self->stage, &call) : NULL;
        tt_set_bind bind;
        if (arguments && binds_shaders)
            tt_visit_bound_shaders(call.command, arguments, note_compute_shader, &binds_compute);
        if (binds_compute)
            body->compute_shader = call;
        if (arguments && tt_read_set_bind(call.command, arguments, &bind) &&
            bind.bind_points >> VK_PIPELINE_BIND_POINT_COMPUTE & 1)
            tt_encoder_copy(&body->compute_sets, &call);
    }
    body->scanned = body->call->bytes;
    body->has_disturbed_compute = false;
    tt_encoder *out = tt_in_place_of_call(self);
    if (body->compute_shader.size)
        tt_encoder_copy(out, &body->compute_shader);
    if (tt_require_memory(self->stage.error, !body->compute_sets.out.failed))
        TT_FOR_EACH_RECORD (call, body->compute_sets.out.data, body->compute_sets.out.size)
            tt_encoder_copy(out, &call);
    tt_encoder_copy(out, body->call);
}
