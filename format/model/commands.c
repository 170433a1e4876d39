/* The functions that the entries of commands.txt call. */
#include "format/model/commands.h"

#include "format/model/addresses.h"
#include "format/model/transfers.h"

/* vkCmdFillBuffer rounds VK_WHOLE_SIZE down to a multiple of 4, so the last bytes may remain. */
static void buffer(const tt_access_visitor *visitor, tt_access access, VkBuffer handle, uint64_t offset, uint64_t size)
{
    if (visitor->on_buffer)
        visitor->on_buffer(visitor->context, access == TT_OVERWRITES && size == VK_WHOLE_SIZE ? TT_WRITES : access,
                           handle, offset, size);
}

/* The parameters of indirect draws. No kind has larger ones than an indexed draw. */
static void draws(const tt_access_visitor *visitor, tt_access access, VkBuffer handle, uint64_t offset, uint32_t count,
                  uint32_t stride)
{
    buffer(visitor, access, handle, offset,
           count ? (uint64_t)(count - 1) * stride + sizeof(VkDrawIndexedIndirectCommand) : 0);
}

static VkFormat format_of(const tt_access_visitor *visitor, VkImage image)
{
    return visitor->format_of ? visitor->format_of(visitor->context, image) : VK_FORMAT_UNDEFINED;
}

/* The buffer's side of a copy to or from an image. */
static void texels(const tt_access_visitor *visitor, tt_access access, VkBuffer handle, uint64_t offset,
                   uint32_t row_length, uint32_t image_height, VkImage image, VkImageSubresourceLayers layers,
                   VkExtent3D extent)
{
    VkBufferImageCopy2 copy = {.bufferRowLength = row_length,
                               .bufferImageHeight = image_height,
                               .imageSubresource = layers,
                               .imageExtent = extent};
    if (visitor->on_buffer)
        buffer(visitor, access, handle, offset, tt_buffer_span(&copy, format_of(visitor, image)));
}

static void subresources(const tt_access_visitor *visitor, tt_access access, VkImage image,
                         VkImageSubresourceRange range)
{
    if (visitor->on_image)
        visitor->on_image(visitor->context, access, image, range, TT_WHOLE_EXTENT);
}

static void region(const tt_access_visitor *visitor, tt_access access, VkImage image, VkImageSubresourceLayers layers,
                   VkExtent2D covered)
{
    VkImageSubresourceRange range = {layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount};
    if (visitor->on_image)
        visitor->on_image(visitor->context, access, image, range, covered);
}

/* An image copy's extent counts the source's texels. A compressed block of them may become one texel. */
static void copied_region(const tt_access_visitor *visitor, tt_access access, VkImage image,
                          VkImageSubresourceLayers layers, VkExtent2D covered, VkImage source)
{
    const tt_texel_format *format = tt_texel_format_of(format_of(visitor, source));
    region(visitor, access, image, layers, format && format->block_width == 1 ? covered : (VkExtent2D){0});
}

/* How far a region reaches from the origin. With VkCopyCommandTransformInfoQCOM in its chain, it lies elsewhere. */
static VkExtent2D box(VkOffset3D offset, VkExtent3D extent, const void *chain)
{
    return offset.x || offset.y || chain ? (VkExtent2D){0} : (VkExtent2D){extent.width, extent.height};
}

static VkExtent2D corners(const VkOffset3D offsets[2], const void *chain)
{
    VkOffset3D a = offsets[0], b = offsets[1];
    return box((VkOffset3D){TT_MIN(a.x, b.x), TT_MIN(a.y, b.y), 0},
               (VkExtent3D){(uint32_t)TT_MAX(a.x, b.x), (uint32_t)TT_MAX(a.y, b.y), 1}, chain);
}

static void view(const tt_access_visitor *visitor, tt_access access, VkImageView handle)
{
    if (visitor->on_view)
        visitor->on_view(visitor->context, access, handle);
}

static void queries(const tt_access_visitor *visitor, tt_access access, VkQueryPool pool, uint32_t first,
                    uint32_t count)
{
    if (visitor->on_queries)
        visitor->on_queries(visitor->context, access, TT_KEY(VkQueryPool, pool), first, count);
}

static void event(const tt_access_visitor *visitor, tt_access access, VkEvent handle)
{
    if (visitor->on_queries)
        visitor->on_queries(visitor->context, access, TT_KEY(VkEvent, handle), 0, 1);
}

static void structure(const tt_access_visitor *visitor, tt_access access, VkAccelerationStructureKHR handle)
{
    if (visitor->on_queries && handle)
        visitor->on_queries(visitor->context, access, TT_KEY(VkAccelerationStructureKHR, handle), 0, 1);
}

static void addressed(const tt_access_visitor *visitor, TT_UNUSED tt_access access, unsigned reach)
{
    if (visitor->on_addresses)
        visitor->on_addresses(visitor->context, reach);
}

static void build_inputs(const tt_access_visitor *visitor, tt_access access, VkAccelerationStructureTypeKHR type)
{
    addressed(visitor, access,
              TT_ADDRESSED_BUFFERS | (type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR ? TT_BOTTOM_LEVELS : 0u));
}

#define state(visitor, ...) \
    do { \
        const uint64_t values[] = {__VA_ARGS__}; \
        if ((visitor)->on_state) \
            (visitor)->on_state((visitor)->context, values, TT_COUNT(values)); \
    } while (0)

#include "generated/meanings.h"
