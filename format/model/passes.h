/* Render pass objects of both forms, and dynamic rendering, as one struct. */
#pragma once

#include "format/model/commands.h"
#include "format/model/objects.h"

#define TT_MOST_ATTACHMENTS 64

/* The layouts of an image's colour or depth, and of its stencil. */
typedef struct {
    VkImageLayout main, stencil;
} tt_layouts;

typedef enum { TT_HOLDS_PIXELS, TT_HOLDS_RATES, TT_HOLDS_DENSITY } tt_attachment_kind;

typedef struct {
    tt_attachment_kind kind;
    VkExtent2D texel_size;       /* of a shading rate attachment */
    VkImageAspectFlags aspects;  /* that the pass may access */
    VkImageAspectFlags loads;    /* whose earlier contents it reads */
    VkImageAspectFlags discards; /* whose earlier contents it clears or leaves undefined, in the render area */
    VkImageAspectFlags stores;   /* that it may change and stores */
    tt_layouts before, after;
    tt_layouts read_only; /* that it has throughout a pass which only reads it; else undefined */
    bool feeds_back;      /* its layouts say that shaders read, in this same pass, what the pass has drawn to it */
    tt_view view;
} tt_attachment;

/* A VkRenderPass. Its attachments have no views yet, and their masks have all aspects. */
typedef struct {
    tt_buffer created_by; /* the record, where tt_objects keeps the pass */
    bool has_input_attachments;
    uint32_t attachment_count, subpass_count;
    VkImageAspectFlags *subpass_aspects; /* COLOR if a subpass has colour attachments, DEPTH for depth or stencil */
    tt_attachment attachments[];
} tt_render_pass;

/* For vkCreateRenderPass and vkCreateRenderPass2, live or decoded. The second fills zeroed memory of that size. */
size_t tt_size_of_render_pass(tt_command_id command, const void *arguments);
void tt_read_render_pass(tt_command_id command, const void *arguments, tt_render_pass *pass);

typedef struct {
    VkExtent2D extent;
    uint32_t layers, view_count; /* an imageless framebuffer has no views */
    VkImageView views[];
} tt_framebuffer;

/* A render pass instance. */
typedef struct {
    VkRenderingInfo *dynamic; /* one of these two is set, and points into the decoded call */
    VkRenderPassBeginInfo *begin;
    VkRect2D area;
    VkExtent2D framebuffer_extent;           /* only with `begin` */
    uint32_t layer_count;                    /* that it surely draws to, from the first of each view */
    VkSurfaceTransformFlagBitsKHR transform; /* of VK_QCOM_render_pass_transform, or the identity */
    bool has_input_attachments, resumes, suspends;
    uint32_t attachment_count;
    tt_attachment attachments[TT_MOST_ATTACHMENTS];
} tt_pass;

/* From a decoded call that begins a pass. Fails through the objects' error. */
bool tt_read_pass(const tt_objects *objects, tt_command_id command, const void *arguments, tt_pass *pass);

/* For render_pass.c and passes.c. */

bool tt_is_read_only(VkImageLayout layout);
void tt_add_operations(tt_attachment *attachment, VkImageAspectFlags aspects, VkAttachmentLoadOp load,
                       VkAttachmentStoreOp store);
void tt_make_map(tt_attachment *attachment, tt_attachment_kind kind, VkExtent2D texel_size);
