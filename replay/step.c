/* What every handler needs: decoding its call, errors, and the current frame's clock. */
#include "format/codec/visit.h"
#include "format/util/clock.h"
#include "replay/compile_queue.h"

void *tt_ids(const tt_step *step)
{
    return tt_decode(&step->replayer->ids, step->record, step->replayer->error);
}

void *tt_decode_live(tt_replayer *replayer, tt_decoder *decoder, const tt_record *record)
{
    for (;;) {
        bool had_failed = replayer->error->status;
        void *call = tt_decode(decoder, record, replayer->error);
        if (call || had_failed || decoder->fault != TT_FAULT_DEAD_HANDLE)
            return call;
        tt_error missing = *replayer->error;
        *replayer->error = (tt_error){0};
        if (!tt_await_pipeline(replayer, decoder->fault_subject)) {
            *replayer->error = replayer->error->status ? *replayer->error : missing;
            return NULL;
        }
    }
}

void *tt_live(const tt_step *step)
{
    return tt_decode_live(step->replayer, &step->replayer->live, step->record);
}

bool tt_check_result(tt_replayer *replayer, VkResult result)
{
    if (result >= 0)
        return true;
    if (result == VK_ERROR_DEVICE_LOST)
        return tt_fail(replayer->error, TT_DRIVER_FAULT, "the driver lost the device");
    return tt_fail(replayer->error, TT_UNSUPPORTED, "%s failed with %s", replayer->gpu->properties->deviceName,
                   tt_enum_name(TT_VkResult, result));
}

void tt_discount_time(tt_replayer *replayer, uint64_t start_ns, uint64_t start_cpu_ns)
{
    replayer->frame_start_ns += tt_now_ns() - start_ns;
    replayer->frame_start_cpu_ns += tt_clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_cpu_ns;
}

void tt_count_added_wait(tt_replayer *replayer, tt_wait_cause cause, uint64_t start_ns)
{
    if (cause < TT_ADDED_WAIT_COUNT)
        replayer->unfinished.added_wait_ms[cause] += (float)tt_ms(tt_now_ns() - start_ns);
}

static void note_object(void *found, const tt_member *member, TT_UNUSED void *value)
{
    *(bool *)found |= member->kind == TT_KIND_HANDLE || member->kind == TT_KIND_OBJECT;
}

static bool drop_nodes_with_ids(TT_UNUSED void *context, const tt_struct *layout, void *data)
{
    for (VkBaseOutStructure *before = data; layout->stype != TT_NO_STYPE && before->pNext;) {
        VkBaseOutStructure *node = before->pNext, *after = node->pNext;
        bool names_object = false;
        node->pNext = NULL;
        tt_visit(&(tt_visitor){.on_value = note_object, .context = &names_object},
                 tt_chained_layout(layout, node->sType), node);
        node->pNext = after;
        before->pNext = names_object ? after : node;
        before = names_object ? before : node;
    }
    return true;
}

void tt_drop_chained_ids(tt_command_id command, void *ids)
{
    tt_visit_call(&(tt_visitor){.on_struct = drop_nodes_with_ids}, command, ids);
}
