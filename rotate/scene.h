/* The live objects of a trace that turning depends on, as they were recorded, and the passes made of them. */
#pragma once

#include "format/stream/rewrite.h"
#include "rotate/transform.h"

#define TT_MOST_ATTACHMENTS 64
typedef struct {
    tt_id id, device;
    tt_id swapchain;        /* or 0 */
    VkImageCreateInfo info; /* without its pointers */
} tt_image;

typedef struct {
    tt_id id;
    tt_image image;
    VkFormat format;
    VkImageSubresourceRange range; /* with no "remaining" counts */
} tt_view;

/* The layouts of an image's colour or depth, and of its stencil. */
typedef struct {
    VkImageLayout main, stencil;
} tt_layouts;

typedef enum { TT_HOLDS_PIXELS, TT_HOLDS_RATES, TT_HOLDS_DENSITY } tt_attachment_kind;

typedef struct {
    tt_view view;
    tt_attachment_kind kind;
    VkExtent2D texel_size;            /* of rates */
    VkImageAspectFlags loads, stores; /* stores only what it may have changed */
    tt_layouts before, after;
    bool feeds_back;      /* its layouts say that shaders read, in this same pass, what the pass has drawn to it */
    tt_layouts read_only; /* that it has throughout a pass which only reads it; else undefined */
} tt_attachment;

typedef struct {
    VkRect2D area;
    tt_transform given; /* by the program itself, through VK_QCOM_render_pass_transform */
    bool reads_inputs;
    bool resumes, suspends;

    VkRenderingInfo *dynamic; /* one of these two is set, and points into the decoded call */
    VkRenderPassBeginInfo *begin;
    VkExtent2D framebuffer_extent;
    uint32_t framebuffer_layers;

    uint32_t attachment_count;
    tt_attachment attachments[TT_MOST_ATTACHMENTS];
} tt_pass;

typedef struct {
    tt_id device, pool;
    bool graphics; /* its queue family can draw */
    bool secondary;
    uint32_t family;
} tt_work_state; /* of a queue, a command pool or a command buffer */

/* All zeros is an empty scene. */
typedef struct {
    tt_map objects;
    uint64_t graphics_families; /* a bit each, of the GPU described last */
} tt_scene;

/* Learns from a record that creates something, and forgets what one destroys. */
bool tt_scene_follow(tt_scene *scene, tt_rewrite *stage, const tt_record *record);
void tt_scene_free(tt_scene *scene);

/* Each fails through the stage if there is no such object. */
const tt_image *tt_scene_image(const tt_scene *scene, tt_rewrite *stage, VkImage image);
const tt_view *tt_scene_view(const tt_scene *scene, tt_rewrite *stage, VkImageView view);
const tt_work_state *tt_scene_work(const tt_scene *scene, tt_rewrite *stage, uint64_t key);

/* The call that created a render pass, decoded anew. */
void *tt_scene_render_pass(const tt_scene *scene, tt_rewrite *stage, VkRenderPass pass, tt_command_id *command);

/* From the decoded call that begins a pass. */
bool tt_read_pass(const tt_scene *scene, tt_rewrite *stage, tt_command_id command, void *arguments, tt_pass *pass);

VkExtent2D tt_level_extent(const tt_image *image, uint32_t level);

static inline VkExtent2D tt_view_extent(const tt_view *view)
{
    return tt_level_extent(&view->image, view->range.baseMipLevel);
}

/* The size that a pass is turned within: its swapchain image's, or else the one that all its attachments reach. */
VkExtent2D tt_pass_pivot(const tt_pass *pass);

/* For scene.c and pass_reader.c. */

typedef struct {
    VkExtent2D extent;
    uint32_t layers, view_count;
    VkImageView views[TT_MOST_ATTACHMENTS];
} tt_framebuffer;

typedef struct {
    size_t size;
    uint8_t bytes[];
} tt_saved_record;

const void *tt_scene_object(const tt_scene *scene, tt_rewrite *stage, uint64_t key);
