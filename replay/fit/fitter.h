/* The fitting's state, for the files of this folder. Functions that fail do so through the stage's error. */
#pragma once

#include "format/stream/added_objects.h"
#include "replay/fit/fit.h"

/* How a recorded VkPhysicalDevice relates to the GPU. */
typedef struct {
    bool is_same;
    unsigned minor_version;
    uint32_t family_count;
    uint32_t families[TT_MOST_FAMILIES]; /* this GPU's for each recorded one */
} tt_recorded_gpu;

/* What follows from the way in which one VkDevice was created and used. */
typedef struct {
    tt_recorded_gpu recorded;
    TT_ARRAY(const char *) dropped_features;
    tt_map feature_rules;                    /* see features.c */
    uint32_t queue_counts[TT_MOST_FAMILIES]; /* that were created, by this GPU's family */
    bool keeps_addresses;                    /* through bufferDeviceAddressCaptureReplay */
    bool takes_addresses, follows_addresses; /* on the host, and in shaders */
    bool reads_draw_index;
} tt_fitted_device;

typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_notes *notes;
    bool changed; /* the call being fitted */

    tt_map recorded_gpus;     /* by key */
    tt_map devices;           /* by key */
    tt_fitted_device *device; /* of the call being fitted; never NULL */
    tt_fitted_device unknown; /* stands for a device that the trace never made */
    bool ever_inexact;        /* until then, the calls of bodies need no look */
    bool may_lose_addresses;  /* on any device */
    tt_map origins;           /* 1 where the GPU has it and 2 where not, by address */

    tt_map work;          /* a tt_pool_state for each queue, command pool and command buffer, by key */
    uint32_t body_family; /* as recorded */

    tt_map reformatted;                    /* the keys of images whose format was replaced */
    tt_map swapchain_usages;               /* by key, of swapchains and their images, where replay adds to it */
    VkImageViewUsageCreateInfo view_usage; /* for the call being fitted */
    bool told_of_alignment;

    tt_added_objects added;
    tt_map push_layouts; /* see push_descriptors.c */
    tt_encoder body;
} tt_fitter;

typedef struct {
    tt_id device, pool;
    uint32_t family; /* as recorded */
} tt_pool_state;

/* "needs X, which this GPU lacks", and what to do about it. */
void tt_refuse_missing(tt_fitter *fitter, const char *format, ...) TT_PRINTF(2);

bool tt_gpu_has(tt_fitter *fitter, const tt_origin *origin);

/* An extension or a version, for messages. */
tt_name tt_origin_name(const tt_origin *origin);

/* values.c: looks at every struct and value of a call. */
void tt_fit_values(tt_fitter *fitter, tt_command_id command, void *arguments);

/* device.c */
void tt_fit_device(tt_fitter *fitter, tt_vkCreateDevice *call);

/* families.c */
void tt_map_families(tt_fitter *fitter, const tt_ttDescribeGpu *description, tt_recorded_gpu *recorded);
void tt_fit_queue_requests(tt_fitter *fitter, VkDeviceCreateInfo *info);
void tt_fit_families(tt_fitter *fitter, const tt_struct *layout, void *data);

/* features.c: each refuses the use of a dropped feature. */
bool tt_is_dropped(const tt_fitter *fitter, const char *feature);
void tt_prepare_feature_rules(tt_fitter *fitter);
void tt_check_struct_features(tt_fitter *fitter, const tt_struct *layout, const void *data);
void tt_check_value_features(tt_fitter *fitter, const tt_member *member, const void *at);

/* limits.c */
void tt_check_limits(tt_fitter *fitter, const tt_struct *layout, void *data);

/* formats.c */
VkFormat tt_fit_format(tt_fitter *fitter, VkFormat format);
void tt_fit_image(tt_fitter *fitter, uint64_t key, VkImageCreateInfo *info);
void tt_check_formats(tt_fitter *fitter, const tt_struct *layout, const void *data);
void tt_check_transfer(tt_fitter *fitter, tt_command_id command, void *arguments);

/* swapchains.c */
void tt_fit_swapchain(tt_fitter *fitter, const tt_vkCreateSwapchainKHR *call);
void tt_follow_swapchain_images(tt_fitter *fitter, const tt_vkGetSwapchainImagesKHR *call);
void tt_fit_view(tt_fitter *fitter, const tt_vkCreateImageView *call);

/* shaders.c */
void tt_check_shader(tt_fitter *fitter, const void *code, size_t size);
void tt_check_addresses(tt_fitter *fitter);

/* distances.c: adds the capabilities for clip and cull distances, where the GPU would miss them. */
void tt_declare_distances(tt_fitter *fitter, VkShaderModuleCreateInfo *info);

/* push_descriptors.c: ordinary sets, where the GPU cannot push. */
typedef struct tt_push_state tt_push_state;

bool tt_emulates_pushes(tt_fitter *fitter);
void tt_fit_set_layout(tt_fitter *fitter, const tt_vkCreateDescriptorSetLayout *call);
void tt_note_pipeline_layout(tt_fitter *fitter, const tt_vkCreatePipelineLayout *call);
bool tt_keeps_set_layout(const tt_fitter *fitter, VkDescriptorSetLayout layout);

/* Emits a bind to the body in the place of a push, and returns whether the call was one. */
bool tt_replace_push(tt_fitter *fitter, tt_push_state **state, tt_command_id command, const void *arguments);

/* Emits the sets for all that the body pushed, and frees the state. */
void tt_finish_pushes(tt_fitter *fitter, tt_push_state *state, tt_id commands);
