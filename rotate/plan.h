/* Which images are turned. The whole trace is known in advance, so this is settled before anything is rewritten. */
#pragma once

#include "format/model/passes.h"
#include "rotate/rotate.h"

typedef enum {
    TT_UPRIGHT,
    TT_TURNED,   /* a swapchain's image, or one that shares a pass with a turned one */
    TT_SHADOWED, /* would be turned, but has to stay upright; turned passes use a turned copy, its shadow */
    TT_ENLARGED, /* would be shadowed, but keeps nothing between passes, so it only has to be large enough for all */
    TT_COMPOSED, /* a swapchain's image that stays upright, and is turned as it is presented */
} tt_image_policy;

/* All images of a swapchain share one of these, and so do images that alias each other. */
typedef struct {
    tt_image_policy policy;
    tt_transform turn;                           /* from the recorded contents to the turned image, or to the shadow */
    VkExtent2D new_extent;                       /* of the shadow, or of an enlarged image */
    const char *reason;                          /* why it cannot simply be turned, or NULL */
    VkSurfaceTransformFlagBitsKHR pre_transform; /* a swapchain's, at replay */

    bool of_swapchain, loaded, read_as_input, transferred, copied_rotated, used_by_shaders;
    bool has_fixed_texels; /* it is linear, or a command accesses regions of it that cannot be turned */
    VkExtent2D last_pivot;
} tt_image_plan;

typedef struct {
    tt_map images; /* by the object key of an image or a swapchain */
    TT_ARRAY(tt_image_plan *) all;
    tt_id highest_id;            /* of any type */
    const char *unknown_command; /* the name of one that commands.txt does not classify, or NULL */
    bool uses_shader_objects;
    float tie_step;            /* the device's, or 0 where that would change more pixels than it restores */
    bool copy_offset_is_texel; /* in the trace's own rotated copies */
} tt_plan;

/* Reads the source to its end and rewinds it. Free the plan whatever the result. */
bool tt_make_plan(tt_plan *plan, tt_source *source, const tt_rotate_options *options, tt_error *error);
void tt_plan_free(tt_plan *plan);

/* Whether planning and the dry run need a call of a command buffer. A scissor decides nothing. */
bool tt_matters_to_plan(tt_command_id command, bool draws_matter);

/* Never NULL. */
const tt_image_plan *tt_plan_of(const tt_plan *plan, uint64_t key);

static inline const tt_image_plan *tt_plan_of_image(const tt_plan *plan, tt_id image)
{
    return tt_plan_of(plan, tt_object_key(TT_VkImage, image));
}

/* Whether passes that have this image as an attachment are turned for it. */
static inline bool tt_turns_its_passes(const tt_image_plan *image)
{
    /* An input attachment's descriptor can name only one of an image and its shadow. */
    return image->policy == TT_TURNED || (image->policy == TT_SHADOWED && image->read_as_input);
}

/* Whether a turned copy may read or write it, which takes usages that it may not have had. */
static inline bool tt_has_turned_copies(const tt_image_plan *image)
{
    return image->policy == TT_SHADOWED || image->policy == TT_COMPOSED || image->copied_rotated ||
           (image->policy == TT_TURNED && image->transferred);
}

/* For image_uses.c and plan.c: one attachment of a pass. A pass is a run of these. */
typedef struct {
    tt_image_plan *image;
    VkExtent2D extent; /* of the whole image */
    VkExtent2D reach;  /* that the pass needs of that */
    uint32_t level;
    uint32_t pass_size; /* on the first of a run; else 0 */
    bool is_map, multisampled, feeds_back;
} tt_pass_member;

typedef TT_ARRAY(tt_pass_member) tt_pass_members;

bool tt_find_image_uses(tt_plan *plan, tt_pass_members *passes, tt_source *source, const tt_rotate_options *options,
                        tt_error *error);

/* The part of an attachment's view that a pass of that pivot turns. */
VkExtent2D tt_attachment_reach(const tt_attachment *attachment, VkExtent2D pivot);

/* The size that a pass is turned within: its swapchain image's, or else the one that all its attachments reach. */
VkExtent2D tt_pass_pivot(const tt_pass *pass);

/* The transform that the program itself gives the pass. */
static inline tt_transform tt_transform_of_pass(const tt_pass *pass)
{
    return tt_transform_from_vulkan(pass->transform);
}
