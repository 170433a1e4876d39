/* Creating buffers and images, and binding them to memory. memory.h explains backings and placements. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/model/binds.h"
#include "format/model/transfers.h"
#include "replay/addresses/addresses.h"
#include "replay/memory.h"
#include "replay/unpresented.h"

/* A moved buffer takes all of a small allocation along, so that buffers which overlap it later find room. */
#define SMALL_ALLOCATION ((VkDeviceSize)1 << 20)
#define LARGE_RESOURCE ((VkDeviceSize)16 << 20)

typedef struct {
    tt_object_state state;
    VkBuffer buffer;
    VkImage image;
    VkBufferUsageFlags buffer_usage;
    VkImageCreateInfo image_info; /* without its pointers */
    VkDeviceSize recorded_size;   /* 0 if the trace does not say */
    uint64_t memory_key;          /* of the allocation that it was last bound to */
    tt_planes planes;
    uint64_t slice_count; /* in all of those; each write walks them */
    bool rows_moved;
    tt_placement *placements[3]; /* for each plane of a disjoint image */
} resource;

static void leave_placement(tt_device *device, tt_placement *placement)
{
    if (!placement || --placement->users)
        return;
    tt_allocation *allocation = placement->allocation;
    if (allocation)
        TT_FOR_EACH (each, &allocation->placements)
            if (*each == placement)
                *each = allocation->placements.items[--allocation->placements.count];
    tt_heap_give_back(device, &placement->part);
    free(placement->planes.items);
    free(placement);
}

static void release_resource(TT_UNUSED tt_replayer *replayer, void *state)
{
    resource *self = state;
    for (size_t i = 0; i < TT_COUNT(self->placements); i++)
        leave_placement(self->state.device, self->placements[i]);
    free(self->planes.items);
}

bool tt_on_create_buffer(const tt_step *step)
{
    tt_vkCreateBuffer *a = tt_live(step);
    resource *self = tt_create_with_state(step, a, sizeof *self, release_resource);
    if (self) {
        self->buffer = *a->pBuffer;
        self->buffer_usage = a->pCreateInfo->usage;
        self->recorded_size = a->pCreateInfo->size;
    }
    return self != NULL;
}

bool tt_on_create_image(const tt_step *step)
{
    tt_vkCreateImage *a = tt_live(step);
    if (a)
        tt_make_readable(step->replayer, tt_mutable(a->pCreateInfo));
    resource *self = tt_create_with_state(step, a, sizeof *self, release_resource);
    if (self) {
        self->image = *a->pImage;
        self->image_info = *a->pCreateInfo;
    }
    return self != NULL;
}

static bool add_plane(const tt_step *step, resource *self, const TtSubresourceLayout *recorded)
{
    const VkImageCreateInfo *info = &self->image_info;
    const VkImageSubresource *which = &recorded->subresource;
    const tt_texel_format *format = tt_texel_format_of(info->format);
    if (!format || which->mipLevel >= TT_MIN(info->mipLevels, 32u) || which->arrayLayer >= info->arrayLayers)
        return tt_fail(step->replayer->error, TT_BAD_FILE, "the image has no such subresource");
    uint64_t across = format->block_width, down = format->block_height;
    for (unsigned i = 0; i < format->plane_count; i++) {
        if (which->aspectMask == (VkImageAspectFlags)VK_IMAGE_ASPECT_PLANE_0_BIT << i) {
            across = format->planes[i].width_divisor;
            down = format->planes[i].height_divisor;
        }
    }
    uint64_t texel_size =
        format->plane_count ? tt_buffer_texel_size(info->format, which->aspectMask) : format->block_size;
    tt_plane plane = {.recorded = recorded->layout,
                      .row_size =
                          (TT_MAX(info->extent.width >> which->mipLevel, 1u) + across - 1) / across * texel_size,
                      .rows = (TT_MAX(info->extent.height >> which->mipLevel, 1u) + down - 1) / down,
                      .slices = TT_MAX(info->extent.depth >> which->mipLevel, 1u)};
    if ((self->slice_count += plane.slices) > TT_SUBRESOURCE_LIMIT)
        return tt_fail(step->replayer->error, TT_BAD_FILE,
                       "a linear image is past the limit of %u levels, layers and slices", TT_SUBRESOURCE_LIMIT);
    step->device->vk.vkGetImageSubresourceLayout(step->device->handle, self->image, which, &plane.actual);
    self->rows_moved |= plane.actual.offset != plane.recorded.offset ||
                        plane.actual.rowPitch != plane.recorded.rowPitch ||
                        (plane.slices > 1 && plane.actual.depthPitch != plane.recorded.depthPitch);
    return TT_ADD(step->replayer->error, &self->planes, plane);
}

bool tt_on_describe_image(const tt_step *step)
{
    const tt_ttDescribeImage *a = tt_ids(step);
    resource *self = a ? tt_state_of(step, TT_KEY(VkImage, a->image)) : NULL;
    if (!self)
        return false;
    self->recorded_size = a->size;
    for (uint32_t i = 0; self->image_info.tiling == VK_IMAGE_TILING_LINEAR && i < a->layoutCount; i++)
        if (!add_plane(step, self, &a->pLayouts[i]))
            return false;
    return true;
}

typedef struct {
    const tt_step *step;
    resource *resource;
    tt_allocation *allocation;
    VkDeviceSize offset;
    VkImageAspectFlagBits plane;       /* of a disjoint image, or 0 */
    VkBindImageMemoryInfo *plane_bind; /* gets the bind of that plane, which is made later */
    tt_memory_request request;
    bool prefers_dedicated;
} binding;

/* On another GPU, the memory type follows from the resource's usage. */
static VkMemoryPropertyFlags properties_by_usage(const binding *b)
{
    const resource *self = b->resource;
    VkMemoryPropertyFlags properties = b->request.preferred_properties;
    if (b->request.for_images)
        properties &= ~(VkMemoryPropertyFlags)VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    if (self->image_info.usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT)
        properties |= VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT;
    /* It can only be there to be read back. */
    if (self->buffer_usage == VK_BUFFER_USAGE_TRANSFER_DST_BIT && !b->allocation->type_was_chosen)
        properties |= VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    return properties;
}

static void make_request(binding *b)
{
    const resource *self = b->resource;
    b->request = b->allocation->request;
    b->request.for_images = self->image && self->image_info.tiling != VK_IMAGE_TILING_LINEAR;
    b->prefers_dedicated = tt_find_requirements(b->step->replayer, b->step->device, self->buffer, self->image, b->plane,
                                                b->allocation->dedicated && !b->offset, &b->request);
    if (!b->step->device->same_gpu)
        b->request.preferred_properties = properties_by_usage(b);
}

static bool is_dedicated(const tt_memory_request *request)
{
    return request->dedicated.buffer || request->dedicated.image;
}

static bool image_may_stay(const binding *b)
{
    const resource *self = b->resource;
    const VkImageUsageFlags attachment =
        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    /* Only on the recorded GPU is the recorded offset sure to satisfy an image's size and bufferImageGranularity. */
    return b->step->device->same_gpu && !self->rows_moved && b->request.requirements.size <= self->recorded_size &&
           !(b->step->replayer->options->loops && b->request.for_images && self->image_info.usage & attachment);
}

static bool stays_in_place(const binding *b)
{
    const VkMemoryRequirements *requirements = &b->request.requirements;
    tt_allocation *allocation = b->allocation;
    const tt_heap_part *backing = &allocation->backing;
    bool was_there = backing->block != NULL;
    if ((b->resource->image && !image_may_stay(b)) || b->offset % requirements->alignment ||
        (b->request.needs_own_block && (was_there || !allocation->dedicated)))
        return false;
    tt_memory_request request = b->request;
    if (!is_dedicated(&request))
        request.requirements.size = TT_MAX(allocation->size, b->offset + requirements->size);
    if (!tt_ensure_backing(b->step->replayer, allocation, request))
        return false;
    VkDeviceSize size = backing->range.end - backing->range.begin;
    return !(was_there && backing->block->dedicated) && requirements->memoryTypeBits >> backing->block->type & 1 &&
           !(backing->block->is_shared && b->request.for_images) &&
           backing->range.begin % requirements->alignment == 0 && b->offset <= size &&
           requirements->size <= size - b->offset;
}

static bool can_share(const binding *b, const tt_placement *placement)
{
    const tt_block *block = placement->part.block;
    const VkMemoryRequirements *requirements = &b->request.requirements;
    const tt_planes *planes = &b->resource->planes;
    size_t plane_count = b->resource->rows_moved ? planes->count : 0;
    if (block->dedicated || b->request.needs_own_block || block->for_images != b->request.for_images ||
        !(requirements->memoryTypeBits >> block->type & 1) || b->offset < placement->recorded.begin ||
        b->offset >= placement->recorded.end)
        return false;
    /* An optimal image, or a linear one with other pitches, can alias only an equal image at the same offset. */
    if ((block->for_images || plane_count) && b->offset != placement->recorded.begin)
        return false;
    if (plane_count != placement->planes.count ||
        (plane_count && memcmp(planes->items, placement->planes.items, plane_count * sizeof *planes->items) != 0))
        return false;
    VkDeviceSize start = placement->start + (b->offset - placement->recorded.begin);
    return start % requirements->alignment == 0 && start + requirements->size <= placement->part.range.end &&
           (block->for_images || b->resource->recorded_size <= placement->recorded.end - b->offset);
}

static tt_placement *new_placement(const binding *b)
{
    tt_replayer *replayer = b->step->replayer;
    tt_allocation *allocation = b->allocation;
    const resource *self = b->resource;
    tt_memory_request request = b->request;
    request.opaque_address = 0;
    request.host_visible &= !request.for_images;
    /* An alias needs to share it, which a dedicated allocation does not allow. */
    if (self->image && b->prefers_dedicated && !(self->image_info.flags & VK_IMAGE_CREATE_ALIAS_BIT))
        request.dedicated = (VkMemoryDedicatedAllocateInfo){.image = self->image};
    /* By the recorded size, which is the same at every transform. A rewrite's own image has none, and is alone. */
    bool was_alone = !b->offset && (!self->recorded_size || self->recorded_size >= allocation->size);
    request.wants_own_block =
        is_dedicated(&request) || (request.for_images && was_alone) || self->recorded_size > LARGE_RESOURCE;
    tt_range recorded = tt_range_part((tt_range){0, allocation->size}, b->offset, TT_MAX(self->recorded_size, 1u));
    VkDeviceSize shift = 0;
    if (self->buffer && !is_dedicated(&request) && allocation->size <= SMALL_ALLOCATION) {
        recorded = (tt_range){0, allocation->size};
        shift = -b->offset % request.requirements.alignment;
        request.requirements.size =
            shift + TT_MAX(allocation->size, b->offset + request.requirements.size) + request.requirements.alignment;
    }
    tt_placement *placement = tt_allocate(1, sizeof *placement, replayer->error);
    if (!placement)
        return NULL;
    *placement = (tt_placement){.allocation = allocation, .recorded = recorded, .users = 1};
    bool made =
        (tt_heap_take(replayer, b->step->device, &request, &placement->part) || tt_lacks_memory(replayer, &request)) &&
        TT_ADD(replayer->error, &allocation->placements, placement);
    placement->start = placement->part.range.begin + shift;
    TT_FOR_EACH (plane, &self->planes)
        made = made && (!self->rows_moved || TT_ADD(replayer->error, &placement->planes, *plane));
    if (!made) {
        leave_placement(b->step->device, placement);
        return NULL;
    }
    /* The program may have written here before it bound anything. */
    const tt_heap_part *backing = &allocation->backing;
    if (backing->block && backing->block->mapping)
        tt_write_placement(placement, 0, backing->block->mapping + backing->range.begin,
                           backing->range.end - backing->range.begin);
    return placement;
}

static tt_placement *find_placement(const binding *b)
{
    TT_FOR_EACH (placement, &b->allocation->placements) {
        if (can_share(b, *placement)) {
            (*placement)->users++;
            return *placement;
        }
    }
    return new_placement(b);
}

static VkResult bind_to(const binding *b, VkDeviceMemory memory, VkDeviceSize offset)
{
    const tt_device *device = b->step->device;
    if (b->resource->buffer)
        return device->vk.vkBindBufferMemory(device->handle, b->resource->buffer, memory, offset);
    if (!b->plane)
        return device->vk.vkBindImageMemory(device->handle, b->resource->image, memory, offset);
    *b->plane_bind =
        (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, b->resource->image, memory, offset};
    return VK_SUCCESS;
}

static bool bind(const tt_step *step, uint64_t key, VkDeviceMemory memory, VkDeviceSize offset,
                 VkImageAspectFlagBits plane, VkBindImageMemoryInfo *plane_bind)
{
    binding b = {
        step,       tt_state_of(step, key),    tt_state_of(step, TT_KEY(VkDeviceMemory, memory)), offset, plane,
        plane_bind, .prefers_dedicated = false};
    if (!b.resource || !b.allocation)
        return false;
    tt_placement **placement =
        &b.resource->placements[plane == VK_IMAGE_ASPECT_PLANE_2_BIT ? 2 : plane == VK_IMAGE_ASPECT_PLANE_1_BIT];
    if (offset >= b.allocation->size || *placement)
        return tt_fail(step->replayer->error, TT_BAD_FILE, "a resource is bound twice, or outside its memory");
    b.resource->memory_key = TT_KEY(VkDeviceMemory, memory);
    make_request(&b);
    if (!tt_check_size(step->replayer, b.request.requirements.size))
        return false;
    if (stays_in_place(&b))
        return tt_check_result(step->replayer, bind_to(&b, b.allocation->backing.block->memory,
                                                       b.allocation->backing.range.begin + offset));
    if (step->replayer->error->status || !(*placement = find_placement(&b)))
        return false;
    return tt_check_result(step->replayer, bind_to(&b, (*placement)->part.block->memory,
                                                   (*placement)->start + (offset - (*placement)->recorded.begin)));
}

/* VUID-vkBindImageMemory2-pBindInfos-02858: all planes of a disjoint image are bound in one call. */
static bool bind_images(const tt_step *step, const tt_vkBindImageMemory2 *ids)
{
    tt_error *error = step->replayer->error;
    VkBindImageMemoryInfo *binds = tt_allocate(ids->bindInfoCount, sizeof *binds, error);
    VkBindImagePlaneMemoryInfo *planes = tt_allocate(ids->bindInfoCount, sizeof *planes, error);
    uint32_t count = 0;
    bool bound = binds && planes;
    for (uint32_t i = 0; bound && i < ids->bindInfoCount; i++) {
        const VkBindImageMemoryInfo *info = &ids->pBindInfos[i];
        const TT_CHAINED(VkBindImagePlaneMemoryInfo, plane, info);
        VkImageAspectFlagBits aspect = plane ? plane->planeAspect : 0;
        bound = bind(step, TT_KEY(VkImage, info->image), info->memory, info->memoryOffset, aspect, &binds[count]);
        if (aspect) {
            planes[count] = (VkBindImagePlaneMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, NULL, aspect};
            binds[count].pNext = &planes[count];
            count++;
        }
    }
    PFN_vkBindImageMemory2 bind_planes = TT_CALL(&step->device->functions, vkBindImageMemory2);
    if (bound && count)
        bound = tt_check_result(step->replayer, bind_planes ? bind_planes(step->device->handle, count, binds)
                                                            : VK_ERROR_FEATURE_NOT_PRESENT);
    free(binds);
    free(planes);
    return bound;
}

bool tt_on_bind_memory(const tt_step *step)
{
    const void *ids = tt_ids(step);
    if (!ids || step->command == TT_vkBindImageMemory2)
        return ids && bind_images(step, ids);
    tt_memory_bind each;
    for (uint32_t i = 0; tt_read_memory_bind(step->command, ids, i, &each); i++)
        if (!bind(step, tt_object_key(each.type, (tt_id)each.resource), each.memory, each.offset, 0, NULL))
            return false;
    return true;
}

/* A sparse buffer lies in no one allocation, and stands for its own. */
bool tt_on_get_address(const tt_step *step)
{
    const tt_vkGetBufferDeviceAddress *ids = tt_ids(step);
    uint64_t key = ids ? TT_KEY(VkBuffer, ids->pInfo->buffer) : 0;
    const resource *self = ids && step->device->addresses ? tt_state_of(step, key) : NULL;
    tt_vkGetBufferDeviceAddress *live = self ? tt_live(step) : NULL;
    if (!live || !tt_make_call(step, live))
        return !step->replayer->error->status;
    return tt_note_buffer_address(step, self->memory_key ? self->memory_key : key,
                                  tt_range_part((tt_range){0, UINT64_MAX}, ids->result, self->recorded_size),
                                  live->result);
}
