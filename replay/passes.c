#include "replay/passes.h"

#include <stdlib.h>

#include "format/model/commands.h"
#include "format/model/labels.h"
#include "replay/timer.h"

struct tt_pass_clock {
    tt_object_state state;
    tt_replayer *replayer;
    VkCommandBuffer commands;
    VkQueryPool queries;
    uint32_t capacity;
    TT_ARRAY(uint32_t) names; /* of the stretch that ends at each timestamp but the first */
    uint32_t frame;           /* of the last submission whose times are unread, or 0 */
    uint32_t unread_count;    /* of submissions */
    bool may_be_pending;      /* when it is submitted again */
    uint32_t family;

    /* While it is being recorded. */
    tt_labels labels;
    tt_pass_name stretch; /* of the work since the last timestamp, or "" */
    bool in_pass, suspends;
};

static bool read_times(tt_pass_clock *clock)
{
    tt_replayer *replayer = clock->replayer;
    const tt_device *device = clock->state.device;
    uint32_t frame = clock->frame, count = (uint32_t)clock->names.count + 1;
    uint32_t submissions = clock->unread_count;
    clock->frame = clock->unread_count = 0;
    if (!submissions || count == 1 || replayer->result->lost_gpu_times)
        return true;
    uint64_t *ticks = tt_allocate(count, sizeof *ticks, replayer->error);
    bool read = ticks && tt_read_timestamps(device->timer, clock->queries, 0, count, ticks);
    if (read && !replayer->result->passes.count)
        replayer->first_pass_ticks = ticks[0];
    for (uint32_t i = 1; read && i < count; i++) {
        tt_pass_time time = {frame, clock->names.items[i - 1], submissions,
                             tt_ticks_to_ms(replayer->gpu, clock->family, replayer->first_pass_ticks, ticks[i - 1]),
                             tt_ticks_to_ms(replayer->gpu, clock->family, ticks[i - 1], ticks[i])};
        time.gpu_ms = TT_MAX(time.gpu_ms, 0);
        read = TT_ADD(replayer->error, &replayer->result->passes, time);
    }
    free(ticks);
    return !replayer->error->status;
}

static void release_clock(TT_UNUSED tt_replayer *replayer, void *state)
{
    tt_pass_clock *clock = state;
    read_times(clock);
    clock->state.device->vk.vkDestroyQueryPool(clock->state.device->handle, clock->queries, NULL);
    free(clock->names.items);
}

/* A secondary is timed with its primary. A pass that another command buffer resumes allows no timestamp between. */
static bool count_stretches(tt_replayer *replayer, tt_cursor body, uint32_t *count)
{
    tt_record record;
    bool suspended = false;
    for (*count = 1; tt_take_record(&body, &record);) {
        *count += tt_begins_pass(record.command) ? 2u : tt_changes_labels(record.command);
        if (record.command != TT_vkBeginCommandBuffer && record.command != TT_vkCmdBeginRendering)
            continue;
        tt_arena_reset(&replayer->body.arena);
        const void *a = tt_decode(&replayer->body, &record, replayer->error);
        if (!a || (record.command == TT_vkBeginCommandBuffer &&
                   ((const tt_vkBeginCommandBuffer *)a)->pBeginInfo->pInheritanceInfo))
            return false;
        VkRenderingFlags flags =
            record.command == TT_vkCmdBeginRendering ? ((const tt_vkCmdBeginRendering *)a)->pRenderingInfo->flags : 0;
        if (flags & VK_RENDERING_RESUMING_BIT && !suspended)
            return false;
        suspended = flags & VK_RENDERING_SUSPENDING_BIT;
    }
    return !suspended;
}

tt_pass_clock *tt_pass_clock_start(const tt_step *step, tt_id commands, tt_cursor body)
{
    tt_replayer *replayer = step->replayer;
    const tt_device *device = step->device;
    uint64_t key = tt_object_key(TT_VkCommandBuffer, commands);
    tt_pass_clock *clock = tt_map_find(&replayer->state, key);
    if (clock && !read_times(clock))
        return NULL;
    if (clock)
        clock->names.count = 0;
    uint32_t family = tt_family_of_commands(replayer, commands), count;
    if (!tt_family_has_timestamps(replayer->gpu, family) || !count_stretches(replayer, body, &count) ||
        (!clock && !(clock = tt_new_state(step, key, sizeof *clock, release_clock))))
        return NULL;
    clock->replayer = replayer;
    clock->commands = TT_HANDLE(VkCommandBuffer, tt_map_get(&replayer->handles, key));
    clock->family = family;
    clock->labels = (tt_labels){0};
    clock->stretch.text[0] = '\0';
    clock->in_pass = clock->suspends = false;
    if (count < clock->capacity)
        return clock;
    device->vk.vkDestroyQueryPool(device->handle, clock->queries, NULL);
    clock->queries = VK_NULL_HANDLE;
    clock->capacity = count + 1;
    VkQueryPoolCreateInfo info = {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                  .queryType = VK_QUERY_TYPE_TIMESTAMP,
                                  .queryCount = clock->capacity};
    return tt_check_result(replayer, device->vk.vkCreateQueryPool(device->handle, &info, NULL, &clock->queries)) ? clock
                                                                                                                 : NULL;
}

static void write_timestamp(const tt_pass_clock *clock)
{
    clock->state.device->vk.vkCmdWriteTimestamp(clock->commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, clock->queries,
                                                (uint32_t)clock->names.count);
}

static bool end_stretch(tt_pass_clock *clock)
{
    tt_replay_result *result = clock->replayer->result;
    if (!clock->stretch.text[0] || clock->names.count + 1 >= clock->capacity)
        return true;
    uint32_t name = 0;
    while (name < result->pass_names.count && strcmp(result->pass_names.items[name], clock->stretch.text) != 0)
        name++;
    char *copy = name == result->pass_names.count ? strdup(clock->stretch.text) : NULL;
    if (copy && !TT_APPEND(&result->pass_names, copy))
        free(copy);
    clock->stretch.text[0] = '\0';
    if (!tt_require_memory(clock->replayer->error, name < result->pass_names.count && TT_APPEND(&clock->names, name)))
        return false;
    write_timestamp(clock);
    return true;
}

static bool begin_pass(tt_pass_clock *clock, const tt_record *record)
{
    void *a = tt_decode(&clock->replayer->ids, record, clock->replayer->error);
    if (!a || (!clock->in_pass && !end_stretch(clock)))
        return false;
    if (!clock->in_pass)
        clock->stretch = tt_name_pass(&clock->labels, record->command, a);
    clock->in_pass = true;
    clock->suspends = record->command == TT_vkCmdBeginRendering &&
                      ((tt_vkCmdBeginRendering *)a)->pRenderingInfo->flags & VK_RENDERING_SUSPENDING_BIT;
    return true;
}

static bool change_label(tt_pass_clock *clock, const tt_record *record)
{
    const void *a = tt_decode(&clock->replayer->ids, record, clock->replayer->error);
    if (!a || (!clock->in_pass && !end_stretch(clock)))
        return false;
    tt_follow_label(&clock->labels, record->command, a);
    return true;
}

bool tt_pass_clock_before(tt_pass_clock *clock, const tt_record *record)
{
    tt_command_id command = record->command;
    if (tt_begins_pass(command))
        return begin_pass(clock, record);
    if (tt_changes_labels(command))
        return change_label(clock, record);
    if (command == TT_vkEndCommandBuffer)
        return end_stretch(clock);
    bool works = tt_is_dispatch(command) || tt_class_of(command) == TT_CLASS_TRANSFER ||
                 command == TT_vkCmdExecuteCommands || command == TT_ttCmdBuildStructures;
    if (works && !clock->stretch.text[0])
        clock->stretch = tt_name_other_work(&clock->labels);
    return true;
}

void tt_pass_clock_after(tt_pass_clock *clock, const tt_record *record)
{
    if (record->command == TT_vkBeginCommandBuffer) {
        const tt_vkBeginCommandBuffer *a = tt_decode(&clock->replayer->ids, record, clock->replayer->error);
        clock->may_be_pending = a && a->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
        clock->state.device->vk.vkCmdResetQueryPool(clock->commands, clock->queries, 0, clock->capacity);
        write_timestamp(clock);
    } else if (tt_ends_pass(record->command) && !clock->suspends) {
        clock->in_pass = false;
        end_stretch(clock);
    }
}

bool tt_pass_clock_submit(const tt_step *step, tt_id commands)
{
    tt_pass_clock *clock = tt_map_find(&step->replayer->state, tt_object_key(TT_VkCommandBuffer, commands));
    if (!clock)
        return true;
    bool is_pending = clock->frame && clock->may_be_pending && !tt_timer_is_complete(step->device->timer, clock->frame);
    bool read = is_pending || read_times(clock);
    clock->frame = step->replayer->frame;
    clock->unread_count += !step->replayer->in_prologue && clock->frame >= step->replayer->options->first_pass_frame;
    return read;
}

bool tt_pass_clocks_collect(tt_replayer *replayer, const tt_device *device)
{
    TT_FOR_EACH_ENTRY (entry, &replayer->state) {
        tt_pass_clock *clock = tt_pointer(entry->value);
        if (entry->key >> 32 == TT_VkCommandBuffer && clock->state.device == device && !read_times(clock))
            return false;
    }
    return true;
}
