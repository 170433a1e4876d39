/* The first reading of a trace: how each image is used, and which images meet in a pass. */
#include <stdlib.h>
#include <xxhash.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/binds.h"
#include "format/model/passes.h"
#include "format/model/transfers.h"
#include "rotate/plan.h"

typedef struct {
    tt_rewrite stage; /* for its decoder and its error */
    const tt_rotate_options *options;
    tt_plan *plan;
    tt_pass_members *passes;
    tt_map known_passes; /* by hash */
    tt_scene scene;
    tt_pass pass;
} survey;

static tt_image_plan *plan_for(survey *s, uint64_t key)
{
    tt_image_plan *image = tt_map_find(&s->plan->images, key);
    if (image || !(image = tt_allocate(1, sizeof *image, s->stage.error)))
        return image;
    if (!tt_rewrite_has_memory(&s->stage, TT_APPEND(&s->plan->all, image))) {
        free(image);
        return NULL;
    }
    return tt_rewrite_has_memory(&s->stage, tt_map_set(&s->plan->images, key, (uintptr_t)image)) ? image : NULL;
}

/* Most images are textures, which can never be turned, and need no entry. */
static tt_image_plan *plan_if_attachable(survey *s, const tt_image *image)
{
    const VkImageUsageFlags attachable = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
                                         VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT |
                                         VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;
    return image && (image->swapchain || image->info.usage & attachable)
               ? plan_for(s, tt_object_key(TT_VkImage, image->id))
               : NULL;
}

static void note_writes(survey *s, uint32_t count, const VkWriteDescriptorSet *writes)
{
    for (const VkWriteDescriptorSet *write = writes; write && write < writes + count; write++) {
        for (uint32_t i = 0;
             write->pImageInfo && write->descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER && i < write->descriptorCount;
             i++) {
            const tt_view *view = tt_map_find(&s->scene.objects, TT_KEY(VkImageView, write->pImageInfo[i].imageView));
            tt_image_plan *image = view ? plan_if_attachable(s, &view->image) : NULL;
            if (image)
                *(write->descriptorType == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT ? &image->read_as_input
                                                                               : &image->used_by_shaders) = true;
        }
    }
}

static void note_pass(survey *s, tt_command_id command, void *arguments)
{
    tt_pass *pass = &s->pass;
    tt_pass_member members[TT_MOST_ATTACHMENTS];
    if (!tt_read_pass(&s->scene, &s->stage, command, arguments, pass))
        return;
    memset(members, 0, pass->attachment_count * sizeof *members);
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        const tt_attachment *attachment = &pass->attachments[i];
        tt_image_plan *image = members[i].image = plan_for(s, tt_object_key(TT_VkImage, attachment->view.image.id));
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
    if (tt_map_get(&s->known_passes, hash) || !tt_rewrite_has_memory(&s->stage, tt_map_set(&s->known_passes, hash, 1)))
        return;
    for (uint32_t i = 0; i < pass->attachment_count; i++)
        tt_rewrite_has_memory(&s->stage, TT_APPEND(s->passes, members[i]));
}

static bool find_rotation(void *found, const tt_struct *layout, void *data)
{
    (void)data;
    *(bool *)found |= layout == &tt_structs[TT_VkCopyCommandTransformInfoQCOM];
    return true;
}

static void note_transfer(survey *s, tt_command_id command, void *arguments)
{
    tt_transfer transfer;
    bool rotated = false;
    if (!tt_rewrite_has_memory(&s->stage, tt_read_transfer(command, arguments, &s->stage.decoder.arena, &transfer)))
        return;
    tt_visit_call(&(tt_visitor){.on_struct = find_rotation, .context = &rotated}, command, arguments);
    VkImage sides[] = {tt_transfer_source(&transfer), tt_transfer_destination(&transfer)};
    for (size_t i = 0; i < TT_COUNT(sides); i++) {
        const tt_image *state = sides[i] ? tt_scene_image(&s->scene, &s->stage, sides[i]) : NULL;
        tt_image_plan *image = state && rotated ? plan_for(s, TT_KEY(VkImage, sides[i])) : plan_if_attachable(s, state);
        if (image) {
            image->transferred = true;
            image->copied_rotated |= rotated;
        }
    }
}

static void survey_body(survey *s, const tt_ttRecordCommands *a)
{
    tt_record record;
    for (tt_cursor in = tt_cursor_over(a->pBody, a->bodySize);
         !s->stage.error->status && tt_take_record(&in, &record);) {
        tt_command_id command = record.command;
        bool may_push = tt_binds_sets(command) && command != TT_vkCmdBindDescriptorSets;
        s->plan->uses_shader_objects |= tt_binds_shaders(command) && command != TT_vkCmdBindPipeline;
        if (!may_push && !tt_begins_pass(command) && !tt_is_transfer(command))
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

static void note_swapchain(survey *s, const tt_vkCreateSwapchainKHR *a)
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

static void note_swapchain_images(survey *s, const tt_vkGetSwapchainImagesKHR *a)
{
    uint64_t shared = tt_map_get(&s->plan->images, TT_KEY(VkSwapchainKHR, a->swapchain));
    for (uint32_t i = 0; a->pSwapchainImages && i < *a->pSwapchainImageCount; i++)
        tt_rewrite_has_memory(&s->stage, tt_map_set(&s->plan->images, TT_KEY(VkImage, a->pSwapchainImages[i]), shared));
}

static void survey_record(survey *s, const tt_record *record)
{
    tt_command_id command = record->command;
    bool creates = tt_command_is(command, TT_COMMAND_CREATES);
    if (!creates && command != TT_ttRecordCommands && command != TT_vkUpdateDescriptorSets &&
        command != TT_ttDescribeCopies)
        return;
    void *arguments = tt_record_failed(record) ? NULL : tt_rewrite_decode(&s->stage, record);
    if (!arguments)
        return;
    if (creates)
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            s->plan->highest_id = TT_MAX(s->plan->highest_id, (tt_id)key);
    const tt_vkUpdateDescriptorSets *update = arguments;
    if (command == TT_ttRecordCommands)
        survey_body(s, &(tt_ttRecordCommands){.pBody = ((tt_ttRecordCommands *)arguments)->pBody,
                                              .bodySize = ((tt_ttRecordCommands *)arguments)->bodySize});
    else if (command == TT_vkUpdateDescriptorSets)
        note_writes(s, update->descriptorWriteCount, update->pDescriptorWrites);
    else if (command == TT_vkCreateSwapchainKHR)
        note_swapchain(s, arguments);
    else if (command == TT_vkGetSwapchainImagesKHR)
        note_swapchain_images(s, arguments);
    else if (command == TT_ttDescribeCopies)
        s->plan->copy_offset_is_texel = ((tt_ttDescribeCopies *)arguments)->offsetIsTexel;
}

bool tt_survey(tt_plan *plan, tt_pass_members *passes, tt_source *source, const tt_rotate_options *options,
               tt_error *error)
{
    survey *s = tt_allocate(1, sizeof *s, error);
    if (!s)
        return false;
    s->stage.error = error;
    s->options = options;
    s->plan = plan;
    s->passes = passes;
    tt_record record;
    while (!error->status && source->next(source, &record, error)) {
        tt_arena_reset(&s->stage.decoder.arena);
        if (tt_scene_follow(&s->scene, &s->stage, &record))
            survey_record(s, &record);
    }
    tt_scene_free(&s->scene);
    tt_map_free(&s->known_passes, NULL);
    tt_arena_free(&s->stage.decoder.arena);
    free(s);
    return !error->status && source->rewind(source, error);
}
