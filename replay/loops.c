/* Replaying the same calls again. Every mutable object is created anew, so each loop starts from the same state. */
#include "replay/replayer.h"

bool tt_is_skipped_in_loop(const tt_step *step)
{
    bool makes_pool = step->command == TT_vkCreateCommandPool || step->command == TT_vkCreateDescriptorPool;
    if (!makes_pool && (!tt_command_is(step->command, TT_COMMAND_CREATES | TT_COMMAND_DESTROYS) ||
                        !tt_is_immutable(tt_subject_of(step->command)->type)))
        return false;
    if (tt_command_is(step->command, TT_COMMAND_DESTROYS))
        return true;
    tt_arena_reset(&step->replayer->ids.arena);
    const void *ids = tt_ids(step);
    if (!ids)
        return true;
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        if ((tt_id)key && !tt_map_get(&step->replayer->handles, key))
            return false;
    return true;
}

void tt_replay_again(tt_replayer *replayer)
{
    TT_FOR_EACH (queue, &replayer->queues) {
        tt_destroy_leftovers(replayer, (*queue)->state.device, false);
        (*queue)->has_unfenced_work = false;
        (*queue)->held.size = (*queue)->released_size = (*queue)->label_depth = (*queue)->apart_depth = 0;
    }
    tt_replay_result *result = replayer->result;
    result->frames.count = result->passes.count = 0;
    result->load_ms = result->compile_ms = 0;
    result->cache_state = TT_CACHE_NONE;
    replayer->present_due_ns = 0;
}
