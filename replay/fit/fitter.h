/* The state of tt_fit, shared by the files of this folder. A function that fails sets the stage's error. */
#pragma once

#include "format/model/objects.h"
#include "format/stream/added_objects.h"
#include "format/stream/body_edit.h"
#include "format/util/memo.h"
#include "replay/fit/fit.h"

/* How a recorded VkPhysicalDevice relates to the GPU. */
typedef struct {
    bool is_same; /* see tt_is_same_gpu */
    unsigned minor_version;
    VkDeviceSize offset_alignment; /* that all dynamic offsets have */
    uint32_t family_count;
    uint32_t families[TT_MOST_FAMILIES]; /* this GPU's family index for each recorded one */
} tt_recorded_gpu;

/* What the trace has enabled and used on one VkDevice. */
typedef struct {
    tt_recorded_gpu recorded;
    TT_ARRAY(const char *) dropped_features; /* enabled by the program, but missing on this GPU */
    tt_map feature_rules;                    /* see features.c */
    uint32_t queue_counts[TT_MOST_FAMILIES]; /* how many were created, by this GPU's family index */
    bool replays_addresses; /* buffers get their recorded addresses, by bufferDeviceAddressCaptureReplay */
    bool reads_draw_index;
    tt_call_filter filter;
    bool checks_only_offsets; /* of vkCmdBindDescriptorSets */
} tt_fitted_device;

/* Maps are keyed by tt_object_key, unless they say otherwise. */
typedef struct {
    tt_rewrite stage;
    const tt_gpu *gpu;
    tt_notes *notes;
    bool changed; /* the current call was modified, and has to be encoded again */

    tt_map recorded_gpus;     /* of tt_recorded_gpu */
    tt_map devices;           /* of tt_fitted_device */
    tt_fitted_device *device; /* of the current call; never NULL */
    tt_fitted_device unknown; /* stands for a device that the trace never created */
    bool gpu_differs;         /* this GPU differs from a recorded one. Until then, command buffers pass unread. */
    tt_map origins;           /* caches tt_gpu_has, by the tt_origin's address */

    tt_objects objects;   /* only queues, command pools and command buffers */
    uint32_t body_family; /* the recorded queue family of the current command buffer */

    tt_map replaced_formats; /* the recorded VkFormat of each image that was given another */
    tt_map swapchain_usages; /* the recorded usage of swapchains and their images, where replay adds TRANSFER_SRC */
    VkImageViewUsageCreateInfo view_usage; /* chained into the current call */
    bool has_noted_alignment, only_checks;

    tt_added_objects added;
    tt_map push_layouts; /* see push_descriptors.c */
    tt_memo unchanged_bodies;
    tt_body_edit edit;
    tt_encoder body; /* what stands in for the current call of a command buffer */
} tt_fitter;

/* In a tt_visitor's callback: `data` as that struct if `layout` describes one, or else NULL. */
#define TT_STRUCT_AS(type, layout, data) ((layout) == &tt_structs[TT_##type] ? (type *)(data) : NULL)

/* fitter.c */

/* Fails with "the trace needs X, which this GPU lacks". */
void tt_refuse_missing(tt_fitter *fitter, const char *format, ...) TT_PRINTF(2);

/* Whether the GPU has the Vulkan version or one of the extensions that provide something. */
bool tt_gpu_has(tt_fitter *fitter, const tt_origin *origin);

/* The name of that extension or version, for messages. */
tt_name tt_origin_name(const tt_origin *origin);

/* values.c: fits or refuses each struct, enum and flag of a call. */
void tt_fit_values(tt_fitter *fitter, tt_command_id command, void *arguments);

/* device.c */
void tt_fit_device(tt_fitter *fitter, tt_vkCreateDevice *call);

/* families.c */
void tt_map_families(tt_fitter *fitter, const tt_ttDescribeGpu *description, tt_recorded_gpu *recorded);
void tt_fit_queue_requests(tt_fitter *fitter, VkDeviceCreateInfo *info);
void tt_fit_families(tt_fitter *fitter, const tt_struct *layout, void *data);

/* features.c: the checks refuse a call that uses a dropped feature. */
bool tt_is_dropped(const tt_fitter *fitter, const char *feature);
void tt_prepare_feature_rules(tt_fitter *fitter);
void tt_check_struct_features(tt_fitter *fitter, const tt_struct *layout, const void *data);
void tt_check_value_features(tt_fitter *fitter, const tt_member *member, const void *at);

/* Whether a rule looks at the struct or the call, at a member of it, or at a value that a member may have. */
bool tt_has_feature_rule(const tt_fitter *fitter, const tt_struct *layout);

/* hot_calls.c: sets the device's filter, once its features are settled. */
void tt_find_hot_calls(tt_fitter *fitter, const VkDeviceCreateInfo *recorded_info);

/* limits.c */
static inline VkDeviceSize tt_offset_alignment(const VkPhysicalDeviceLimits *limits)
{
    return TT_MIN(limits->minUniformBufferOffsetAlignment, limits->minStorageBufferOffsetAlignment);
}
void tt_check_dynamic_offsets(tt_fitter *fitter, const tt_vkCmdBindDescriptorSets *call);
void tt_check_limits(tt_fitter *fitter, const tt_struct *layout, void *data);

/* formats.c */
VkFormat tt_fit_format(tt_fitter *fitter, VkFormat format);
void tt_fit_image(tt_fitter *fitter, uint64_t key, VkImageCreateInfo *info);
void tt_check_formats(tt_fitter *fitter, const tt_struct *layout, const void *data);
void tt_check_transfer(tt_fitter *fitter, tt_command_id command, void *arguments);

/* swapchains.c */
void tt_fit_swapchain(tt_fitter *fitter, const tt_vkCreateSwapchainKHR *call);
void tt_track_swapchain_images(tt_fitter *fitter, const tt_vkGetSwapchainImagesKHR *call);
void tt_fit_view(tt_fitter *fitter, const tt_vkCreateImageView *call);

/* shaders.c */
void tt_check_shader(tt_fitter *fitter, const void *code, size_t size);

/* distances.c: adds the capabilities for clip and cull distances, where the driver would otherwise ignore them. */
void tt_declare_distances(tt_fitter *fitter, VkShaderModuleCreateInfo *info);

/* push_descriptors.c: ordinary descriptor sets stand in where VK_KHR_push_descriptor is missing. */
typedef struct tt_push_state tt_push_state;

void tt_fit_set_layout(tt_fitter *fitter, const tt_vkCreateDescriptorSetLayout *call);
void tt_track_pipeline_layout(tt_fitter *fitter, const tt_vkCreatePipelineLayout *call);
bool tt_keeps_set_layout(const tt_fitter *fitter, VkDescriptorSetLayout layout);

/* If the call is a push that has to be emulated, it adds a vkCmdBindDescriptorSets to `body`, and returns true. */
bool tt_replace_push(tt_fitter *fitter, tt_push_state **state, tt_command_id command, const void *arguments);

/* Emits the calls that create and fill those sets, and frees the state. */
void tt_finish_pushes(tt_fitter *fitter, tt_push_state *state, tt_id commands);
