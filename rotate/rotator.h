/* The rewrite's state, for the files of this folder.
 *
 * The trace is rewritten twice. The dry run, whose output is dropped, finds out which variants of pipelines and
 * secondaries are used, and refuses what cannot be turned. The real run then makes each variant where the program
 * made the original. Functions that fail do so through the stage's error. */
#pragma once

#include "format/stream/added_objects.h"
#include "format/util/memo.h"
#include "rotate/plan.h"

#define TT_MOST_NATIVE_COLORS 8

typedef struct {
    VkFormat format; /* undefined where there is no attachment */
    VkImageLayout layout;
    VkAttachmentLoadOp load, stencil_load;
    VkAttachmentStoreOp store, stencil_store;
} tt_attachment_shape;

/* Dynamic rendering, as far as a render pass object has to say the same. */
typedef struct {
    VkSampleCountFlagBits samples; /* 0 where the pass is an object already */
    uint32_t color_count, view_mask;
    tt_attachment_shape colors[TT_MOST_NATIVE_COLORS], resolves[TT_MOST_NATIVE_COLORS], depth;
} tt_pass_shape;

/* What a pass means to the draws inside it. These are compared as bytes. */
typedef struct {
    VkExtent2D pivot; /* in the program's own coordinates */
    tt_transform turn;
    bool native; /* the driver turns the state and the shaders */
    bool uses_shadows;
    tt_pass_shape shape; /* with no operations or layouts */
} tt_pass_turn;

/* A variant is the index of a tt_pass_turn, doubled, plus 1 if the viewport's negative height goes into the shader. */
typedef uint32_t tt_variant;
#define TT_UPRIGHT_PASS_TURN 0u

/* A set of variants: one more than another set, which is given by its index plus 1. */
typedef struct {
    tt_variant last;
    uint32_t rest, size;
} tt_variant_set;

/* What the dry run learns. */
typedef struct {
    TT_ARRAY(tt_pass_turn) pass_turns;
    tt_map pass_turn_indices; /* by hash, plus 1 */
    tt_map shaders;           /* see variants.h */
    tt_map patched_modules;   /* a set of ids */
    TT_ARRAY(tt_variant_set) variant_sets;
    tt_map variant_set_indices;
    TT_ARRAY(uint32_t) secondary_sets; /* for each recording of a secondary, an index into those, plus 1 */
    bool uses_native_passes, uses_native_copies;
} tt_variant_plan;

typedef struct tt_rotator tt_rotator;

/* Turns the calls of a command buffer, and emits them for `id` unless that is 0. `inherited` is for a secondary that
 * continues a pass. Returns the number of passes that it added. */
typedef uint64_t tt_body_rewriter(tt_rotator *rotator, const tt_queue_info *queue_info, tt_cursor calls,
                                  tt_variant inherited, unsigned depth, tt_id id);

struct tt_rotator {
    tt_rewrite stage;
    tt_body_rewriter *rewrite_body; /* a body's rewrite comes back to this for each secondary that it executes */
    tt_rotate_options options;
    tt_abridged abridged; /* unless the options have one */
    tt_plan plan;
    tt_variant_plan variants;
    tt_rotation_report *report; /* only during the dry run */
    tt_map decision_indices;
    TT_ARRAY(uint32_t) body_decisions; /* the indices of those that the current body has counted */
    tt_memo turned_bodies;             /* see body.c */
    tt_call_filter filters[2][2];      /* by whether a bind is due, and whether scissors are turned */

    tt_objects objects;
    tt_added_objects added;
    tt_map modules;            /* see pipelines.c */
    tt_map recordings;         /* see secondaries.c */
    tt_map composition_passes; /* how many each command buffer of compose.c has */
    size_t secondary_count;
};

static inline bool tt_failed(const tt_rotator *rotator)
{
    return rotator->stage.error->status != TT_OK;
}

static inline bool tt_is_on(const tt_rotator *rotator, tt_rewrite_part part)
{
    return !(rotator->options.switched_off & part);
}

#define tt_refuse(rotator, ...) tt_fail((rotator)->stage.error, TT_UNSUPPORTED, "cannot turn " __VA_ARGS__)

/* Emits a call outside command buffers. */
#define TT_EMIT(rotator, name, ...) TT_ENCODE(&(rotator)->stage.out, name, __VA_ARGS__)

/* An id in the place of a handle that a call returns. */
#define TT_MADE(type, id) (&(type){TT_HANDLE(type, id)})

/* Fills in the options' `pipeline_originals`, during the real run. */
static inline void tt_note_original(tt_rotator *rotator, uint64_t added_key, uint64_t original)
{
    if (rotator->options.pipeline_originals && !rotator->report)
        tt_map_put(rotator->stage.error, rotator->options.pipeline_originals, added_key, original);
}

/* report.c: adds to the report, during the dry run. */
void tt_decide(tt_rotator *rotator, tt_strategy strategy, const char *reason, const char *what, ...) TT_PRINTF(4);

/* images.c */

tt_verdict tt_rewrite_swapchain(tt_rotator *rotator, tt_vkCreateSwapchainKHR *call);
tt_verdict tt_rewrite_image(tt_rotator *rotator, tt_vkCreateImage *call);
tt_verdict tt_rewrite_view(tt_rotator *rotator, tt_vkCreateImageView *call);

/* Points input attachments at shadows. Returns whether there were any. */
bool tt_redirect_inputs(tt_rotator *rotator, uint32_t count, const VkWriteDescriptorSet *writes);

/* The shadow of an image or of a view, or 0. */
tt_id tt_shadow_of(const tt_rotator *rotator, uint64_t key);

/* The usages that turned copies need. */
VkImageUsageFlags tt_usage_for_turned_copy(const VkImageCreateInfo *info);

/* Emits an image with memory of its own. The second does so only if there is none for the purpose yet. */
void tt_emit_image(tt_rotator *rotator, tt_id device, const VkImageCreateInfo *info, tt_id id);
tt_id tt_added_image(tt_rotator *rotator, uint64_t purpose, tt_id device, const VkImageCreateInfo *info,
                     uint64_t owner);

/* Emits memory for an added buffer or image, which ends with that. Replay works out how much. */
VkDeviceMemory tt_added_memory(tt_rotator *rotator, tt_id device, uint64_t resource_key);

/* compose.c */

tt_verdict tt_compose_images(tt_rotator *rotator, tt_vkGetSwapchainImagesKHR *call);
tt_verdict tt_compose_present(tt_rotator *rotator, tt_vkQueuePresentKHR *call);

/* passes.c */

tt_verdict tt_rewrite_render_pass(tt_rotator *rotator, tt_vkCreateRenderPass *call);
tt_verdict tt_rewrite_framebuffer(tt_rotator *rotator, const tt_vkCreateFramebuffer *call);

/* native.c */

/* Why the QCOM extension cannot do this turn of an image, or NULL. */
const char *tt_native_obstacle(const tt_rotator *rotator, bool device_has_it, tt_transform turn);

/* A copy of the program's render pass, or one for dynamic rendering, that allows a transform. */
VkRenderPass tt_transformable_pass(tt_rotator *rotator, VkRenderPass original);
VkRenderPass tt_pass_of_shape(tt_rotator *rotator, tt_id device, const tt_pass_shape *shape);

/* Why the pass cannot be turned by the driver, or NULL. Fills the shape for dynamic rendering. */
const char *tt_native_pass_obstacle(const tt_rotator *rotator, const tt_pass *pass, tt_transform turn, VkExtent2D pivot,
                                    tt_pass_shape *shape);

/* Makes `pass` begin a render pass object that says what its dynamic rendering said. */
bool tt_convert_to_object(tt_rotator *rotator, tt_pass *pass, const tt_pass_shape *shape, VkSubpassContents *contents);

/* secondaries.c */

tt_verdict tt_rewrite_recording(tt_rotator *rotator, const tt_ttRecordCommands *call);
void tt_free_clones(tt_rotator *rotator, const tt_vkFreeCommandBuffers *call);
void tt_count_submitted(tt_rotator *rotator, tt_command_id command, void *arguments);
void tt_forget_recording(void *data);
