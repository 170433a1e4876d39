/* Holds views, filters and blending against the features of their formats, which an image's creation does not show. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "replay/fit/stand_ins/state.h"

void tt_check_view_format(tt_stand_ins *self, const tt_vkCreateImageView *call)
{
    const VkImageViewCreateInfo *info = call->pCreateInfo;
    const tt_image *image = TT_FIND(&self->objects, VkImage, info->image);
    const tt_texel_format *format = image ? tt_texel_format_of(image->info.format) : NULL;
    if (!self->gpu_differs || !format || format->plane_count || tt_needs_of(self, info->image) & TT_IS_DECODED)
        return;
    const TT_CHAINED(VkImageViewUsageCreateInfo, narrowed, info);
    VkImageUsageFlags usage = narrowed ? narrowed->usage : image->info.usage;
    VkFormatFeatureFlags features = tt_effective_features(self, info->format, image->info.tiling);
    VkFormatFeatureFlags missing = tt_features_for_usage(usage) & ~features;
    if (missing && image->info.flags & VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT)
        TT_REFUSE(self, "%s for views in %s", tt_enum_name(TT_VkFormatFeatureFlags, (int32_t)(missing & -missing)),
                  tt_format_name(info->format));
    if (usage & VK_IMAGE_USAGE_SAMPLED_BIT && !(features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT) &&
        tt_is_filtered_elsewhere(info->format))
        tt_map_put(self->stage.error, &self->unfilterable_views, TT_KEY(VkImageView, *call->pView), info->format);
}

/* A sampler that compares may filter any depth format (VUID-vkCmdDraw-magFilter-04553). */
void tt_note_sampler(tt_stand_ins *self, const tt_record *record, const tt_vkCreateSampler *call)
{
    const VkSamplerCreateInfo *info = call->pCreateInfo;
    if (!self->gpu_differs || info->compareEnable || !(info->magFilter || info->minFilter || info->mipmapMode))
        return;
    tt_buffer *saved =
        tt_map_require(self->stage.error, &self->linear_samplers, TT_KEY(VkSampler, *call->pSampler), sizeof *saved);
    if (saved && !saved->size)
        tt_require_memory(self->stage.error, tt_buffer_append(saved, record->bytes, record->size));
}

static VkSampler nearest_twin(tt_stand_ins *self, VkSampler sampler, const tt_buffer *saved)
{
    uint64_t key = TT_KEY(VkSampler, sampler), purpose = TT_PURPOSE(VkSampler, "nearest", key);
    tt_id id = tt_added_find(&self->added, purpose);
    tt_vkCreateSampler *call = id ? NULL : tt_decode_saved(&self->stage.decoder, saved, self->stage.error);
    if (call) {
        VkSamplerCreateInfo *info = tt_mutable(call->pCreateInfo);
        id = tt_added_new(&self->added, &self->stage, purpose, TT_VkSampler, TT_ID(call->device), key);
        info->magFilter = info->minFilter = VK_FILTER_NEAREST;
        info->mipmapMode = VK_SAMPLER_MIPMAP_MODE_NEAREST;
        info->anisotropyEnable = VK_FALSE;
        *call->pSampler = TT_HANDLE(VkSampler, id);
        tt_drop_conversion(self, info);
        tt_encode(&self->stage.out, TT_vkCreateSampler, call);
    }
    return TT_HANDLE(VkSampler, id);
}

typedef struct {
    tt_stand_ins *self;
    bool changed;
} descriptor_visit;

static bool avoid_linear_filter(void *context, const tt_struct *layout, void *data)
{
    descriptor_visit *visit = context;
    tt_stand_ins *self = visit->self;
    VkDescriptorImageInfo *info = data;
    if (layout != &tt_structs[TT_VkDescriptorImageInfo])
        return true;
    VkFormat format = (VkFormat)tt_map_get(&self->unfilterable_views, TT_KEY(VkImageView, info->imageView));
    const tt_buffer *saved = format ? tt_map_find(&self->linear_samplers, TT_KEY(VkSampler, info->sampler)) : NULL;
    if (saved) {
        info->sampler = nearest_twin(self, info->sampler, saved);
        visit->changed = true;
        tt_add_note(self->notes, "the nearest texel stands in for linear filtering of %s", tt_format_name(format));
    }
    return false;
}

bool tt_avoid_linear_filters(tt_stand_ins *self, tt_command_id command, void *arguments)
{
    descriptor_visit visit = {self, false};
    tt_visit_call(&(tt_visitor){.on_struct = avoid_linear_filter, .context = &visit}, command, arguments);
    return visit.changed;
}

static bool is_unblendable(const tt_stand_ins *self, VkFormat format)
{
    return format && !(tt_effective_features(self, format, VK_IMAGE_TILING_OPTIMAL) &
                       VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT);
}

/* `unblendable_passes` has the format of each colour attachment that cannot blend, under this key. */
static uint64_t attachment_key(VkRenderPass pass, uint32_t subpass, uint32_t index)
{
    return TT_PURPOSE(VkRenderPass, "", TT_BITS(pass), subpass, index);
}

static void note_attachment(tt_stand_ins *self, uint64_t key, VkFormat format)
{
    if (is_unblendable(self, format))
        tt_map_put(self->stage.error, &self->unblendable_passes, key, format);
}

#define NOTE_ATTACHMENTS(self, call) \
    for (uint32_t s = 0; s < (call)->pCreateInfo->subpassCount; s++) \
        for (uint32_t i = 0; i < (call)->pCreateInfo->pSubpasses[s].colorAttachmentCount; i++) { \
            uint32_t index = (call)->pCreateInfo->pSubpasses[s].pColorAttachments[i].attachment; \
            if (index < (call)->pCreateInfo->attachmentCount) \
                note_attachment(self, attachment_key(*(call)->pRenderPass, s, i), \
                                (call)->pCreateInfo->pAttachments[index].format); \
        }

void tt_note_render_pass(tt_stand_ins *self, tt_command_id command, const void *arguments)
{
    if (command == TT_vkCreateRenderPass) {
        NOTE_ATTACHMENTS(self, (const tt_vkCreateRenderPass *)arguments)
    } else {
        NOTE_ATTACHMENTS(self, (const tt_vkCreateRenderPass2 *)arguments)
    }
}

static VkFormat unblendable_format(const tt_stand_ins *self, const VkGraphicsPipelineCreateInfo *info, uint32_t index)
{
    if (info->renderPass)
        return (VkFormat)tt_map_get(&self->unblendable_passes, attachment_key(info->renderPass, info->subpass, index));
    const TT_CHAINED(VkPipelineRenderingCreateInfo, rendering, info);
    VkFormat format = rendering && rendering->pColorAttachmentFormats && index < rendering->colorAttachmentCount
                          ? rendering->pColorAttachmentFormats[index]
                          : VK_FORMAT_UNDEFINED;
    return is_unblendable(self, format) ? format : VK_FORMAT_UNDEFINED;
}

void tt_check_blending(tt_stand_ins *self, const tt_vkCreateGraphicsPipelines *call)
{
    for (uint32_t p = 0; p < call->createInfoCount; p++) {
        const VkPipelineColorBlendStateCreateInfo *state = call->pCreateInfos[p].pColorBlendState;
        for (uint32_t i = 0; state && state->pAttachments && i < state->attachmentCount; i++) {
            VkFormat format = state->pAttachments[i].blendEnable ? unblendable_format(self, &call->pCreateInfos[p], i)
                                                                 : VK_FORMAT_UNDEFINED;
            if (tt_is_filtered_elsewhere(format))
                TT_REFUSE(self, "blending in %s", tt_format_name(format));
        }
    }
}
