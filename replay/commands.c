/* Recording a command buffer from its body. This loop is where a replay spends its time. */
#include "generated/hot.h"
#include "replay/passes.h"
#include "replay/quirks.h"

static bool is_label(tt_command_id command)
{
    return command == TT_vkCmdBeginDebugUtilsLabelEXT || command == TT_vkCmdEndDebugUtilsLabelEXT ||
           command == TT_vkCmdInsertDebugUtilsLabelEXT;
}

/* Also for a hot call that failed, to say why. */
static bool run_by_tables(const tt_step *step, const tt_record *record, VkCommandBuffer commands)
{
    tt_replayer *replayer = step->replayer;
    void *arguments = tt_decode(&replayer->body, record, replayer->error);
    if (!arguments)
        return false;
    if (!tt_command_is(record->command, TT_COMMAND_IN_BODY))
        return tt_fail(replayer->error, TT_BAD_FILE, "the call stands inside a command buffer");
    if (!tt_has_effect(record->command) || (is_label(record->command) && !replayer->gpu->instance->has_debug_utils))
        return true;
    *(VkCommandBuffer *)arguments = commands;
    if (replayer->options->swaps_qcom_stypes)
        tt_swap_qcom_stypes(record->command, arguments);
    return tt_make_call(&(tt_step){replayer, step->device, record->command, record}, arguments);
}

bool tt_on_record_commands(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    const tt_ttRecordCommands *a = tt_ids(step);
    if (!a)
        return false;
    VkCommandBuffer commands = TT_LIVE(replayer, VkCommandBuffer, a->commandBuffer);
    tt_cursor in = tt_cursor_over(a->pBody, a->bodySize);
    tt_pass_clock *clock =
        replayer->options->times_passes ? tt_pass_clock_start(step, TT_ID(a->commandBuffer), in) : NULL;
    if (replayer->error->status)
        return false;
    const PFN_vkVoidFunction *functions = step->device->functions.of;
    _Atomic uint32_t *current = &replayer->whereabouts->command;
    tt_decoder *decoder = &replayer->body;
    tt_record record;
    while (tt_take_record(&in, &record)) {
        atomic_store_explicit(current, record.command, memory_order_relaxed);
        tt_arena_reset(&decoder->arena);
        if (clock && !tt_pass_clock_before(clock, &record))
            return false;
        PFN_vkVoidFunction function = record.command == TT_UNKNOWN_COMMAND ? NULL : functions[record.command];
        if (!(function && tt_run_hot(decoder, record.command, record.arguments, function, commands)) &&
            !run_by_tables(step, &record, commands))
            return false;
        if (clock)
            tt_pass_clock_after(clock, &record);
    }
    return !in.failed || tt_fail(replayer->error, TT_BAD_FILE, "the body of a command buffer is damaged");
}
