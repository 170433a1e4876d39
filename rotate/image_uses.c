/* The first reading of a trace: how each image is used, and which images meet in a pass. */
#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/visit.h"
#include "format/model/host_copies.h"
#include "format/stream/added_objects.h"
#include "format/util/memo.h"
#include "rotate/plan.h"

typedef struct {
    tt_rewrite stage; /* for its decoder and its error */
    const tt_rotate_options *options;
    tt_plan *plan;
    tt_pass_members *passes;
    tt_map known_passes; /* by hash */
    tt_memo known_bodies;
    tt_call_filter filter;
    tt_objects objects;
    tt_pass pass;
    bool is_turnable, is_rotated; /* the transfer at hand */
} use_search;

VkExtent2D tt_attachment_reach(const tt_attachment *attachment, VkExtent2D pivot)
{
    if (attachment->kind == TT_HOLDS_PIXELS)
        return pivot;
    VkExtent2D texel = attachment->texel_size;
    return attachment->kind == TT_HOLDS_DENSITY
               ? tt_view_extent(&attachment->view)
               : (VkExtent2D){(pivot.width - 1) / texel.width + 1, (pivot.height - 1) / texel.height + 1};
}

VkExtent2D tt_pass_pivot(const tt_pass *pass)
{
    if (!tt_is_identity(tt_transform_of_pass(pass)))
        return pass->framebuffer_extent;
    VkExtent2D pivot = {UINT32_MAX, UINT32_MAX};
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        const tt_attachment *attachment = &pass->attachments[i];
        VkExtent2D extent = tt_view_extent(&attachment->view);
        if (attachment->view.image.swapchain)
            return extent;
        if (attachment->kind == TT_HOLDS_PIXELS)
            pivot = (VkExtent2D){TT_MIN(pivot.width, extent.width), TT_MIN(pivot.height, extent.height)};
    }
    return pivot;
}

static tt_image_plan *plan_for(use_search *s, uint64_t key)
{
    tt_image_plan *image = tt_map_find(&s->plan->images, key);
    if (image || !(image = tt_allocate(1, sizeof *image, s->stage.error)))
        return image;
    if (!TT_ADD(s->stage.error, &s->plan->all, image)) {
        free(image);
        return NULL;
    }
    return tt_map_put(s->stage.error, &s->plan->images, key, (uintptr_t)image) ? image : NULL;
}

static tt_image_plan *plan_for_image(use_search *s, const tt_image *image)
{
    tt_image_plan *plan = plan_for(s, tt_object_key(TT_VkImage, image->first_alias));
    if (plan && image->id != image->first_alias)
        tt_map_put(s->stage.error, &s->plan->images, tt_object_key(TT_VkImage, image->id), (uintptr_t)plan);
    if (plan)
        plan->has_fixed_texels |= image->info.tiling == VK_IMAGE_TILING_LINEAR;
    return plan;
}

/* Most images are textures, which can never be turned, and need no entry. */
static tt_image_plan *plan_if_attachable(use_search *s, const tt_image *image)
{
    const VkImageUsageFlags attachable = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
                                         VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT |
                                         VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;
    return image &&
                   (image->swapchain || image->info.usage & attachable || image->info.flags & VK_IMAGE_CREATE_ALIAS_BIT)
               ? plan_for_image(s, image)
               : NULL;
}

static void note_writes(use_search *s, uint32_t count, const VkWriteDescriptorSet *writes)
{
    for (uint32_t w = 0; w < count; w++) {
        for (uint32_t i = 0; writes[w].pImageInfo && i < tt_element_count(&writes[w]); i++) {
            tt_descriptor descriptor = tt_descriptor_in(&writes[w], i);
            const tt_view *view =
                descriptor.type == TT_VkImageView ? TT_FIND(&s->objects, VkImageView, descriptor.handle) : NULL;
            tt_image_plan *image = view ? plan_if_attachable(s, &view->image) : NULL;
            if (image && writes[w].descriptorType == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT)
                image->read_as_input = true;
            else if (image)
                image->used_by_shaders = true;
        }
    }
}

static void note_pass(use_search *s, tt_command_id command, void *arguments)
{
    tt_pass *pass = &s->pass;
    tt_pass_member members[TT_MOST_ATTACHMENTS];
    if (!tt_read_pass(&s->objects, command, arguments, pass))
        return;
    memset(members, 0, pass->attachment_count * sizeof *members);
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        const tt_attachment *attachment = &pass->attachments[i];
        tt_image_plan *image = members[i].image = plan_for_image(s, &attachment->view.image);
        if (!image)
            return;

        image->loaded |= attachment->loads != 0;
        members[i].extent = tt_level_extent(&attachment->view.image, 0);
        members[i].reach = tt_attachment_reach(attachment, tt_pass_pivot(pass));
        members[i].level = TT_MIN(attachment->view.range.baseMipLevel, 31u);
        members[i].pass_size = i ? 0 : pass->attachment_count;
        members[i].multisampled = attachment->view.image.info.samples > 1;
        members[i].feeds_back = attachment->feeds_back;
        members[i].is_map = attachment->kind != TT_HOLDS_PIXELS;
    }
    uint64_t hash = XXH3_64bits(members, pass->attachment_count * sizeof *members);
    if (tt_map_get(&s->known_passes, hash) || !tt_map_put(s->stage.error, &s->known_passes, hash, 1))
        return;
    for (uint32_t i = 0; i < pass->attachment_count; i++)
        TT_ADD(s->stage.error, s->passes, members[i]);
}

static bool find_rotation(void *found, const tt_struct *layout, TT_UNUSED void *data)
{
    *(bool *)found |= layout == &tt_structs[TT_VkCopyCommandTransformInfoQCOM];
    return true;
}

static void note_image_access(void *context, tt_access access, VkImage id, TT_UNUSED VkImageSubresourceRange range,
                              VkExtent2D covered)
{
    use_search *s = context;
    const tt_image *image = TT_REQUIRE(&s->objects, VkImage, id);
    /* Clearing whole subresources is the same at any turn. */
    if (!image || (!s->is_turnable && access == TT_OVERWRITES && tt_same_extent(covered, TT_WHOLE_EXTENT)))
        return;
    tt_image_plan *plan = s->is_rotated ? plan_for_image(s, image) : plan_if_attachable(s, image);
    if (plan) {
        plan->transferred = true;
        plan->copied_rotated |= s->is_rotated;
        plan->has_fixed_texels |= !s->is_turnable;
    }
}

static void note_transfer(use_search *s, tt_command_id command, void *arguments)
{
    s->is_turnable = tt_is_transfer(command);
    s->is_rotated = false;
    tt_visit_call(&(tt_visitor){.on_struct = find_rotation, .context = &s->is_rotated}, command, arguments);
    tt_visit_accesses(&(tt_access_visitor){s, .on_image = note_image_access}, command, arguments);
}

static bool may_use_images(TT_UNUSED void *context, tt_command_id command)
{
    tt_command_class class = tt_class_of(command);
    return class != TT_CLASS_DRAW && class != TT_CLASS_STATE && class != TT_CLASS_ORIENTED_STATE &&
           class != TT_CLASS_BIND_SETS && command != TT_vkCmdBindPipeline;
}

/* The call comes as a copy, since the arena that holds it is reset. */
static void search_body(use_search *s, tt_ttRecordCommands a)
{
    /* Ids are never reused, so the same calls tell nothing new. */
    uint64_t hash = tt_memo_hash(&s->known_bodies, a.pBody, a.bodySize, 0);
    if (tt_memo_find(&s->known_bodies, hash))
        return;
    tt_memo_offer(&s->known_bodies, hash, (tt_cursor){0}, (tt_cursor){0});
    TT_FOR_EACH_CALL_OF (&s->filter, record, a.pBody, a.bodySize, s->stage.error) {
        tt_command_id command = record.command;
        tt_command_class class = tt_class_of(command);
        s->plan->uses_shader_objects |= class == TT_CLASS_BIND_SHADERS && command != TT_vkCmdBindPipeline;
        if (!tt_is_classified(command) && command != TT_UNKNOWN_COMMAND)
            s->plan->unknown_command = tt_name_of(command);
        if (class != TT_CLASS_PUSH_SETS && class != TT_CLASS_BEGIN_PASS && class != TT_CLASS_TRANSFER)
            continue;
        tt_arena_reset(&s->stage.decoder.arena);
        void *arguments = tt_rewrite_decode(&s->stage, &record);
        tt_set_bind bind;
        if (arguments && tt_read_set_bind(command, arguments, &bind))
            note_writes(s, bind.write_count, bind.writes);
        else if (arguments && tt_begins_pass(command))
            note_pass(s, command, arguments);
        else if (arguments)
            note_transfer(s, command, arguments);
    }
}

static void note_swapchain(use_search *s, const tt_vkCreateSwapchainKHR *a)
{
    tt_image_plan *image = plan_for(s, TT_KEY(VkSwapchainKHR, *a->pSwapchain));
    tt_transform recorded = tt_transform_from_vulkan(a->pCreateInfo->preTransform);
    if (!image)
        return;
    image->of_swapchain = true;
    image->pre_transform =
        s->options->has_transform ? tt_transform_to_vulkan(s->options->transform) : a->pCreateInfo->preTransform;
    image->turn = tt_compose(tt_invert(recorded), tt_transform_from_vulkan(image->pre_transform));
}

static void note_swapchain_images(use_search *s, const tt_vkGetSwapchainImagesKHR *a)
{
    uint64_t shared = tt_map_get(&s->plan->images, TT_KEY(VkSwapchainKHR, a->swapchain));
    for (uint32_t i = 0; a->pSwapchainImages && i < *a->pSwapchainImageCount; i++)
        tt_map_put(s->stage.error, &s->plan->images, TT_KEY(VkImage, a->pSwapchainImages[i]), shared);
}

static void search_record(use_search *s, const tt_record *record)
{
    tt_command_id command = record->command;
    bool creates = tt_command_is(command, TT_COMMAND_CREATES);
    if (!creates && command != TT_ttRecordCommands && command != TT_vkUpdateDescriptorSets &&
        command != TT_ttDescribeCopies && !tt_is_host_copy(command))
        return;
    void *arguments = tt_record_failed(record) ? NULL : tt_rewrite_decode(&s->stage, record);
    if (!arguments)
        return;
    s->plan->highest_id = tt_highest_id(s->plan->highest_id, command, arguments);
    const tt_vkUpdateDescriptorSets *update = arguments;
    if (command == TT_ttRecordCommands)
        search_body(s, *(const tt_ttRecordCommands *)arguments);
    else if (command == TT_vkUpdateDescriptorSets)
        note_writes(s, update->descriptorWriteCount, update->pDescriptorWrites);
    else if (tt_is_host_copy(command))
        note_transfer(s, command, arguments);
    else if (command == TT_vkCreateSwapchainKHR)
        note_swapchain(s, arguments);
    else if (command == TT_vkGetSwapchainImagesKHR)
        note_swapchain_images(s, arguments);
    else if (command == TT_vkCreateSharedSwapchainsKHR)
        tt_fail(s->stage.error, TT_UNSUPPORTED, "cannot turn shared swapchains");
    else if (command == TT_vkCreateSampler && s->options->device.anisotropy_jumps &&
             ((tt_vkCreateSampler *)arguments)->pCreateInfo->anisotropyEnable)
        s->plan->tie_step = 0;
    else if (command == TT_ttDescribeCopies)
        s->plan->copy_offset_is_texel = ((tt_ttDescribeCopies *)arguments)->offsetIsTexel;
}

bool tt_find_image_uses(tt_plan *plan, tt_pass_members *passes, tt_source *source, const tt_rotate_options *options,
                        tt_error *error)
{
    use_search *s = tt_allocate(1, sizeof *s, error);
    if (!s)
        return false;
    s->stage.error = error;
    s->objects = (tt_objects){.tracking = TT_TRACK_IMAGES, .error = error};
    s->options = options;
    s->plan = plan;
    s->passes = passes;
    tt_make_filter(&s->filter, may_use_images, NULL);
    plan->tie_step = options->device.tie_step;
    for (tt_record record; !error->status && source->next(source, &record, error);) {
        tt_arena_reset(&s->stage.decoder.arena);
        if (tt_track_record(&s->objects, &s->stage.decoder, &record))
            search_record(s, &record);
    }
    tt_objects_free(&s->objects);
    tt_memo_free(&s->known_bodies);
    tt_map_free(&s->known_passes, NULL);
    tt_arena_free(&s->stage.decoder.arena);
    free(s);
    return !error->status && source->rewind(source, error);
}
