/* Host image copies. A copy from memory does not say how much it reads, so its texels are measured and packed here. */
#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/resources.h"
#include "capture/stream.h"
#include "format/model/host_copies.h"

#ifdef VK_EXT_host_image_copy

/* A larger region is recorded in bands of rows, so that the layer never holds much more. */
#define LARGEST_RECORD ((uint64_t)32 << 20)

/* A region's texel blocks in the program's memory. A slice is a layer, or one step in depth. */
typedef struct {
    const uint8_t *first;
    uint64_t row_size, row_pitch, slice_pitch;
    uint32_t rows, slices, block_height;
} block_layout;

static uint32_t blocks_in(uint32_t texels, uint32_t block_extent)
{
    return (texels + block_extent - 1) / block_extent;
}

static block_layout layout_of(const VkMemoryToImageCopyEXT *region, const tt_texel_format *format)
{
    VkExtent3D extent = region->imageExtent;
    uint64_t block_size = tt_buffer_texel_size(format->format, region->imageSubresource.aspectMask);
    uint64_t row_pitch = block_size * blocks_in(TT_MAX(region->memoryRowLength, extent.width), format->block_width);
    return (block_layout){region->pHostPointer,
                          block_size * blocks_in(extent.width, format->block_width),
                          row_pitch,
                          row_pitch * blocks_in(TT_MAX(region->memoryImageHeight, extent.height), format->block_height),
                          blocks_in(extent.height, format->block_height),
                          extent.depth * region->imageSubresource.layerCount,
                          format->block_height};
}

static void record_packed(tt_layer_data *layer, tt_ttCopyMemoryToImage copy, block_layout blocks)
{
    copy.texelsSize = (size_t)(blocks.row_size * blocks.rows * blocks.slices);
    bool is_packed = blocks.row_pitch == blocks.row_size &&
                     (blocks.slices == 1 || blocks.slice_pitch == blocks.row_size * blocks.rows);
    uint8_t *packed = is_packed ? NULL : malloc(copy.texelsSize);
    if (!tt_check_memory(is_packed || packed))
        return;
    for (size_t row = 0; packed && row < (size_t)blocks.rows * blocks.slices; row++)
        memcpy(packed + row * blocks.row_size,
               blocks.first + row / blocks.rows * blocks.slice_pitch + row % blocks.rows * blocks.row_pitch,
               (size_t)blocks.row_size);
    copy.pTexels = is_packed ? blocks.first : packed;
    tt_record_call(layer, TT_ttCopyMemoryToImage, &copy);
    free(packed);
}

static void record_in_bands(tt_layer_data *layer, const tt_ttCopyMemoryToImage *whole, block_layout all)
{
    uint32_t band_rows = (uint32_t)TT_MAX(LARGEST_RECORD / all.row_size, 1u);
    for (uint32_t slice = 0; slice < all.slices; slice++) {
        for (uint32_t row = 0; row < all.rows; row += band_rows) {
            block_layout band = all;
            band.first += slice * all.slice_pitch + row * all.row_pitch;
            band.rows = TT_MIN(band_rows, all.rows - row);
            band.slices = 1;
            tt_ttCopyMemoryToImage copy = *whole;
            uint32_t top = row * all.block_height;
            copy.imageSubresource.baseArrayLayer += slice / whole->imageExtent.depth;
            copy.imageSubresource.layerCount = copy.imageExtent.depth = 1;
            copy.imageOffset.z += (int32_t)(slice % whole->imageExtent.depth);
            copy.imageOffset.y += (int32_t)top;
            copy.imageExtent.height = TT_MIN(band.rows * all.block_height, whole->imageExtent.height - top);
            record_packed(layer, copy, band);
        }
    }
}

static bool may_read_in(tt_layer_data *layer, VkImageLayout layout)
{
    VkImageLayout layouts[64];
    VkPhysicalDeviceHostImageCopyPropertiesEXT copies = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES_EXT, .copySrcLayoutCount = TT_COUNT(layouts),
        .pCopySrcLayouts = layouts};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &copies};
    TT_NEXT(layer->instance, vkGetPhysicalDeviceProperties2)(layer->gpu, &properties);
    for (uint32_t i = 0; i < TT_MIN(copies.copySrcLayoutCount, TT_COUNT(layouts)); i++)
        if (layouts[i] == layout)
            return true;
    return false;
}

/* With VK_HOST_IMAGE_COPY_MEMCPY, the program's bytes are in the driver's own tiling. The driver is asked for the
 * texels that they made. The caller frees the result, which is NULL on failure. */
static void *read_back(tt_layer_data *layer, const tt_ttCopyMemoryToImage *copy, VkFormat format)
{
    void *texels = malloc((size_t)tt_size_of_texels(copy, format));
    VkImageToMemoryCopyEXT region = {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT, .pHostPointer = texels,
                                     .imageSubresource = copy->imageSubresource, .imageExtent = copy->imageExtent};
    VkCopyImageToMemoryInfoEXT info = {
        VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT, NULL, 0, copy->dstImage, copy->dstImageLayout, 1, &region};
    if (tt_check_memory(texels != NULL) && may_read_in(layer, copy->dstImageLayout) &&
        TT_NEXT(layer, vkCopyImageToMemoryEXT)(layer->device, &info) == VK_SUCCESS)
        return texels;
    free(texels);
    return NULL;
}

static bool record_region(tt_layer_data *layer, const VkCopyMemoryToImageInfoEXT *info, VkMemoryToImageCopyEXT region)
{
    tt_id image = TT_ID_OF(layer, VkImage, info->dstImage);
    const tt_texel_format *format = tt_texel_format_of(tt_format_of_image(layer, image));
    if (!format)
        return false;
    VkImageSubresourceLayers *layers = &region.imageSubresource;
    if (layers->layerCount == VK_REMAINING_ARRAY_LAYERS)
        layers->layerCount = tt_layer_count_of_image(layer, image) - layers->baseArrayLayer;
    tt_ttCopyMemoryToImage copy = {layer->device, info->dstImage,     info->dstImageLayout,
                                   *layers,       region.imageOffset, .imageExtent = region.imageExtent};
    void *texels = NULL;
    if (info->flags & VK_HOST_IMAGE_COPY_MEMCPY_EXT &&
        !(region.pHostPointer = texels = read_back(layer, &copy, format->format)))
        return false;
    block_layout blocks = layout_of(&region, format);
    uint64_t size = blocks.row_size * blocks.rows * blocks.slices;
    if (size > LARGEST_RECORD)
        record_in_bands(layer, &copy, blocks);
    else if (size)
        record_packed(layer, copy, blocks);
    free(texels);
    return true;
}

void tt_copy_memory_to_image(const tt_call *call)
{
    const VkCopyMemoryToImageInfoEXT *info =
        ((const tt_vkCopyMemoryToImageEXT *)call->arguments)->pCopyMemoryToImageInfo;
    if (!tt_call_next(call))
        return;
    for (uint32_t i = 0; i < info->regionCount; i++)
        if (!record_region(call->layer, info, info->pRegions[i]))
            tt_warn(call->layer, "the texels of a host image copy cannot be had, so its image will replay wrongly");
}

/* The source may be a linear image that the program has just written through a mapping. */
void tt_copy_image_to_image(const tt_call *call)
{
    pthread_mutex_lock(&call->layer->lock);
    tt_note_reach(call->layer, TT_REACHES_IMAGES);
    tt_record_mapped_writes(call->layer);
    pthread_mutex_unlock(&call->layer->lock);
    tt_forward(call);
}

#endif
