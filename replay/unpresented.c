#include "replay/unpresented.h"

#include <stdlib.h>

#include "format/codec/chain.h"
#include "replay/screenshots.h"

struct tt_unpresented {
    tt_drawing_follower follower;
    tt_reference reference;
};

bool tt_start_unpresented(tt_replayer *replayer, const tt_source *source)
{
    const tt_replay_options *options = replayer->options;
    if (!source->submits_are_frames || !((options->shots && options->shots->count) || options->shoots_references)) {
        tt_free_unpresented(replayer);
        return true;
    }
    if (!replayer->unpresented)
        replayer->unpresented = tt_allocate(1, sizeof *replayer->unpresented, replayer->error);
    return replayer->unpresented != NULL;
}

bool tt_follow_unpresented(tt_replayer *replayer, const tt_record *record)
{
    struct tt_unpresented *self = replayer->unpresented;
    if (!self || !tt_follow_drawing(&self->follower, record, replayer->error))
        return !self;
    if (!tt_command_is(record->command, TT_COMMAND_SUBMITS) || replayer->in_prologue ||
        !tt_wants_screenshot(replayer, &self->reference))
        return true;
    const tt_queue *queue = tt_queue_of(&(tt_step){replayer, NULL, record->command, record});
    if (!queue)
        return false;
    if (self->follower.last.image && !queue->held.size)
        return tt_take_screenshot(replayer, queue, &self->follower.last, &self->reference, 0);
    tt_add_note(&replayer->result->notes, "a submission that %s has no picture",
                queue->held.size ? "waits for a later signal" : "draws no colour image");
    self->reference.picture.texels = NULL;
    return true;
}

bool tt_keep_unpresented_reference(tt_replayer *replayer, const tt_ttReferencePicture *call)
{
    return !replayer->unpresented || tt_keep_reference(replayer, &replayer->unpresented->reference, call);
}

static bool gains_usage(const tt_replayer *replayer, const VkImageCreateInfo *info)
{
    return replayer->unpresented && tt_may_be_picture(info) && !(info->usage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
}

void tt_make_readable(const tt_replayer *replayer, VkImageCreateInfo *info)
{
    if (gains_usage(replayer, info))
        info->usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
}

/* An imageless framebuffer states its views' usage exactly (VUID-VkRenderPassBeginInfo-framebuffer-04627). */
bool tt_on_create_view(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    const tt_vkCreateImageView *ids = replayer->unpresented ? tt_ids(step) : NULL;
    const tt_image *image =
        ids ? TT_FIND(&replayer->unpresented->follower.walker.objects, VkImage, ids->pCreateInfo->image) : NULL;
    tt_vkCreateImageView *live = tt_live(step);
    VkImageViewUsageCreateInfo usage = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, NULL,
                                        image ? image->info.usage : 0};
    if (live && image && gains_usage(replayer, &image->info) &&
        replayer->gpu->properties->apiVersion >= VK_API_VERSION_1_1 && !tt_chain_find(live->pCreateInfo, usage.sType))
        tt_chain_add(tt_mutable(live->pCreateInfo), &usage);
    return tt_make_call(step, live);
}

void tt_free_unpresented(tt_replayer *replayer)
{
    if (!replayer->unpresented)
        return;
    tt_drawing_follower_free(&replayer->unpresented->follower);
    tt_buffer_free(&replayer->unpresented->reference.storage);
    free(replayer->unpresented);
    replayer->unpresented = NULL;
}
