/* Passing a call to the next layer, and recording it. All of this runs on the thread of the program that makes the
 * call, and the arguments stay the program's. */
#pragma once

#include "capture/layer_data.h"

typedef struct {
    tt_layer_data *layer;
    tt_command_id command;
    void *arguments; /* its tt_vkName struct */
} tt_call;

/* Makes the call and records it, in the order that keeps the file's order the driver's. Returns whether it
 * succeeded. */
bool tt_forward(const tt_call *call);

/* The two halves, for hooks that work in between: the call with the naming of what it creates, and the record. */
bool tt_call_next(const tt_call *call);
void tt_record_made_call(const tt_call *call);

/* The live handles that a call creates or destroys. */
size_t tt_subject_count(const tt_call *call);
uint64_t tt_subject_at(const tt_call *call, size_t index);
