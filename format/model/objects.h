/* The live objects of a trace, as they were recorded. A stage gives it each call in turn. All handles are ids. */
#pragma once

#include "format/codec/decode.h"
#include "format/model/addresses.h"
#include "format/model/binds.h"
#include "format/model/descriptors.h"
#include "format/model/outline.h"

typedef struct {
    tt_id id, device;
    tt_id swapchain; /* or 0 */
    /* The first image that was bound to the same memory, with VK_IMAGE_CREATE_ALIAS_BIT and the same shape, or else
     * `id`. All such images have the same contents ("Memory Aliasing"). */
    tt_id first_alias;
    VkImageCreateInfo info; /* without its pointers */
    VkImageAspectFlags aspects;
    uint64_t size; /* on the recording GPU, or 0 */
    /* Where it is bound, if other resources or the host can reach its contents there. An optimally tiled image
     * without VK_IMAGE_CREATE_ALIAS_BIT leaves nothing defined for them. */
    tt_memory_range shared;
} tt_image;

typedef struct {
    tt_id id;
    tt_image image;
    VkFormat format;
    VkImageSubresourceRange range; /* its layerCount is never VK_REMAINING_ARRAY_LAYERS */
} tt_view;

/* A buffer, or a view of one. */
typedef struct {
    tt_id buffer;
    uint64_t offset, size; /* within that buffer */
    tt_memory_range bound; /* only of a buffer */
} tt_buffer_object;

/* Of a queue, a command pool or a command buffer. */
typedef struct {
    tt_id device, pool;
    uint32_t family;
    bool has_graphics, is_secondary;
} tt_queue_info;

/* The calls that were last recorded into a command buffer. */
typedef struct {
    uint32_t recorded_by;
    size_t size;
    uint8_t calls[];
} tt_recorded_body;

#define TT_WRITES_BY_DESCRIPTOR 0x100u

/* Each level includes those before it. */
typedef enum {
    TT_TRACK_QUEUES,   /* with command pools and command buffers */
    TT_TRACK_IMAGES,   /* with swapchains, views, framebuffers and render passes */
    TT_TRACK_ALL,      /* buffers, descriptor sets, shaders and bodies too */
    TT_TRACK_OUTLINES, /* the same, but of each body only its outline, which is all that the walker needs */
} tt_tracking;

/* All zeros, with the first two set, is empty. */
typedef struct {
    tt_tracking tracking;
    tt_error *error;
    tt_map by_key;
    tt_map children;            /* arrays of keys, by the key of their pool or swapchain */
    tt_map bodies;              /* by command buffer key */
    tt_map first_aliases;       /* by a hash of memory, offset and shape */
    tt_map shader_effects;      /* of shaders and pipelines, by key: bits of addresses.h, and the one below */
    tt_map addressed;           /* the bit of addresses.h for each object that work may reach by address, by key */
    tt_map stage_state;         /* see tt_stage_state */
    uint64_t graphics_families; /* a bit each, of the GPU described last */
    tt_outliner outliner;
} tt_objects;

/* Learns from a call that succeeded. Descriptors and bodies keep `number`, the caller's number for the call. */
void tt_track_call(tt_objects *objects, tt_command_id command, const void *arguments, uint32_t number);

/* The same for a record, which it decodes only if it must. False on any error. */
bool tt_track_record(tt_objects *objects, tt_decoder *decoder, const tt_record *record);

/* Leaves it empty. */
void tt_objects_free(tt_objects *objects);

/* NULL if there is no such object. TT_REQUIRE sets the error then. */
#define TT_FIND(objects, type, handle) tt_map_find(&(objects)->by_key, TT_KEY(type, handle))
#define TT_REQUIRE(objects, type, handle) tt_require_object(objects, TT_KEY(type, handle))
const void *tt_require_object(const tt_objects *objects, uint64_t key);

/* For tracking.c. Adding stores a copy of `object`, and forgetting takes an object's children along. */
void *tt_add_tracked(tt_objects *objects, uint64_t key, const void *object, size_t size);
void tt_add_child(tt_objects *objects, uint64_t parent, uint64_t key, const void *object, size_t size);
void tt_forget_tracked(tt_objects *objects, uint64_t key);
void tt_forget_children(tt_objects *objects, uint64_t parent);

/* Memory of the stage's own that starts as zeros and is freed with the object. NULL with the error set. */
void *tt_stage_state(tt_objects *objects, uint64_t key, size_t size);

/* The key of a swapchain's image, or 0. */
uint64_t tt_swapchain_image(const tt_objects *objects, VkSwapchainKHR swapchain, uint32_t index);

static inline const tt_recorded_body *tt_body_of(const tt_objects *objects, VkCommandBuffer commands)
{
    return tt_map_find(&objects->bodies, TT_KEY(VkCommandBuffer, commands));
}

static inline VkExtent2D tt_level_extent(const tt_image *image, uint32_t level)
{
    level = TT_MIN(level, 31u);
    return (VkExtent2D){TT_MAX(image->info.extent.width >> level, 1u), TT_MAX(image->info.extent.height >> level, 1u)};
}

static inline VkExtent2D tt_view_extent(const tt_view *view)
{
    return tt_level_extent(&view->image, view->range.baseMipLevel);
}
