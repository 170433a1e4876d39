/* Resolves an access of a buffer, an image or a view to memory and subresources, for the walker's callbacks. */
#include "format/codec/visit.h"
#include "format/model/walker.h"

#define ALL_SUBRESOURCES ((VkImageSubresourceRange){~0u, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS})

bool tt_next_subresource(const tt_image *image, VkImageSubresourceRange range, size_t *step, size_t *index)
{
    const bool named[] = {range.aspectMask & ~(VkImageAspectFlags)VK_IMAGE_ASPECT_STENCIL_BIT,
                          range.aspectMask & image->aspects & VK_IMAGE_ASPECT_STENCIL_BIT};
    while (*step < (size_t)range.levelCount * range.layerCount * 2) {
        size_t is_stencil = *step % 2, rest = (*step)++ / 2;
        if (named[is_stencil]) {
            size_t level = range.baseMipLevel + rest / range.layerCount;
            *index =
                (level * image->info.arrayLayers + range.baseArrayLayer + rest % range.layerCount) * 2 + is_stencil;
            return true;
        }
    }
    return false;
}

static void access_buffer(void *context, tt_access access, VkBuffer id, uint64_t offset, uint64_t size)
{
    tt_walker *walker = context;
    const tt_buffer_object *buffer = TT_FIND(&walker->objects, VkBuffer, id);
    tt_range bytes = buffer && buffer->bound.memory ? tt_range_part(buffer->bound.range, offset, size) : (tt_range){0};
    if (walker->on_resource)
        walker->on_resource(walker, TT_KEY(VkBuffer, id), access);
    if (walker->on_bytes && !tt_range_is_empty(bytes))
        walker->on_bytes(walker, buffer->bound.memory, bytes, access);
}

/* A view of a 3D image counts its slices as layers, which all lie in the one subresource. */
static VkImageSubresourceRange clamped(const tt_image *image, VkImageSubresourceRange range)
{
    tt_range all_layers = {0, image->info.arrayLayers};
    tt_range levels = tt_range_part((tt_range){0, image->info.mipLevels}, range.baseMipLevel, range.levelCount);
    tt_range layers = image->info.extent.depth > 1 ? tt_range_part(all_layers, 0, 1)
                                                   : tt_range_part(all_layers, range.baseArrayLayer, range.layerCount);
    return (VkImageSubresourceRange){range.aspectMask, (uint32_t)levels.begin, (uint32_t)(levels.end - levels.begin),
                                     (uint32_t)layers.begin, (uint32_t)(layers.end - layers.begin)};
}

/* Depth and stencil are followed apart, but the planes of an image are not. */
static bool leaves_a_plane(const tt_image *image, VkImageAspectFlags aspects)
{
    return image->aspects & ~aspects & VK_IMAGE_ASPECT_COLOR_BIT;
}

static void access_image(void *context, tt_access access, VkImage id, VkImageSubresourceRange range, VkExtent2D covered)
{
    tt_walker *walker = context;
    const tt_image *image = TT_FIND(&walker->objects, VkImage, id);
    if (!image)
        return;
    VkExtent2D whole = tt_level_extent(image, range.baseMipLevel);
    if (access == TT_OVERWRITES && (covered.width < whole.width || covered.height < whole.height ||
                                    image->info.extent.depth > 1 || leaves_a_plane(image, range.aspectMask)))
        access = TT_WRITES;
    if (walker->on_resource)
        walker->on_resource(walker, TT_KEY(VkImage, id), access);
    if (walker->on_bytes && image->shared.memory)
        walker->on_bytes(walker, image->shared.memory, image->shared.range, access == TT_READS ? TT_READS : TT_WRITES);
    if (walker->on_image)
        walker->on_image(walker, image, clamped(image, range), access);
}

static void change_layout(tt_walker *walker, VkImage id, VkImageSubresourceRange range, bool from_undefined,
                          VkImageLayout to)
{
    const tt_image *image = TT_FIND(&walker->objects, VkImage, id);
    if (image && walker->on_layout)
        walker->on_layout(walker, image, clamped(image, range),
                          from_undefined && !leaves_a_plane(image, range.aspectMask), to);
}

void tt_access_object(tt_walker *walker, uint64_t key, tt_access access)
{
    tt_handle_type type = (tt_handle_type)(key >> 32);
    const void *object = tt_map_find(&walker->objects.by_key, key);
    const tt_buffer_object *buffer = object;
    const tt_view *view = object;
    if (object && walker->on_resource && (type == TT_VkImageView || type == TT_VkBufferView))
        walker->on_resource(walker, key, access);
    if (object && (type == TT_VkBuffer || type == TT_VkBufferView))
        access_buffer(walker, access, TT_HANDLE(VkBuffer, buffer->buffer), buffer->offset, buffer->size);
    else if (object && type == TT_VkImageView)
        access_image(walker, access, TT_HANDLE(VkImage, view->image.id), view->range, TT_WHOLE_EXTENT);
    else if (type == TT_VkImage)
        access_image(walker, access, TT_HANDLE(VkImage, (tt_id)key), ALL_SUBRESOURCES, TT_WHOLE_EXTENT);
    else if (type == TT_VkAccelerationStructureKHR && walker->on_query)
        walker->on_query(walker, key, 0, access);
}

void tt_access_addressed(tt_walker *walker, unsigned reach)
{
    unsigned fresh = walker->follows_addresses ? reach & ~walker->reached : 0;
    if (!fresh)
        return;
    walker->reached |= fresh;
    TT_FOR_EACH_ENTRY (object, &walker->objects.addressed) {
        bool is_written = object->value == TT_ADDRESSED_BUFFERS && fresh & TT_WRITES_BY_ADDRESS;
        if (is_written || object->value & fresh) {
            if (walker->on_addressed)
                walker->on_addressed(walker, object->key);
            tt_access_object(walker, object->key, is_written ? TT_WRITES : TT_READS);
        }
    }
}

void tt_access_descriptor(tt_walker *walker, const tt_descriptor *descriptor, tt_access access)
{
    if (descriptor->handle && descriptor->type == TT_VkBuffer)
        access_buffer(walker, access, TT_HANDLE(VkBuffer, descriptor->handle), descriptor->offset, descriptor->size);
    else if (descriptor->handle)
        tt_access_object(walker, tt_object_key(descriptor->type, (tt_id)descriptor->handle), access);
}

static void access_view(void *walker, tt_access access, VkImageView view)
{
    tt_access_object(walker, TT_KEY(VkImageView, view), access);
}

static void access_queries(void *context, tt_access access, uint64_t key, uint32_t first, uint32_t count)
{
    tt_walker *walker = context;
    for (uint32_t i = 0; walker->on_query && i < TT_MIN(count, TT_MOST_QUERIES); i++)
        walker->on_query(walker, key, first + i, access);
}

static VkFormat format_of(void *walker, VkImage id)
{
    const tt_image *image = TT_FIND(&((tt_walker *)walker)->objects, VkImage, id);
    return image ? image->info.format : VK_FORMAT_UNDEFINED;
}

static void access_addressed(void *walker, unsigned reach)
{
    tt_access_addressed(walker, reach);
}

void tt_access_named(tt_walker *walker, tt_command_id command, const void *arguments)
{
    tt_access_visitor visitor = {walker,         access_buffer, access_image, access_view,
                                 access_queries, NULL,          format_of,    access_addressed};
    tt_visit_accesses(&visitor, command, arguments);
}

static void access_attachment(tt_walker *walker, const tt_pass *pass, const tt_attachment *attachment)
{
    VkImage image = TT_HANDLE(VkImage, attachment->view.image.id);
    VkImageSubresourceRange range = attachment->view.range;
    if (pass->begin) {
        range.aspectMask = ~0u;
        change_layout(walker, image, range, !attachment->before.main && !attachment->before.stencil,
                      attachment->after.main);
        range.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT;
        change_layout(walker, image, range, false, attachment->after.stencil);
    }
    if (attachment->kind != TT_HOLDS_PIXELS) {
        tt_access_object(walker, tt_object_key(TT_VkImageView, attachment->view.id), TT_READS);
        return;
    }
    /* A pass that is resumed ignores its load operations. */
    bool discards =
        !pass->resumes && range.layerCount <= pass->layer_count && !pass->area.offset.x && !pass->area.offset.y;
    VkImageAspectFlags discarded = discards ? attachment->discards : 0;
    range.levelCount = 1;
    if ((range.aspectMask = attachment->aspects & ~discarded))
        access_image(walker, TT_WRITES, image, range, pass->area.extent);
    if ((range.aspectMask = discarded))
        access_image(walker, TT_OVERWRITES, image, range, pass->area.extent);
}

void tt_access_attachments(tt_walker *walker, tt_command_id begin, const void *arguments)
{
    tt_pass pass;
    if (tt_read_pass(&walker->objects, begin, arguments, &pass))
        for (uint32_t i = 0; i < pass.attachment_count; i++)
            access_attachment(walker, &pass, &pass.attachments[i]);
}

/* Without both the release and the acquire of a queue family ownership transfer, the contents are undefined. */
#define TRANSFERS_OWNERSHIP(barrier) \
    ((barrier)->srcQueueFamilyIndex != (barrier)->dstQueueFamilyIndex && \
     TT_MAX((barrier)->srcQueueFamilyIndex, (barrier)->dstQueueFamilyIndex) < VK_QUEUE_FAMILY_FOREIGN_EXT)

typedef struct {
    tt_walker *walker;
    bool changes_layouts;
} barrier_visit;

#define ACCESS_IMAGE_BARRIER(visit, barrier) \
    do { \
        if ((visit)->changes_layouts && (barrier)->oldLayout != (barrier)->newLayout) \
            change_layout((visit)->walker, (barrier)->image, (barrier)->subresourceRange, !(barrier)->oldLayout, \
                          (barrier)->newLayout); \
        if (TRANSFERS_OWNERSHIP(barrier)) \
            access_image((visit)->walker, TT_WRITES, (barrier)->image, (barrier)->subresourceRange, TT_WHOLE_EXTENT); \
    } while (0)

static bool access_barrier(void *context, const tt_struct *layout, void *data)
{
    const barrier_visit *visit = context;
    const VkBufferMemoryBarrier *buffer = data;
    const VkBufferMemoryBarrier2 *buffer2 = data;
    if (layout == &tt_structs[TT_VkImageMemoryBarrier])
        ACCESS_IMAGE_BARRIER(visit, (const VkImageMemoryBarrier *)data);
    else if (layout == &tt_structs[TT_VkImageMemoryBarrier2])
        ACCESS_IMAGE_BARRIER(visit, (const VkImageMemoryBarrier2 *)data);
    else if (layout == &tt_structs[TT_VkBufferMemoryBarrier] && TRANSFERS_OWNERSHIP(buffer))
        access_buffer(visit->walker, TT_WRITES, buffer->buffer, buffer->offset, buffer->size);
    else if (layout == &tt_structs[TT_VkBufferMemoryBarrier2] && TRANSFERS_OWNERSHIP(buffer2))
        access_buffer(visit->walker, TT_WRITES, buffer2->buffer, buffer2->offset, buffer2->size);
    else
        return true;
    return false;
}

/* vkCmdSetEvent2 only starts the layout transitions that vkCmdWaitEvents2 names again. */
void tt_access_barriers(tt_walker *walker, tt_command_id command, void *arguments)
{
    barrier_visit visit = {walker, command != TT_vkCmdSetEvent2};
    tt_visit_call(&(tt_visitor){.on_struct = access_barrier, .context = &visit}, command, arguments);
}
