#include "capture/forward.h"

#include "capture/recording.h"
#include "capture/stream.h"

tt_table tt_recordings;

uint64_t tt_subject_at(const tt_call *call, size_t index)
{
    const tt_member *subject = tt_subject_of(call->command);
    size_t count;
    const char *handles = tt_elements(subject, call->arguments, &count);
    return tt_load(handles + index * subject->size, subject->size);
}

size_t tt_subject_count(const tt_call *call)
{
    size_t count;
    tt_elements(tt_subject_of(call->command), call->arguments, &count);
    return count;
}

bool tt_call_next(const tt_call *call)
{
    tt_invoke(call->command, call->layer->next.of[call->command], call->arguments);
    if (tt_result_of(call->command, call->arguments) < 0)
        return false;
    if (tt_command_is(call->command, TT_COMMAND_CREATES))
        for (size_t i = 0, count = tt_subject_count(call); i < count; i++)
            tt_name_object(call->layer, tt_subject_of(call->command)->type, tt_subject_at(call, i));
    return true;
}

void tt_record_made_call(const tt_call *call)
{
    if (!tt_command_is(call->command, TT_COMMAND_IN_BODY)) {
        tt_record_call(call->layer, call->command, call->arguments);
        return;
    }
    tt_recording *recording = tt_recording_of(*(VkCommandBuffer *)call->arguments);
    if (recording) {
        tt_note_call(recording, call->command);
        tt_encode(&recording->encoder, call->command, call->arguments);
    }
}

static void record_destruction(const tt_call *call)
{
    const tt_member *ended = tt_subject_of(call->command);
    pthread_mutex_lock(&call->layer->naming);
    if (ended->pointer || !tt_release_shared(call->layer, ended->type, tt_subject_at(call, 0))) {
        tt_record_made_call(call);
        for (size_t i = 0, count = tt_subject_count(call); i < count; i++)
            tt_retire_object(call->layer, ended->type, tt_subject_at(call, i));
    }
    pthread_mutex_unlock(&call->layer->naming);
}

/* A call that may wake another thread is in the trace before its result is known. */
static bool forward_signal(const tt_call *call)
{
    tt_record_made_call(call);
    if (tt_call_next(call))
        return true;
    if (tt_is_recording(call->layer))
        tt_warn(call->layer, "%s failed with %s, but is recorded as if it had not", tt_name_of(call->command),
                tt_enum_name(TT_VkResult, tt_result_of(call->command, call->arguments)));
    return false;
}

bool tt_forward(const tt_call *call)
{
    if (tt_command_is(call->command, TT_COMMAND_SIGNALS))
        return forward_signal(call);
    if (tt_command_is(call->command, TT_COMMAND_DESTROYS)) {
        record_destruction(call);
        return tt_call_next(call);
    }
    bool succeeded = tt_call_next(call);
    tt_record_made_call(call);
    return succeeded;
}
