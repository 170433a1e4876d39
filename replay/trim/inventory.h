/* What the calls so far have made, as far as it decides what a submission touches. */
#pragma once

#include "format/codec/decode.h"
#include "format/codec/record.h"
#include "format/util/ranges.h"

/* A record, or a transfer inside a submission, by its place in the stream. 0 is none. */
typedef uint32_t tt_node;

typedef struct {
    /* The second of each is the stencil aspect's. */
    tt_node writer[2];
    VkImageLayout layout[2];  /* in the whole trace */
    VkImageLayout emitted[2]; /* in the trimmed one */
} tt_subresource;

/* A buffer, an image, or a view of either. */
typedef struct {
    tt_id memory; /* where contents can be reached as bytes */
    tt_range bytes;
    uint64_t size;
    tt_id viewed;
    VkImageSubresourceRange range; /* of a view; of an image, all of it */
    VkExtent3D extent;
    VkFormat format;
    bool is_linear, is_aliased, is_multisampled;
    bool is_behind; /* a change of its layout has been left out */
    tt_id last_queue;
    tt_subresource subresources[]; /* of an image, layer by layer in each level */
} tt_resource;

typedef struct {
    bool discards[2]; /* by its load operations */
    bool is_used, starts_undefined;
    bool is_map; /* of densities or shading rates, which is read whatever its load operation */
    VkImageLayout final[2];
} tt_attachment_use;

typedef struct {
    bool has_views;
    uint32_t count;
    tt_attachment_use attachments[];
} tt_pass_state;

typedef struct {
    uint32_t layers, count;
    tt_id views[];
} tt_framebuffer_state;

typedef struct {
    uint64_t resource; /* an object key, or 0 */
    uint64_t offset, size;
    uint64_t dynamic_size; /* of a dynamic descriptor, whose `size` is the rest of its buffer; otherwise 0 */
    uint64_t place;        /* its binding and array element, in the order of dynamic offsets */
    bool is_storage;
    tt_node written_by;
} tt_descriptor;

typedef struct {
    TT_ARRAY(tt_descriptor) descriptors;
    tt_map places; /* in that array, from 1, by binding and element */
    tt_node seen_by;
} tt_set_state;

typedef struct {
    tt_node recorded_by;
    size_t size;
    uint8_t calls[];
} tt_body_state;

typedef struct {
    tt_id device;
    uint32_t family;
} tt_queue_state;

typedef struct {
    tt_map state;   /* by object key; each is one allocation */
    tt_map shown;   /* the ids of images, by swapchain id and index */
    tt_map sets;    /* by id */
    tt_map pools;   /* arrays of set ids, by descriptor pool id */
    tt_map writers; /* the keys of shaders and pipelines that may write through a descriptor */
    tt_error *error;
} tt_inventory;

/* `arguments` is the decoded call. */
void tt_track_call(tt_inventory *self, tt_command_id command, void *arguments, tt_node node);
void tt_inventory_free(tt_inventory *self);

/* The view that a render pass gets as that attachment, or 0. */
tt_id tt_attached_view(const tt_inventory *self, const VkRenderPassBeginInfo *begin, uint32_t index);

#define TT_TRACKED(inventory, type, handle) tt_map_find(&(inventory)->state, TT_KEY(type, handle))

static inline uint64_t tt_presented_image(const tt_inventory *inventory, VkSwapchainKHR swapchain, uint32_t index)
{
    return tt_object_key(TT_VkImage, (tt_id)tt_map_get(&inventory->shown, TT_BITS(swapchain) << 32 | index));
}

static inline tt_subresource *tt_subresource_at(tt_resource *image, uint32_t level, uint32_t layer)
{
    return &image->subresources[(size_t)level * image->range.layerCount + layer];
}

static inline bool tt_keeps_nothing(VkAttachmentLoadOp load)
{
    return load == VK_ATTACHMENT_LOAD_OP_CLEAR || load == VK_ATTACHMENT_LOAD_OP_DONT_CARE;
}

/* Whether the aspects name the image's main part (0), or its stencil (1). */
static inline bool tt_names_part(const tt_resource *image, VkImageAspectFlags aspects, size_t part)
{
    if (part)
        return aspects & image->range.aspectMask & VK_IMAGE_ASPECT_STENCIL_BIT;
    return aspects & ~(VkImageAspectFlags)VK_IMAGE_ASPECT_STENCIL_BIT;
}

/* shaders.c */

void tt_track_shaders(tt_inventory *self, tt_command_id command, void *arguments);

/* descriptors.c */

tt_descriptor tt_descriptor_in(const VkWriteDescriptorSet *write, uint32_t index);
void tt_track_descriptors(tt_inventory *self, tt_command_id command, void *arguments, tt_node node);
void tt_free_descriptors(tt_inventory *self);
