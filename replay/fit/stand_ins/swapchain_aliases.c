/* An image with VkImageSwapchainCreateInfoKHR has the swapchain's own parameters (VUID-VkImageSwapchainCreateInfoKHR-
 * swapchain-00995), so it is only a second name for the image that it is bound to. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/commands.h"
#include "format/stream/body_edit.h"
#include "replay/fit/stand_ins/stand_ins.h"

#define MOST_IMAGES 64
#define UNBOUND UINT64_MAX
#define FIRST_ADDED_ID (TT_FIRST_STAND_IN_ID + TT_STAND_IN_ID_COUNT / 2)

typedef struct {
    uint32_t count;
    VkImage images[MOST_IMAGES];
} swapchain;

typedef struct {
    tt_rewrite stage;
    tt_map swapchains; /* by id */
    tt_map aliases;    /* by id: the id that it stands for, or UNBOUND */
    tt_id next_id;
    bool changed;
    tt_call_filter filter;
    tt_body_edit edit;
} merger;

static void rename_image(void *context, const tt_member *member, void *value)
{
    merger *self = context;
    uint64_t real = member->kind == TT_KIND_HANDLE && member->type == TT_VkImage
                        ? tt_map_get(&self->aliases, tt_load(value, member->size))
                        : 0;
    if (real && real != UNBOUND) {
        tt_store(value, member->size, real);
        self->changed = true;
    }
}

static bool rename_images(merger *self, tt_command_id command, void *arguments)
{
    self->changed = false;
    tt_visit_call(&(tt_visitor){.on_value = rename_image, .context = self}, command, arguments);
    return self->changed;
}

static swapchain *swapchain_of(merger *self, VkSwapchainKHR id)
{
    return tt_map_require(self->stage.error, &self->swapchains, TT_ID(id), sizeof(swapchain));
}

static void learn_images(merger *self, const tt_vkGetSwapchainImagesKHR *call)
{
    swapchain *known = swapchain_of(self, call->swapchain);
    for (uint32_t i = 0; known && call->pSwapchainImages && i < TT_MIN(*call->pSwapchainImageCount, MOST_IMAGES); i++) {
        if (i == known->count)
            known->images[known->count++] = call->pSwapchainImages[i];
        else if (call->pSwapchainImages[i] && known->images[i] != call->pSwapchainImages[i])
            tt_map_put(self->stage.error, &self->aliases, TT_ID(call->pSwapchainImages[i]), TT_ID(known->images[i]));
    }
}

/* A program that makes its own images need never ask for the swapchain's. */
static void bind_alias(merger *self, VkDevice device, VkImage alias, const VkBindImageMemorySwapchainInfoKHR *bind)
{
    swapchain *known = swapchain_of(self, bind->swapchain);
    if (bind->imageIndex >= MOST_IMAGES)
        tt_fail(self->stage.error, TT_BAD_FILE, "the swapchain has no image %u", bind->imageIndex);
    if (!known || self->stage.error->status)
        return;
    if (bind->imageIndex >= known->count) {
        while (known->count <= bind->imageIndex)
            known->images[known->count++] = TT_HANDLE(VkImage, self->next_id++);
        TT_ENCODE(&self->stage.out, vkGetSwapchainImagesKHR, device, bind->swapchain, &known->count, known->images,
                  VK_SUCCESS);
    }
    tt_map_put(self->stage.error, &self->aliases, TT_ID(alias), TT_ID(known->images[bind->imageIndex]));
}

static tt_verdict bind_images(merger *self, tt_vkBindImageMemory2 *call)
{
    VkBindImageMemoryInfo *binds = tt_mutable(call->pBindInfos);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < call->bindInfoCount; i++) {
        const TT_CHAINED(VkBindImageMemorySwapchainInfoKHR, bind, &binds[i]);
        if (bind && tt_map_get(&self->aliases, TT_ID(binds[i].image)))
            bind_alias(self, call->device, binds[i].image, bind);
        else
            binds[kept++] = binds[i];
    }
    call->bindInfoCount = kept;
    return kept ? tt_replace(&self->stage, call) : TT_REPLACE;
}

static bool may_name_image(TT_UNUSED void *context, tt_command_id command)
{
    tt_command_class kind = tt_class_of(command);
    return kind == TT_CLASS_TRANSFER || kind == TT_CLASS_BARRIER || kind == TT_CLASS_OTHER;
}

static tt_verdict rewrite_body(merger *self, const tt_ttRecordCommands *recording)
{
    tt_start_edit(&self->edit, recording);
    TT_FOR_EACH_CALL_OF (&self->filter, call, recording->pBody, recording->bodySize, self->stage.error) {
        void *arguments = tt_rewrite_decode(&self->stage, &call);
        if (arguments && rename_images(self, call.command, arguments))
            tt_encode(tt_replace_call(&self->edit, &call), call.command, arguments);
    }
    return tt_finish_edit(&self->edit, &self->stage);
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    merger *self = (merger *)stage;
    tt_command_id command = record->command;
    bool matters = command == TT_vkCreateImage || command == TT_vkGetSwapchainImagesKHR ||
                   (self->aliases.count && command != TT_ttWriteMemory && command != TT_UNKNOWN_COMMAND);
    void *arguments = matters && !tt_record_failed(record) ? tt_rewrite_decode(stage, record) : NULL;
    if (!arguments)
        return TT_KEEP;
    switch (command) {
    case TT_vkCreateImage: {
        const tt_vkCreateImage *call = arguments;
        const TT_CHAINED(VkImageSwapchainCreateInfoKHR, shared, call->pCreateInfo);
        return shared && shared->swapchain && tt_map_put(stage->error, &self->aliases, TT_ID(*call->pImage), UNBOUND)
                   ? TT_REPLACE
                   : TT_KEEP;
    }
    case TT_ttDescribeImage:
        return tt_map_get(&self->aliases, TT_ID(((tt_ttDescribeImage *)arguments)->image)) ? TT_REPLACE : TT_KEEP;
    case TT_vkDestroyImage:
        return tt_map_remove(&self->aliases, TT_ID(((tt_vkDestroyImage *)arguments)->image)) ? TT_REPLACE : TT_KEEP;
    case TT_vkBindImageMemory2:
        return bind_images(self, arguments);
    case TT_ttRecordCommands:
        return rewrite_body(self, arguments);
    case TT_vkGetSwapchainImagesKHR:
        learn_images(self, arguments);
        break;
    default:
        break;
    }
    return rename_images(self, command, arguments) ? tt_replace(stage, arguments) : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    merger *self = (merger *)stage;
    tt_map_free(&self->swapchains, free);
    tt_map_free(&self->aliases, NULL);
    tt_buffer_free(&self->edit.out.out);
    self->next_id = FIRST_ADDED_ID;
}

tt_source *tt_merge_swapchain_aliases(tt_source *source, tt_error *error)
{
    merger *self = tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (!self)
        return NULL;
    forget(&self->stage);
    tt_make_filter(&self->filter, may_name_image, NULL);
    return &self->stage.source;
}
