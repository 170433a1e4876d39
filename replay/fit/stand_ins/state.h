/* The state of tt_add_stand_ins, shared by the files of this folder. A function that fails sets the stage's error. */
#pragma once

#include "format/model/objects.h"
#include "format/model/transfers.h"
#include "format/stream/added_objects.h"
#include "format/stream/body_edit.h"
#include "replay/fit/decoders/decoders.h"
#include "replay/fit/stand_ins/stand_ins.h"
#include "replay/fit/support.h"

/* What an image needs. */
enum {
    TT_IS_DECODED = 1,   /* the GPU lacks its compressed format */
    TT_IS_EXTERNAL = 2,  /* it has an external format of Android's */
    TT_IS_CONVERTED = 4, /* tt_substitute_format gives it a format with other bits */
    TT_LACKS_BLITS = 8,  /* its format cannot take every blit that its usage allows */
};

/* A batch that waits for a timeline value whose signal is yet to be submitted. */
typedef struct {
    tt_buffer submit; /* the record */
    uint32_t batch;
    tt_id queue;
} tt_held_batch;

/* The command buffer that is being rewritten. */
typedef struct {
    tt_body_edit edit;
    uint64_t key;
    tt_id device;
    const tt_record *call;
    uint32_t added_count;
    bool is_simultaneous;
    bool has_disturbed_compute;
    tt_encoder compute_sets; /* the calls before `scanned` that bind sets for compute */
    tt_record compute_shader;
    const uint8_t *scanned;
} tt_current_body;

/* Maps are keyed by tt_object_key. */
typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_notes *notes;
    tt_texture_decoder decoder;
    bool follows_contents; /* the trace has a decoded image. It stays set after a rewind. */

    uint64_t records_read;
    bool gpu_differs;
    tt_objects objects; /* only those that the files here look up */
    tt_added_objects added;
    tt_map image_needs;
    bool has_decoded_images, has_external_images;
    tt_map dropped;            /* conversions, and query pools with their number of values */
    tt_map linear_samplers;    /* the tt_buffer with the record that made each */
    tt_map unfilterable_views; /* their formats */
    tt_map unblendable_passes; /* see format_uses.c */

    tt_map contents;  /* see contents.h */
    tt_map transfers; /* see executions.h */
    tt_map timelines; /* see semaphores.h */
    TT_ARRAY(tt_held_batch) held;

    tt_call_filter filter;
    unsigned filtered_for; /* the reasons for reading bodies that `filter` was made for */
    tt_current_body body;
} tt_stand_ins;

/* Fails with "the trace needs X, which this GPU lacks". */
#define TT_REFUSE(self, ...) tt_refuse_avoidable((self)->stage.error, (self)->gpu, __VA_ARGS__)

static inline unsigned tt_needs_of(const tt_stand_ins *self, VkImage image)
{
    return (unsigned)tt_map_get(&self->image_needs, TT_KEY(VkImage, image));
}

/* For what stands in the place of the body's current call. */
static inline tt_encoder *tt_in_place_of_call(tt_stand_ins *self)
{
    return tt_replace_call(&self->body.edit, self->body.call);
}

/* scratch.c: objects that last until the current command buffer is recorded again, reset or freed. */
tt_id tt_scratch_id(tt_stand_ins *self, tt_handle_type type);
/* For ids from the above, the memory's first. */
void tt_emit_scratch_buffer(tt_stand_ins *self, tt_id memory, tt_id buffer, uint64_t size, bool is_for_host);
VkImage tt_scratch_image(tt_stand_ins *self, VkFormat format, VkExtent2D extent, uint32_t layers);
/* Resolves VK_REMAINING_ARRAY_LAYERS. Fails unless the level, the layers and the offset lie within the image. Otherwise
 * `room` is how far the level reaches beyond the offset. */
bool tt_check_subresource(tt_stand_ins *self, const tt_image *image, VkImageSubresourceLayers *layers,
                          VkOffset3D offset, VkExtent3D *room);

/* images.c. Each returns whether it has changed the call. */
bool tt_stand_in_for_image(tt_stand_ins *self, const tt_vkCreateImage *call);
void tt_note_swapchain_images(tt_stand_ins *self, const tt_vkGetSwapchainImagesKHR *call);
bool tt_stand_in_for_view(tt_stand_ins *self, const tt_vkCreateImageView *call);
bool tt_drop_conversion(tt_stand_ins *self, const void *sampler_or_view_info);
bool tt_discard_external_contents(tt_stand_ins *self, tt_command_id barrier, void *arguments);
/* The features of the format that the GPU gets in the place of a recorded one. */
VkFormatFeatureFlags tt_effective_features(const tt_stand_ins *self, VkFormat format, VkImageTiling tiling);
bool tt_is_filtered_elsewhere(VkFormat format);

/* format_uses.c */
void tt_check_view_format(tt_stand_ins *self, const tt_vkCreateImageView *call);
void tt_note_sampler(tt_stand_ins *self, const tt_record *record, const tt_vkCreateSampler *call);
/* For any call with descriptor writes. Returns whether it has changed it. */
bool tt_avoid_linear_filters(tt_stand_ins *self, tt_command_id command, void *arguments);
void tt_note_render_pass(tt_stand_ins *self, tt_command_id command, const void *arguments);
void tt_check_blending(tt_stand_ins *self, const tt_vkCreateGraphicsPipelines *call);

/* blits.c */
void tt_stand_in_for_blit(tt_stand_ins *self, tt_transfer *transfer);

/* conversions.c */
void tt_convert_copy(tt_stand_ins *self, const tt_transfer *copy);
/* Before a dispatch: binds the program's compute shader and sets again. */
void tt_restore_compute_state(tt_stand_ins *self);

/* queries.c */
bool tt_drops_query_pool(tt_stand_ins *self, const tt_vkCreateQueryPool *call);
/* The parameter that names a query pool, or NULL. */
const tt_member *tt_query_pool_parameter(tt_command_id command);
bool tt_uses_dropped_pool(const tt_stand_ins *self, tt_command_id command, const void *arguments);
void tt_write_empty_results(tt_stand_ins *self, const tt_vkCmdCopyQueryPoolResults *call);
