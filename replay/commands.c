/* Recording a command buffer from its body. This loop is where a replay spends its time. */
#include "format/model/commands.h"
#include "generated/quick.h"
#include "replay/addresses/addresses.h"
#include "replay/addresses/remap.h"
#include "replay/passes.h"
#include "replay/quirks.h"

static bool is_label(tt_command_id command)
{
    return command == TT_vkCmdBeginDebugUtilsLabelEXT || command == TT_vkCmdEndDebugUtilsLabelEXT ||
           command == TT_vkCmdInsertDebugUtilsLabelEXT;
}

/* The slow path. It also takes a frequent call that is too long for the quick path, or that failed to decode there. */
static bool run_by_tables(tt_body_place *place, const tt_record *record)
{
    tt_replayer *replayer = place->step.replayer;
    place->step.command = record->command;
    place->step.record = record;
    if (record->command == TT_ttCmdBuildStructures)
        return tt_on_build_structures(place);
    if (tt_traces_rays(record->command))
        return tt_on_trace_rays(place);
    void *arguments = tt_decode_live(replayer, &replayer->body, record);
    if (!arguments)
        return false;
    if (!tt_command_is(record->command, TT_COMMAND_IN_BODY))
        return tt_fail(replayer->error, TT_BAD_FILE, "the call stands inside a command buffer");
    if (!tt_has_effect(record->command) || (is_label(record->command) && !replayer->gpu->instance->has_debug_utils))
        return true;
    *(VkCommandBuffer *)arguments = place->commands;
    if (replayer->options->swaps_qcom_stypes)
        tt_swap_qcom_stypes(record->command, arguments);
    return tt_make_call(&place->step, arguments);
}

/* Makes the calls that end before `end`, and returns the first that needs the slow path or lies too near the end.
 * Flattened, so that the cursor stays in a register. */
__attribute__((flatten, noinline)) static const uint8_t *run_quick_calls(const tt_step *step, const uint8_t *at,
                                                                         const uint8_t *end, VkCommandBuffer commands)
{
    const PFN_vkVoidFunction *functions = step->device->functions.of;
    _Atomic uint32_t *current = &step->replayer->breadcrumb->command;
    tt_quick_handles handles = {.live = step->replayer->handles};
    while (at < end) {
        const uint8_t *arguments = at + 1;
        uint64_t size;
        if (!tt_quick_number(&arguments, sizeof(uint16_t), &size) || (ptrdiff_t)size > end - arguments ||
            !tt_run_quick(&handles, *at, arguments, arguments + size, functions, commands, current))
            break;
        at = arguments + size;
    }
    return at;
}

/* The quick path reads up to TT_QUICK_SLACK bytes ahead, so the last calls of a body are run from a padded copy. */
static void run_hot_calls(const tt_step *step, tt_cursor *in, VkCommandBuffer commands)
{
    if (tt_remaining(in) > TT_QUICK_SLACK)
        in->at = run_quick_calls(step, in->at, in->end - TT_QUICK_SLACK, commands);
    uint8_t tail[3 * TT_QUICK_SLACK];
    size_t size = tt_remaining(in);
    if (!size || size > sizeof tail - TT_QUICK_SLACK)
        return;
    memcpy(tail, in->at, size);
    memset(tail + size, 0, TT_QUICK_SLACK);
    in->at += run_quick_calls(step, tail, tail + size, commands) - tail;
}

bool tt_on_record_commands(const tt_step *step)
{
    const tt_ttRecordCommands *a = tt_ids(step);
    if (a && step->device->addresses)
        tt_release_recording(step->device, TT_ID(a->commandBuffer));
    return a && tt_record_body(step, a, TT_LIVE(step->replayer, VkCommandBuffer, a->commandBuffer));
}

bool tt_record_body(const tt_step *step, const tt_ttRecordCommands *call, VkCommandBuffer commands)
{
    tt_replayer *replayer = step->replayer;
    tt_id id = TT_ID(call->commandBuffer);
    tt_cursor in = tt_cursor_over(call->pBody, call->bodySize);
    tt_pass_clock *clock = replayer->options->timing == TT_TIME_PASSES ? tt_pass_clock_start(step, id, in) : NULL;
    if (replayer->error->status)
        return false;
    tt_body_place place = {*step, id, commands, .followed_up_to = in.at};
    for (tt_record record;;) {
        if (!clock)
            run_hot_calls(step, &in, commands);
        if (!tt_take_call(&in, &record, replayer->error))
            return !replayer->error->status;
        atomic_store_explicit(&replayer->breadcrumb->command, record.command, memory_order_relaxed);
        tt_arena_reset(&replayer->body.arena);
        if ((clock && !tt_pass_clock_before(clock, &record)) || !run_by_tables(&place, &record))
            return false;
        if (clock)
            tt_pass_clock_after(clock, &record);
    }
}
