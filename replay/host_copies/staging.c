#include "replay/host_copies/staging.h"

#include "format/model/barriers.h"
#include "format/model/host_copies.h"

/* Past either of these, what has gathered is submitted. */
#define MOST_STAGED_BYTES ((uint64_t)64 << 20)
#define MOST_STAGED_CALLS 1024

/* The owner of the objects that last for one submission. */
#define BATCH TT_KEY(VkInstance, VK_NULL_HANDLE)

/* Only a graphics queue is sure to copy depth, and regions of any size. */
void tt_staging_add_device(tt_staging *staging, const tt_vkCreateDevice *call, uint64_t graphics_families)
{
    uint64_t chosen = 0;
    for (uint32_t i = call->pCreateInfo->queueCreateInfoCount; i-- > 0;) {
        const VkDeviceQueueCreateInfo *queues = &call->pCreateInfo->pQueueCreateInfos[i];
        uint32_t family = queues->queueFamilyIndex;
        if (!queues->flags && (!chosen || (family < 64 && graphics_families >> family & 1)))
            chosen = family + 1ull;
    }
    if (chosen)
        tt_map_put(staging->stage->error, &staging->families, TT_ID(*call->pDevice), chosen);
}

static void begin(tt_staging *staging, tt_id device)
{
    if (device != staging->device || staging->staged_size > MOST_STAGED_BYTES ||
        staging->body.record_count > MOST_STAGED_CALLS)
        tt_submit_staged(staging);
    staging->device = device;
    if (!staging->body.record_count)
        TT_ENCODE(&staging->body, vkBeginCommandBuffer, NULL,
                  &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}, VK_SUCCESS);
}

static void add_barrier(tt_staging *staging, const tt_image *image, VkImageSubresourceRange range, VkImageLayout from,
                        VkImageLayout to)
{
    VkImageMemoryBarrier barrier = tt_full_image_barrier(image->id, range, from, to);
    tt_encode_full_barrier(&staging->body, from != to, &barrier);
}

void tt_stage_transition(tt_staging *staging, const tt_image *image, VkImageSubresourceRange range, VkImageLayout from,
                         VkImageLayout to)
{
    begin(staging, image->device);
    add_barrier(staging, image, range, from, to);
}

/* Without separateDepthStencilLayouts, a barrier names both aspects (VUID-VkImageMemoryBarrier-image-03320). The
 * layouts of one aspect come with that feature. */
static VkImageSubresourceRange range_of(const tt_image *image, VkImageSubresourceLayers layers, VkImageLayout layout)
{
    bool is_of_one_aspect =
        layout >= VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL && layout <= VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL;
    return (VkImageSubresourceRange){is_of_one_aspect ? layers.aspectMask : image->aspects, layers.mipLevel, 1,
                                     layers.baseArrayLayer, layers.layerCount};
}

static tt_id new_for_batch(tt_staging *staging, tt_handle_type type)
{
    uint64_t purpose = TT_PURPOSE(VkBuffer, "staging", staging->added.next_id);
    return tt_added_new(&staging->added, staging->stage, purpose, type, staging->device, BATCH);
}

static VkBuffer emit_buffer(tt_staging *staging, const uint8_t *bytes, size_t size)
{
    tt_encoder *out = &staging->stage->out;
    VkDevice device = TT_HANDLE(VkDevice, staging->device);
    VkDeviceMemory memory = TT_HANDLE(VkDeviceMemory, new_for_batch(staging, TT_VkDeviceMemory));
    VkBuffer buffer = TT_HANDLE(VkBuffer, new_for_batch(staging, TT_VkBuffer));
    TT_ENCODE(out, vkAllocateMemory, device,
              &(VkMemoryAllocateInfo){.allocationSize = size, .memoryTypeIndex = TT_ANY_HOST_MEMORY}, NULL, &memory,
              VK_SUCCESS);
    TT_ENCODE(out, vkCreateBuffer, device,
              &(VkBufferCreateInfo){.size = size, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT}, NULL, &buffer,
              VK_SUCCESS);
    TT_ENCODE(out, vkBindBufferMemory, device, buffer, memory, 0, VK_SUCCESS);
    TT_ENCODE(out, ttWriteMemory, device, memory, 0, 1, &(TtRun){0, (uint32_t)size}, size, bytes);
    staging->staged_size += size;
    return buffer;
}

/* The host copies in layouts in which a queue cannot, so each image is in the general layout for its copy. */
void tt_stage_texels(tt_staging *staging, const tt_image *image, const tt_ttCopyMemoryToImage *copy)
{
    begin(staging, image->device);
    VkBuffer buffer = emit_buffer(staging, copy->pTexels, copy->texelsSize);
    VkImageSubresourceRange range = range_of(image, copy->imageSubresource, copy->dstImageLayout);
    add_barrier(staging, image, range, copy->dstImageLayout, VK_IMAGE_LAYOUT_GENERAL);
    TT_ENCODE(&staging->body, vkCmdCopyBufferToImage, NULL, buffer, copy->dstImage, VK_IMAGE_LAYOUT_GENERAL, 1,
              &(VkBufferImageCopy){0, 0, 0, copy->imageSubresource, copy->imageOffset, copy->imageExtent});
    add_barrier(staging, image, range, VK_IMAGE_LAYOUT_GENERAL, copy->dstImageLayout);
}

/* Where both sides of a copy share a subresource, it must get only one transition. */
static bool merge_if_overlapping(VkImageSubresourceRange *into, VkImageSubresourceRange other)
{
    uint32_t end = into->baseArrayLayer + into->layerCount, other_end = other.baseArrayLayer + other.layerCount;
    if (into->baseMipLevel != other.baseMipLevel || end <= other.baseArrayLayer || other_end <= into->baseArrayLayer)
        return false;
    into->baseArrayLayer = TT_MIN(into->baseArrayLayer, other.baseArrayLayer);
    into->layerCount = TT_MAX(end, other_end) - into->baseArrayLayer;
    return true;
}

void tt_stage_image_copy(tt_staging *staging, const tt_image *source, VkImageLayout source_layout,
                         const tt_image *destination, VkImageLayout destination_layout, const VkImageCopy2 *region)
{
    begin(staging, destination->device);
    const VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
    VkImageCopy copy = {tt_counted_layers(source, region->srcSubresource), region->srcOffset,
                        tt_counted_layers(destination, region->dstSubresource), region->dstOffset, region->extent};
    VkImageSubresourceRange from = range_of(source, copy.srcSubresource, source_layout),
                            to = range_of(destination, copy.dstSubresource, destination_layout);
    if (source == destination && merge_if_overlapping(&from, to))
        destination_layout = general;
    add_barrier(staging, source, from, source_layout, general);
    add_barrier(staging, destination, to, destination_layout, general);
    TT_ENCODE(&staging->body, vkCmdCopyImage, NULL, TT_HANDLE(VkImage, source->id), general,
              TT_HANDLE(VkImage, destination->id), general, 1, &copy);
    add_barrier(staging, source, from, general, source_layout);
    add_barrier(staging, destination, to, general, destination_layout);
}

/* Under an id of its own, since the program may not have asked for a queue yet, and replay may be holding back the
 * submissions of the program's id. */
static VkQueue queue_for(tt_staging *staging, uint32_t family)
{
    uint64_t purpose = TT_PURPOSE(VkQueue, "staging", staging->device);
    VkQueue queue = TT_HANDLE(VkQueue, tt_added_find(&staging->added, purpose));
    if (!queue) {
        queue = TT_HANDLE(VkQueue, tt_added_new(&staging->added, staging->stage, purpose, TT_NOT_DESTROYED,
                                                staging->device, tt_object_key(TT_VkDevice, staging->device)));
        TT_ENCODE(&staging->stage->out, vkGetDeviceQueue, TT_HANDLE(VkDevice, staging->device), family, 0, &queue);
    }
    return queue;
}

void tt_submit_staged(tt_staging *staging)
{
    tt_rewrite *stage = staging->stage;
    if (!staging->body.record_count)
        return;
    uint64_t known = tt_map_get(&staging->families, staging->device);
    if (!known)
        tt_fail(stage->error, TT_UNSUPPORTED, "host image copies have to run on a queue, and their device has none");
    uint32_t family = (uint32_t)known - 1;
    VkQueue queue = queue_for(staging, family);
    bool would_end_frame = stage->inner->submits_are_frames && !stage->inner->in_prologue;
    VkCommandBuffer commands =
        tt_added_command_buffer(&staging->added, stage, TT_PURPOSE(VkCommandBuffer, "staging", staging->added.next_id),
                                staging->device, family, BATCH);
    TT_ENCODE(&staging->body, vkEndCommandBuffer, NULL, VK_SUCCESS);
    tt_rewrite_emit_body(stage, commands, &staging->body);
    if (would_end_frame)
        TT_ENCODE(&stage->out, ttBeginAddedWork, queue);
    TT_ENCODE(&stage->out, vkQueueSubmit, queue, 1,
              &(VkSubmitInfo){.commandBufferCount = 1, .pCommandBuffers = &commands}, VK_NULL_HANDLE, VK_SUCCESS);
    TT_ENCODE(&stage->out, vkQueueWaitIdle, queue, VK_SUCCESS);
    if (would_end_frame)
        TT_ENCODE(&stage->out, ttEndAddedWork, queue);
    tt_added_end(&staging->added, stage, BATCH);
    tt_encoder_clear(&staging->body);
    staging->staged_size = 0;
}

void tt_staging_free(tt_staging *staging)
{
    tt_added_free(&staging->added);
    tt_map_free(&staging->families, NULL);
    tt_buffer_free(&staging->body.out);
}
