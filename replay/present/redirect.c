#include "replay/present/redirect.h"

#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/model/commands.h"
#include "replay/present/followers.h"
#include "replay/timer.h"

#define DEEPEST (TT_SECONDARY_LIMIT + 4) /* with a primary, a framebuffer, a view and an image */

/* Gives the id that handle until restore(). */
static bool swap_in(tt_replayer *replayer, uint64_t key, uint64_t handle)
{
    return TT_ADD(replayer->error, &replayer->own_handles, (tt_map_entry){key, tt_map_get(&replayer->handles, key)}) &&
           tt_map_put(replayer->error, &replayer->handles, key, handle);
}

static void restore(tt_replayer *replayer)
{
    while (replayer->own_handles.count) {
        tt_map_entry own = replayer->own_handles.items[--replayer->own_handles.count];
        tt_follower *follower = tt_map_find(&replayer->followers, own.key);
        tt_map_put(replayer->error, &replayer->handles, own.key, own.value);
        if (follower)
            follower->is_redirected = false;
    }
}

static uint64_t signature_of(const tt_replayer *replayer, const tt_follower *follower)
{
    uint64_t hash = 0;
    TT_FOR_EACH (key, &follower->named)
        hash = (hash ^ hash >> 29 ^ tt_map_get(&replayer->handles, *key)) * 0x9E3779B97F4A7C15u;
    return hash ? hash : 1;
}

static tt_follower_variant *create_variant(tt_replayer *replayer, tt_follower *follower, uint64_t key)
{
    const tt_device *device = follower->device;
    const void *live = tt_decode_saved(&replayer->live, &follower->record, replayer->error);
    const tt_vkCreateImageView *view = live;
    const tt_vkCreateFramebuffer *framebuffer = live;
    if (!live || !TT_ADD(replayer->error, &follower->variants, (tt_follower_variant){0}))
        return NULL;
    bool is_view = key >> 32 == TT_VkImageView;
    if (!tt_check_result(replayer,
                         is_view ? device->vk.vkCreateImageView(device->handle, view->pCreateInfo, NULL, view->pView)
                                 : device->vk.vkCreateFramebuffer(device->handle, framebuffer->pCreateInfo, NULL,
                                                                  framebuffer->pFramebuffer)))
        return NULL;
    tt_follower_variant *variant = &follower->variants.items[follower->variants.count - 1];
    variant->handle = is_view ? TT_BITS(*view->pView) : TT_BITS(*framebuffer->pFramebuffer);
    return variant;
}

static tt_follower_variant *spare_command_buffer(tt_replayer *replayer, tt_follower *follower, tt_id id)
{
    const tt_device *device = follower->device;
    for (size_t i = 1; i < follower->variants.count; i++)
        if (!follower->variants.items[i].signature)
            return tt_timer_wait(device->timer, follower->variants.items[i].used_in) ? &follower->variants.items[i]
                                                                                     : NULL;
    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                    VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                    tt_family_of_commands(replayer, id)};
    if (!follower->pool &&
        !tt_check_result(replayer, device->vk.vkCreateCommandPool(device->handle, &pool, NULL, &follower->pool)))
        return NULL;
    VkCommandBufferAllocateInfo info = {
        VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, follower->pool,
        follower->is_secondary ? VK_COMMAND_BUFFER_LEVEL_SECONDARY : VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands;
    return tt_check_result(replayer, device->vk.vkAllocateCommandBuffers(device->handle, &info, &commands)) &&
                   TT_ADD(replayer->error, &follower->variants, (tt_follower_variant){.handle = TT_BITS(commands)})
               ? &follower->variants.items[follower->variants.count - 1]
               : NULL;
}

static void invalidate_variants(tt_follower *follower)
{
    TT_FOR_EACH (variant, &follower->variants)
        variant->signature = 0;
}

static tt_follower_variant *record_variant(tt_replayer *replayer, tt_follower *follower, tt_id id)
{
    /* Executing a secondary invalidates any other primary that does, unless it is for simultaneous use. */
    if (follower->executes_secondaries)
        invalidate_variants(follower);
    tt_follower_variant *variant = spare_command_buffer(replayer, follower, id);
    const tt_ttRecordCommands *call =
        variant ? tt_decode_saved(&replayer->ids, &follower->record, replayer->error) : NULL;
    return call && replayer->record_body(&(tt_step){replayer, follower->device, TT_ttRecordCommands, NULL}, call,
                                         TT_HANDLE(VkCommandBuffer, variant->handle))
               ? variant
               : NULL;
}

static bool redirect(tt_replayer *replayer, uint64_t key, unsigned depth);

static bool redirect_named(tt_replayer *replayer, const tt_follower *follower, unsigned depth)
{
    if (depth > DEEPEST)
        return tt_fail(replayer->error, TT_BAD_FILE, "secondaries are past the limit of %d within each other",
                       TT_SECONDARY_LIMIT);
    TT_FOR_EACH (key, &follower->named)
        if (!redirect(replayer, *key, depth + 1))
            return false;
    return true;
}

static bool redirect(tt_replayer *replayer, uint64_t key, unsigned depth)
{
    uint64_t stand_in = tt_map_get(&replayer->stand_ins, key);
    tt_follower *follower = tt_map_find(&replayer->followers, key);
    if (stand_in)
        return swap_in(replayer, key, stand_in);
    if (!follower || !follower->named.count || follower->is_redirected)
        return true;
    if (!redirect_named(replayer, follower, depth))
        return false;
    uint64_t signature = signature_of(replayer, follower);
    tt_follower_variant *found = NULL;
    TT_FOR_EACH (variant, &follower->variants)
        found = variant->signature == signature ? variant : found;
    if (!found)
        found = key >> 32 == TT_VkCommandBuffer ? record_variant(replayer, follower, (tt_id)key)
                                                : create_variant(replayer, follower, key);
    if (!found)
        return false;
    found->signature = signature;
    found->used_in = replayer->frame;
    return follower->is_redirected = swap_in(replayer, key, found->handle);
}

uint64_t tt_redirected_handle(tt_replayer *replayer, uint64_t key)
{
    uint64_t handle = redirect(replayer, key, 0) ? tt_map_get(&replayer->handles, key) : 0;
    restore(replayer);
    return handle;
}

/* What a call, or all the calls of a body, have been found to name. */
typedef struct {
    tt_replayer *replayer;
    uint64_t key;          /* of the object that they create or record */
    tt_follower *follower; /* NULL until they name something that is redirected */
    bool is_secondary, executes_secondaries;
} finding;

static void note_id(void *context, TT_UNUSED const tt_member *member, uint64_t key)
{
    finding *found = context;
    tt_replayer *replayer = found->replayer;
    const tt_follower *other = tt_map_find(&replayer->followers, key);
    found->executes_secondaries |= key >> 32 == TT_VkCommandBuffer && key != found->key;
    if (key == found->key || !(tt_map_get(&replayer->stand_ins, key) || (other && other->named.count)) ||
        !(found->follower = tt_map_require(replayer->error, &replayer->followers, found->key, sizeof(tt_follower))))
        return;
    TT_FOR_EACH (known, &found->follower->named)
        if (*known == key)
            return;
    TT_ADD(replayer->error, &found->follower->named, key);
}

static void note_ids(finding *found, tt_command_id command, void *ids)
{
    tt_visit_call(&(tt_visitor){.context = found, .on_id = note_id}, command, ids);
}

/* The trace's own object is made with the handles that its ids have now. */
static bool keep_follower(const tt_step *step, const finding *found)
{
    tt_replayer *replayer = step->replayer;
    tt_follower *follower = found->follower;
    follower->device = step->device;
    follower->is_secondary = found->is_secondary;
    follower->executes_secondaries = found->executes_secondaries;
    follower->record.size = 0;
    if (!tt_require_memory(
            replayer->error,
            tt_buffer_append(&follower->record, step->record->bytes, step->record->size) &&
                (follower->variants.count || TT_APPEND(&follower->variants, (tt_follower_variant){0})))) {
        follower->named.count = 0;
        return false;
    }
    follower->variants.items[0] =
        (tt_follower_variant){signature_of(replayer, follower), tt_map_get(&replayer->handles, found->key), 0};
    return true;
}

static bool may_name_image(TT_UNUSED void *context, tt_command_id command)
{
    tt_command_class kind = tt_class_of(command);
    return kind == TT_CLASS_TRANSFER || kind == TT_CLASS_BEGIN_PASS || kind == TT_CLASS_BARRIER ||
           kind == TT_CLASS_PUSH_SETS || kind == TT_CLASS_OTHER || command == TT_vkBeginCommandBuffer;
}

static bool record_commands(const tt_step *step, tt_handler *record)
{
    tt_replayer *replayer = step->replayer;
    const tt_ttRecordCommands *a = tt_ids(step);
    if (!a)
        return false;
    if (!replayer->image_filter && (replayer->image_filter = tt_allocate(1, sizeof(tt_call_filter), replayer->error)))
        tt_make_filter(replayer->image_filter, may_name_image, NULL);
    finding found = {.replayer = replayer, .key = TT_KEY(VkCommandBuffer, a->commandBuffer)};
    tt_follower *earlier = tt_map_find(&replayer->followers, found.key);
    if (earlier) {
        earlier->named.count = 0;
        invalidate_variants(earlier);
    }
    if (replayer->error->status)
        return false;
    TT_FOR_EACH_CALL_OF (replayer->image_filter, call, a->pBody, a->bodySize, replayer->error) {
        tt_arena_reset(&replayer->ids.arena);
        void *ids = may_name_image(NULL, call.command) ? tt_decode(&replayer->ids, &call, replayer->error) : NULL;
        if (ids)
            note_ids(&found, call.command, ids);
        if (ids && call.command == TT_vkBeginCommandBuffer)
            found.is_secondary = ((const tt_vkBeginCommandBuffer *)ids)->pBeginInfo->pInheritanceInfo != NULL;
    }
    bool recorded = !replayer->error->status &&
                    (!found.follower || (redirect_named(replayer, found.follower, 0) && keep_follower(step, &found))) &&
                    record(step);
    restore(replayer);
    return recorded;
}

bool tt_is_redirected(const tt_replayer *replayer, tt_command_id command)
{
    return replayer->options->surface &&
           (command == TT_ttRecordCommands || command == TT_vkCreateImageView || command == TT_vkCreateFramebuffer ||
            command == TT_vkDestroyRenderPass || command == TT_vkDestroyPipelineLayout);
}

bool tt_run_redirected(const tt_step *step, tt_handler *handler)
{
    if (step->command == TT_ttRecordCommands)
        return record_commands(step, handler);
    /* A framebuffer or a command buffer may outlive these, and its variants still need them. They go with the device.
     */
    if (tt_command_is(step->command, TT_COMMAND_DESTROYS))
        return true;
    void *ids = tt_ids(step);
    finding found = {.replayer = step->replayer, .key = ids ? tt_subject_key(step->command, ids, 0) : 0};
    if (!ids || !(handler ? handler(step) : tt_make_call(step, tt_live(step))))
        return false;
    note_ids(&found, step->command, ids);
    return !step->replayer->error->status && (!found.follower || keep_follower(step, &found));
}
