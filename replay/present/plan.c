#include "replay/present/plan.h"

#include <stdlib.h>

#include "format/model/swapchain.h"
#include "format/model/walker.h"

typedef struct {
    tt_walker walker; /* first, so that the callbacks can find the rest */
    tt_present_plan *plan;
    tt_map acquired;       /* by image id: HAS_OLD_CONTENTS or HAS_NEW_CONTENTS */
    tt_map acquired_count; /* by swapchain id */
} planner;

enum { HAS_OLD_CONTENTS = 1, HAS_NEW_CONTENTS };

static tt_swapchain_plan *plan_of(planner *self, tt_id swapchain)
{
    return tt_map_require(self->walker.objects.error, self->plan, swapchain, sizeof(tt_swapchain_plan));
}

static void require_copy(planner *self, const tt_image *image, const char *why)
{
    tt_swapchain_plan *plan = image->swapchain ? plan_of(self, image->swapchain) : NULL;
    if (plan && !plan->why_copied)
        plan->why_copied = why;
}

static void on_image(tt_walker *walker, const tt_image *image, TT_UNUSED VkImageSubresourceRange range,
                     tt_access access)
{
    planner *self = (planner *)walker;
    if (!image->swapchain || tt_map_get(&self->acquired, image->id) != HAS_OLD_CONTENTS)
        return;
    if (access != TT_OVERWRITES)
        require_copy(self, image, "the program keeps what an earlier frame left in a swapchain image");
    tt_map_put(walker->objects.error, &self->acquired, image->id, HAS_NEW_CONTENTS);
}

static void on_layout(tt_walker *walker, const tt_image *image, VkImageSubresourceRange range, bool discards,
                      TT_UNUSED VkImageLayout layout)
{
    if (discards)
        on_image(walker, image, range, TT_OVERWRITES);
}

static void see_descriptors(planner *self, const tt_vkUpdateDescriptorSets *call)
{
    for (uint32_t w = 0; w < call->descriptorWriteCount; w++) {
        for (uint32_t i = 0, count = tt_element_count(&call->pDescriptorWrites[w]); i < count; i++) {
            tt_descriptor descriptor = tt_descriptor_in(&call->pDescriptorWrites[w], i);
            const tt_view *view = descriptor.type == TT_VkImageView
                                      ? TT_FIND(&self->walker.objects, VkImageView, descriptor.handle)
                                      : NULL;
            if (view)
                require_copy(self, &view->image, "a descriptor set names a swapchain image");
        }
    }
}

static void see_acquire(planner *self, tt_acquire acquire)
{
    tt_error *error = self->walker.objects.error;
    tt_id swapchain = TT_ID(acquire.swapchain);
    tt_id image = (tt_id)tt_swapchain_image(&self->walker.objects, acquire.swapchain, acquire.index);
    uint64_t count = tt_map_get(&self->acquired_count, swapchain) + !tt_map_get(&self->acquired, image);
    tt_swapchain_plan *plan = image ? plan_of(self, swapchain) : NULL;
    if (plan && tt_map_put(error, &self->acquired, image, HAS_OLD_CONTENTS) &&
        tt_map_put(error, &self->acquired_count, swapchain, count))
        plan->most_acquired = TT_MAX(plan->most_acquired, (uint32_t)count);
}

static void see_present(planner *self, const VkPresentInfoKHR *info)
{
    tt_objects *objects = &self->walker.objects;
    for (uint32_t i = 0; i < info->swapchainCount; i++) {
        tt_id swapchain = TT_ID(info->pSwapchains[i]);
        uint64_t key = tt_swapchain_image(objects, info->pSwapchains[i], info->pImageIndices[i]);
        const tt_image *image = tt_map_find(&objects->by_key, key);
        /* An image that is presented as it was acquired shows its old contents. */
        if (image)
            on_image(&self->walker, image, (VkImageSubresourceRange){0}, TT_READS);
        if (tt_map_remove(&self->acquired, (tt_id)key))
            tt_map_put(objects->error, &self->acquired_count, swapchain,
                       tt_map_get(&self->acquired_count, swapchain) - 1);
    }
}

static void see_call(planner *self, tt_command_id command, void *arguments)
{
    tt_acquire acquire;
    self->walker.last_node++;
    if (tt_command_is(command, TT_COMMAND_SUBMITS) && self->acquired.count)
        tt_walk_submission(&self->walker, command, arguments);
    else if (command == TT_vkUpdateDescriptorSets)
        see_descriptors(self, arguments);
    else if (command == TT_vkQueuePresentKHR)
        see_present(self, ((const tt_vkQueuePresentKHR *)arguments)->pPresentInfo);
    else if (tt_read_acquire(command, arguments, &acquire))
        see_acquire(self, acquire);
    tt_track_call(&self->walker.objects, command, arguments, self->walker.last_node);
}

bool tt_plan_presents(tt_source *source, uint32_t last_frame, tt_present_plan *plan, tt_error *error)
{
    planner self = {.walker = {.objects = {.tracking = TT_TRACK_OUTLINES, .error = error},
                               .on_image = on_image,
                               .on_layout = on_layout},
                    .plan = plan};
    tt_decoder decoder = {0};
    tt_record record;
    for (uint32_t frame = 1; (!last_frame || frame <= last_frame) && source->next(source, &record, error);) {
        bool matters = record.command != TT_UNKNOWN_COMMAND && record.command != TT_ttWriteMemory;
        tt_arena_reset(&decoder.arena);
        void *arguments = matters && !tt_record_failed(&record) ? tt_decode(&decoder, &record, error) : NULL;
        if (arguments)
            see_call(&self, record.command, arguments);
        if (error->status)
            break;
        frame += tt_ends_frame(source, record.command);
    }
    tt_arena_free(&decoder.arena);
    tt_walker_forget(&self.walker);
    tt_map_free(&self.acquired, NULL);
    tt_map_free(&self.acquired_count, NULL);
    return !error->status && source->rewind(source, error);
}
